"""A result's tiers as a file for each recording, in that recording's time."""

import os
import re
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from datetime import UTC, datetime
from pathlib import Path
from typing import NamedTuple
from xml.etree.ElementTree import Element

from beerlike.choices import SILENCE
from beerlike.corpus.recordings_table import Row, absent_audio, unchanged_rows
from beerlike.corpus.records import Recording
from beerlike.corpus.transcripts.documents import TIERED_SUFFIXES, Document
from beerlike.corpus.transcripts.pairing import pair_documents
from beerlike.errors import BeerlikeError
from beerlike.formats.audacity import format_audacity
from beerlike.formats.drafts import CONFIDENCE_TIER, RECORD, Added
from beerlike.formats.elan import elan_text, relink, set_property
from beerlike.formats.elan_editor import ElanEditor, format_elan, in_milliseconds
from beerlike.formats.file_names import FileNames
from beerlike.formats.segments import Alignment, Segment
from beerlike.formats.table import format_csv
from beerlike.formats.text import read_bytes
from beerlike.formats.textgrid import format_textgrid
from beerlike.formats.tiers import NEARLY, tile
from beerlike.progress import log
from beerlike.project import editor_of
from beerlike.results.files import IPA, LEXICON_TABLE, NAMES, TIERS, UNITS, WORDS, TierKind
from beerlike.results.folder import ResultFolder
from beerlike.results.names import masked, unwanted_in

TIER_FORMATS = ("textgrid", "eaf", "audacity", "csv")


class File(NamedTuple):
    """A file to write. recording: the project's, if the file is to be read back."""

    name: str
    text: str
    recording: str = ""

    @property
    def content(self) -> bytes:
        return self.text.encode(errors="backslashreplace")


class RecordingTiers(NamedTuple):
    """One recording's tiers, each covering it from 0 to `duration` seconds.

    rows: its utterances.
    """

    name: str
    audio: Path | None
    duration: float
    tiers: dict[str, list[Segment]]
    rows: Sequence[Row]


def shown_tiers(result: ResultFolder) -> dict[str, Alignment]:
    """Its tiers under its names. Those go first, since some formats have room for only one."""
    tiers = result.tiers()
    if NAMES.name not in tiers:
        return tiers
    return {NAMES.name: tiers[NAMES.name], **result.names().followed(tiers, result.recordings())}


def result_files(
    result: ResultFolder, format: str, output: Path, wanted: Sequence[str]
) -> Callable[[], Iterator[File]]:
    """What gives the files of a result that has no phrases. wanted: its tiers, if not the usual."""
    tiers = shown_tiers(result)
    first, units = next(iter(tiers.items()))
    rows = unchanged_rows([row for row in result.recordings() if row.id in units])
    exported = covering_tiers(result, tiers, rows)
    names = chosen_tiers(exported, wanted, [CONFIDENCE_TIER] * (format == "eaf"))
    documents = list(by_recording({name: exported[name] for name in names}, rows))
    warn_of_links(result.path, format, rows)
    made = result.file(TIERS[first].file).stat().st_mtime
    sounds = [each.audio for each in documents if each.audio and format == "eaf"]
    pairs = pair_documents(sounds).pairs

    def files() -> Iterator[File]:
        for document in documents:
            found = (pair.document for pair in pairs.get(document.audio or Path(), ()))
            own = [e for e in found if e.path.suffix.lower() in TIERED_SUFFIXES and e.layers]
            own.sort(
                key=lambda each: (
                    TIERED_SUFFIXES.index(each.path.suffix.lower()),
                    len(each.path.name),
                )
            )
            yield from tier_files(document, format, output, made, *own[:1])

    return files


def single_tier_files(
    tier: TierKind, alignment: Alignment, rows: Sequence[Row], output: Path, made: float
) -> Iterator[File]:
    """For Praat and ELAN, of the recordings that the tier reaches."""
    tiled = {row.id: _tiled(tier, alignment, row) for row in rows if row.id in alignment}
    for document in by_recording({tier.name: tiled}, [row for row in rows if row.id in tiled]):
        for format in ("textgrid", "eaf"):
            yield from tier_files(document, format, output, made)


def chosen_tiers(
    known: Collection[str], wanted: Sequence[str], unusual: Collection[str]
) -> list[str]:
    """The tiers that were asked for, or else all but the `unusual` ones."""
    if unknown := [name for name in wanted if name not in known]:
        raise BeerlikeError(
            f"there is no tier '{unknown[0]}'. Give --tiers some of {','.join(known)}."
        )
    return list(dict.fromkeys(wanted)) or [name for name in known if name not in unusual]


def warn_of_links(folder: Path, format: str, rows: Sequence[Row]) -> None:
    linked = [row for row in rows if row.utterance.recording.path]
    if format in ("eaf", "csv") and (absence := absent_audio(linked)):
        log.warning("%s: some links will lead nowhere: %s", folder, absence)


def tier_files(
    document: RecordingTiers, format: str, output: Path, made: float, own: Document | None = None
) -> Iterator[File]:
    """One recording's. made: their date, in seconds. own: a person's file, for ELAN to have too."""
    name, audio, duration, tiers, _ = document
    if format == "textgrid":
        yield File(f"{name}.TextGrid", format_textgrid(tiers, duration))
    elif format == "eaf" and own is None:
        yield File(
            f"{name}.eaf", format_elan(tiers, audio, output, datetime.fromtimestamp(made, UTC))
        )
    elif format == "eaf" and own:
        editor = editor_of(read_bytes(own.path), own.path, str(audio), made)
        editor.clear(own.ours)
        names = {tier: free_name(tier, editor.tiers.keys() - set(own.ours)) for tier in tiers}
        editor.add_rows({names[tier]: rows for tier, rows in tiers.items()})
        root = linked_document(editor, Added(list(names.values())), audio, output, own.path.parent)
        yield File(f"{name}.eaf", elan_text(root))
    elif format == "csv":
        link = relative_link(audio, output)
        rows = [(tier, *row[:3], link) for tier in tiers for row in tiers[tier]]
        yield File(f"{name}.csv", format_csv(("tier", "start", "end", "label", "audio"), rows))
    else:
        # Audacity makes one track of a file, so each further tier has a folder.
        for number, (tier, segments) in enumerate(tiers.items()):
            place = f"{FileNames().stem(tier)}/" if number else ""
            yield File(f"{place}{name}.txt", format_audacity(segments))


def linked_document(
    editor: ElanEditor, record: Added | None, audio: Path | None, output: Path, source: Path
) -> Element:
    """The XML of a file for `output`. source: the folder that its links have counted from."""
    root = editor.finished()
    relink(root, source, output, audio)
    set_property(root, RECORD, record.text() if record else None)
    return in_milliseconds(root)


def free_name(name: str, taken: Collection[str]) -> str:
    """`words`, or else `words-2`. A speaker stays at the end."""
    kind, at, speaker = name.partition("@")
    names = (f"{kind}-{number}{at}{speaker}" for number in range(2, len(taken) + 3))
    return next(each for each in (name, *names) if each not in taken) if name in taken else name


def relative_link(audio: Path | None, output: Path) -> str:
    """The way from `output` to a recording, or from another drive only its name."""
    if audio is None or audio.drive != output.resolve().drive:
        return audio.name if audio else ""
    return Path(os.path.relpath(audio, output.resolve())).as_posix()


def filled_tier(segments: Iterable[Segment], duration: float) -> list[Segment]:
    """The segments with blanks between them, from 0 to `duration`."""
    filled, reached = [], 0.0
    for start, end, label, _ in [*sorted(segments), Segment(duration, duration, "")]:
        if start > reached:
            filled.append(Segment(reached, start, ""))
        if end > (start := max(start, reached)):
            filled.append(Segment(start, end, label))
        reached = max(reached, end)
    return filled


def by_recording(
    tiers: Mapping[str, Alignment], labelled: Sequence[Row]
) -> Iterator[RecordingTiers]:
    """The tiers of these utterances, which they cover, joined for each recording."""
    groups: dict[Recording, list[Row]] = {}
    for row in labelled:
        groups.setdefault(row.utterance.recording, []).append(row)
    names = FileNames(recording.id for recording in groups)
    for recording, rows in groups.items():
        duration = round(max(rows[0].recording_duration, *map(_end, rows)), 6)
        joined = {
            name if number == 1 else f"{name}-{number}": _join(alignment, lane, duration)
            for number, lane in enumerate(_lanes(rows), 1)
            for name, alignment in tiers.items()
        }
        audio = recording.path if recording.has_sound else None
        yield RecordingTiers(names.stem(recording.id), audio, duration, joined, rows)


def covering_tiers(
    result: ResultFolder, tiers: Mapping[str, Alignment], labelled: Sequence[Row]
) -> dict[str, Alignment]:
    """Each tier made to cover its utterances, and beside it the tiers that follow from it."""
    exported = {}
    for name, alignment in tiers.items():
        tier = TIERS[name]
        try:
            if alignment:
                exported[name] = {row.id: _tiled(tier, alignment, row) for row in labelled}
        except ValueError as error:
            raise BeerlikeError(
                f"{result.path}: in its CTM files, {error}. Correct the times."
            ) from None
        if tier == WORDS and name in exported and (spelt := _spellings(result)):
            exported[name] = _relabelled(
                exported[name], lambda row: spelt.get(row.label, row.label)
            )
        if tier.confidences and alignment:
            exported[Path(tier.confidences).stem] = _relabelled(exported[name], _confidence)
        if tier == UNITS and IPA.name not in tiers and (hints := result.hints()):
            exported[IPA.name] = _relabelled(exported[name], lambda row: hints.get(row.label, ""))
            exported[IPA.name] = masked(exported[IPA.name], unwanted_in(tiers.get(NAMES.name, {})))
    return exported


def _spellings(result: ResultFolder) -> dict[str, str]:
    """Discovered words as they are read, `mona` for `m_o_n_a`, unless they are of bare units."""
    rows = (row for row in result.table(LEXICON_TABLE, "word") if row.get("spelling"))
    return {row["word"]: row["spelling"] for row in rows if not re.search(r"u\d", row["spelling"])}


def _tiled(tier: TierKind, alignment: Alignment, row: Row) -> list[Segment]:
    """A gap is silence in a tier that covers the speech, and is blank in any other."""
    tiled = tile(alignment.get(row.id, ()), row.duration)
    if tier.covering:
        return tiled
    return [each._replace(label="") if each.label == SILENCE else each for each in tiled]


def _relabelled(alignment: Alignment, label: Callable[[Segment], str]) -> Alignment:
    return {
        name: [Segment(row.start, row.end, label(row)) for row in rows]
        for name, rows in alignment.items()
    }


def _confidence(segment: Segment) -> str:
    return "" if segment.confidence is None else f"{segment.confidence:.2f}"


def _end(row: Row) -> float:
    return row.utterance.start + row.duration


def _lanes(rows: Iterable[Row]) -> list[list[Row]]:
    """Deal utterances into as few lists as will keep those that overlap apart."""
    lanes: list[list[Row]] = []
    for row in sorted(rows, key=lambda row: row.utterance.start):
        lane = next((lane for lane in lanes if _end(lane[-1]) <= row.utterance.start + NEARLY), [])
        if not lane:
            lanes.append(lane)
        lane.append(row)
    return lanes


def _join(alignment: Alignment, lane: Sequence[Row], duration: float) -> list[Segment]:
    """The utterances' segments in the recording's time. What lies between them is blank."""
    starts: list[tuple[float, str]] = [(0.0, "")]
    for row in lane:
        offset = row.utterance.start
        marks = [(offset + segment.start, segment.label) for segment in alignment[row.id]]
        for time, label in [*marks, (_end(row), "")]:
            # A blank too short to mean anything, like a segment of no length, gives way.
            if time <= starts[-1][0] + (0.0005 if starts[-1][1] else 0.005):
                starts[-1] = starts[-1][0], label
            elif time < duration - (0.0005 if label else 0.005):
                starts.append((round(time, 6), label))
    ends = [time for time, _ in starts[1:]] + [duration]
    return [Segment(start, end, label) for (start, label), end in zip(starts, ends, strict=True)]
