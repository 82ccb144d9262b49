"""lhotse's manifests of recordings, supervisions and cuts, read without lhotse."""

import gzip
import json
import re
import unicodedata
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from beerlike.corpus.paths import locate, permit
from beerlike.corpus.records import UNKNOWN_SPEAKER, Command, Recording, Utterance
from beerlike.errors import BeerlikeError
from beerlike.formats.ids import as_id
from beerlike.formats.text import decode_text, numbered_lines, read_bytes

MANIFEST_NAME = re.compile(r".*\.jsonl?(\.gz)?", re.IGNORECASE)


def find_manifest(folder: Path) -> Path | None:
    """The folder's manifest of cuts, or else of recordings, if it has one."""
    for kind in ("cuts", "recordings"):
        paths = sorted(folder.glob(f"*{kind}*.jsonl*"))
        paths = [path for path in paths if MANIFEST_NAME.fullmatch(path.name)]
        paths = [path for path in paths if not path.name.startswith(".")]
        if len(paths) > 1:
            names = ", ".join(path.name for path in paths)
            raise BeerlikeError(f"{folder}: holds several manifests ({names}). Give one of them.")
        if paths:
            return paths[0]
    return None


def read_manifest(path: Path, channel: int | None, *, allow_commands: bool) -> list[Utterance]:
    """A cut is an utterance; so is a supervision, or a recording if there are no supervisions.

    Recordings and supervisions find each other by name, as lhotse's recipes write them.
    """
    if "supervisions" in path.name:
        listing, supervisions = _sibling(path, "supervisions", "recordings"), path
    else:
        listing, supervisions = path, _sibling(path, "recordings", "supervisions")
    reader = _Reader(listing.parent, channel, allow_commands)
    paired = supervisions != listing and supervisions.is_file()
    recordings = {}
    utterances: dict[str, Utterance] = {}
    for manifest in (listing, supervisions) if paired else (listing,):
        for place, item in _items(manifest):
            try:
                if "sources" in item and paired:
                    recordings[item["id"]] = item
                    continue
                if "recording_id" in item:
                    item = item | {"recording": recordings[item["recording_id"]]}
                utterance = reader.utterance(item, place)
            except (LookupError, TypeError, ValueError, AttributeError) as error:
                cause = f"{error} is missing" if isinstance(error, KeyError) else error
                raise BeerlikeError(
                    f"{place}: is not a lhotse recording, supervision or cut that can be read "
                    f"({cause}). Correct it, or export the audio with lhotse."
                ) from error
            if utterances.setdefault(utterance.id, utterance) is not utterance:
                raise BeerlikeError(f"{place}: the id '{utterance.id}' is used twice. Rename one.")
    return list(utterances.values())


def read_supervised_text(path: Path) -> dict[str, str]:
    """The `text` of each utterance that `read_manifest` gives; a cut's supervisions are joined."""
    supervisions = _sibling(path, "recordings", "supervisions")
    texts = {}
    for _, item in _items(supervisions if supervisions.is_file() else path):
        parts = (each.get("text") for each in item.get("supervisions") or [item])
        text = " ".join(word for part in parts if isinstance(part, str) for word in part.split())
        texts[as_id(str(item["id"]))] = unicodedata.normalize("NFC", text)
    return texts


class _Reader:
    """Turns items into utterances; those from one source share a Recording, to be decoded once."""

    def __init__(self, folder: Path, channel: int | None, allow_commands: bool) -> None:
        self._folder, self._channel, self._allow_commands = folder, channel, allow_commands
        self._recordings: dict[tuple[str, str, int | None], Recording] = {}

    def utterance(self, item: dict[str, Any], place: str) -> Utterance:
        name = as_id(str(item["id"]))
        if "sources" in item:
            return Utterance(name, UNKNOWN_SPEAKER, self._recording(item, None, place))
        if "tracks" in item:
            raise ValueError("it mixes several cuts")
        start, duration = float(item["start"]), float(item["duration"])
        if not (0 <= start < 1e9 and 0 <= duration < 1e9):
            raise ValueError("its start or duration is not a time")
        speakers = {each.get("speaker") for each in item.get("supervisions") or [item]} - {None}
        speaker = as_id(str(speakers.pop())) if len(speakers) == 1 else UNKNOWN_SPEAKER
        recording = self._recording(item["recording"], item.get("channel"), place)
        return Utterance(name, speaker, recording, start, start + duration)

    def _recording(self, item: dict[str, Any], wanted: Any, place: str) -> Recording:
        if item.get("transforms") and any(t["name"] != "Resample" for t in item["transforms"]):
            raise ValueError("its audio is transformed as it is loaded")
        wanted = wanted if self._channel is None else self._channel
        wanted = [wanted] if isinstance(wanted, int) else wanted or []
        sources = [each for each in item["sources"] if set(wanted) <= set(each["channels"])]
        if len(sources) != 1:
            raise ValueError("its channels are not in one file; choose one with --channel")
        kind, written, channels = (sources[0][key] for key in ("type", "source", "channels"))
        channel = channels.index(wanted[0]) if len(wanted) == 1 else None
        key = (as_id(str(item["id"])), written, channel)
        if key not in self._recordings:
            self._recordings[key] = Recording(key[0], self._source(kind, written, place), channel)
        return self._recordings[key]

    def _source(self, kind: str, written: str, place: str) -> Path | Command:
        if kind == "file":
            return locate(written, self._folder)
        if kind == "command":
            return permit(written, self._folder, place, allowed=self._allow_commands)
        raise ValueError(f"its audio is of type '{kind}', not a file or a command")


def _sibling(path: Path, kind: str, other: str) -> Path:
    return path.with_name(path.name.replace(kind, other))


def _items(path: Path) -> Iterator[tuple[str, Any]]:
    """Each item of a JSON list or of JSON lines, after its place in the file."""
    content = read_bytes(path)
    place = str(path)
    try:
        if content.startswith(b"\x1f\x8b"):
            content = gzip.decompress(content)
        text = decode_text(content, path, normalise=False)
        if text.lstrip().startswith("["):
            for number, item in enumerate(json.loads(text), 1):
                yield f"{path}, item {number}", item
        else:
            for number, line in numbered_lines(text):
                place = f"{path}, line {number}"
                yield place, json.loads(line)
    except (ValueError, OSError, EOFError, zlib.error, RecursionError) as error:
        raise BeerlikeError(
            f"{place}: is not a lhotse manifest, or is damaged ({error}). Write it again."
        ) from error
