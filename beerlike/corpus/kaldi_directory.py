"""A Kaldi data directory: wav.scp or feats.scp, with optional segments and utt2spk."""

import re
from functools import cache
from pathlib import Path

from beerlike.corpus.paths import locate, permit
from beerlike.corpus.records import UNKNOWN_SPEAKER, Recording, StoredMatrix, Utterance
from beerlike.errors import BeerlikeError
from beerlike.formats.ids import as_id
from beerlike.formats.kaldi import read_keyed
from beerlike.formats.text import parse_seconds, read_text
from beerlike.progress import log

_ARCHIVE_ENTRY = re.compile(r"(.+?)(?::(\d+))?(?:\[(\d+:\d+|:?)(?:,(\d+:\d+|:?))?\])?")


def read_wav_scp(path: Path, channel: int | None, *, allow_commands: bool) -> list[Utterance]:
    folder = path.parent
    recordings = {}
    for name, (value, line) in read_keyed(path).items():
        if value.endswith("|"):
            command = permit(
                value[:-1].strip(), folder, f"{path}, line {line}", allowed=allow_commands
            )
            recordings[name] = Recording(name, command, channel)
        else:
            recordings[name] = Recording(name, locate(value, folder), channel)
    if (folder / "segments").is_file():
        return with_speakers(_read_segments(folder / "segments", recordings, channel), folder)
    whole = [Utterance(name, UNKNOWN_SPEAKER, each) for name, each in recordings.items()]
    return with_speakers(whole, folder)


def read_feats_scp(path: Path) -> list[Utterance]:
    find = cache(lambda written: locate(written, path.parent))
    utterances = []
    for name, (value, line) in read_keyed(path).items():
        entry = _ARCHIVE_ENTRY.fullmatch(value)
        if entry is None or value.endswith("|") or value.startswith("|"):
            raise BeerlikeError(
                f"{path}, line {line}: '{value}' is a command, and features are read only from "
                "files. Write them to an archive with Kaldi's copy-feats."
            )
        matrix = StoredMatrix(find(entry[1]), int(entry[2] or 0), _span(entry[3]), _span(entry[4]))
        utterances.append(Utterance(name, UNKNOWN_SPEAKER, Recording(name, matrix)))
    return with_speakers(utterances, path.parent)


def read_frame_shift(folder: Path) -> float:
    """The seconds between frames of ready-made features: Kaldi's `frame_shift` file, or 0.01."""
    path = folder / "frame_shift"
    if not path.is_file():
        return 0.01
    shift = parse_seconds(read_text(path).strip())
    if not 0 < shift < 10:
        raise BeerlikeError(f"{path}: should hold the seconds between frames, such as 0.01.")
    return shift


def _read_segments(
    path: Path, recordings: dict[str, Recording], channel: int | None
) -> list[Utterance]:
    @cache
    def on_channel(name: str, own: int | None) -> Recording:
        recording = recordings[name]
        chosen = own is not None and channel is None
        return Recording(name, recording.source, own) if chosen else recording

    utterances = []
    for name, (value, line) in read_keyed(path).items():
        fields = value.split()
        place = f"{path}, line {line}"
        if len(fields) not in (3, 4) or not all(field.isdecimal() for field in fields[3:]):
            raise BeerlikeError(f"{place}: should be 'utterance recording start end'. Correct it.")
        recording, start, end = as_id(fields[0]), parse_seconds(fields[1]), parse_seconds(fields[2])
        if recording not in recordings:
            raise BeerlikeError(
                f"{place}: the recording '{recording}' is not in wav.scp. "
                "Add it there, or remove this line."
            )
        if not (start >= 0 and (end >= start or end == -1)):
            raise BeerlikeError(
                f"{place}: '{fields[1]} {fields[2]}' is not a start and a later end, in seconds. "
                "Write them like '0.5 2.25'; an end of -1 is the end of the recording."
            )
        source = on_channel(recording, int(fields[3]) if fields[3:] else None)
        utterances.append(Utterance(name, UNKNOWN_SPEAKER, source, start, None if end < 0 else end))
    return utterances


def with_speakers(utterances: list[Utterance], folder: Path) -> list[Utterance]:
    """With the speakers that the folder's utt2spk gives, if it has one."""
    path = folder / "utt2spk"
    if not path.is_file():
        return utterances
    speakers = {name: as_id(entry.value) for name, entry in read_keyed(path).items()}
    if absent := [utterance.id for utterance in utterances if utterance.id not in speakers]:
        log.warning(
            "%s: names no speaker for %d utterances, such as '%s'", path, len(absent), absent[0]
        )
    return [each._replace(speaker=speakers.get(each.id, each.speaker)) for each in utterances]


def _span(text: str | None) -> slice | None:
    """Kaldi's ranges include both ends."""
    if not text or text == ":":
        return None
    first, last = map(int, text.split(":"))
    return slice(first, last + 1)
