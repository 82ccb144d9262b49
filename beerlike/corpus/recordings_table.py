"""What became of each utterance: recordings.tsv for people, sources.json to find it again."""

import hashlib
import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

from beerlike.corpus.records import Command, Corpus, Recording, Source, StoredMatrix, Utterance
from beerlike.errors import BeerlikeError
from beerlike.formats.table import write_table
from beerlike.progress import log
from beerlike.storage.model_files import read_json, reading, stored_file, write_json

RECORDINGS, SOURCES = "recordings.tsv", "sources.json"
OK = "ok"
COLUMNS = ("id", "path", "speaker", "duration", "status")
SKIP_BROKEN = "BEERLIKE_SKIP_BROKEN"
"""With this variable set, a run goes on however many files are lost, as long as one is left."""

_MOST_WARNINGS = 20
_STAMPED_BYTES = 2**14


class Row(NamedTuple):
    """One utterance. Durations are in seconds; status is OK or the cause of the trouble.

    kept: it gave features, as a truncated file does. recording_duration: of the whole file.
    stamp: that which its file had, if this row has been stored.
    """

    utterance: Utterance
    duration: float
    status: str
    kept: bool
    recording_duration: float
    stamp: str = ""

    @property
    def id(self) -> str:
        return self.utterance.id

    @property
    def speaker(self) -> str:
        return self.utterance.speaker

    @property
    def path(self) -> str:
        return self.utterance.recording.place

    def cells(self) -> tuple[str, ...]:
        """Its line in recordings.tsv."""
        return self.id, self.path, self.speaker, f"{self.duration:.2f}", self.status


def review(rows: Sequence[Row], origin: str) -> None:
    """Name each troubled file, and stop if over a fifth of the files are lost."""
    troubled = [row for row in rows if row.status != OK]
    if len(rows) == 1 and not rows[0].kept:
        # A status may end with a remedy of its own.
        remedy = "" if "; " in rows[0].status else " Give a recording of speech."
        raise BeerlikeError(f"{_name(rows[0])}: {rows[0].status}.{remedy}")
    for row in troubled[:_MOST_WARNINGS]:
        outcome = f"read {row.duration:.2f} s" if row.kept else "left out"
        log.warning("%s: %s; %s", _name(row), row.status, outcome)
    if len(troubled) > _MOST_WARNINGS:
        log.warning("and %d more; `beerlike check` lists them all", len(troubled) - _MOST_WARNINGS)
    files = len({row.utterance.recording for row in rows})
    lost = files - len({row.utterance.recording for row in rows if row.kept})
    if 5 * lost > files and (lost == files or not os.environ.get(SKIP_BROKEN)):
        example = next(row for row in rows if not row.kept)
        raise BeerlikeError(
            f"{origin}: {lost} of {files} files cannot be used, which is over a fifth (the first "
            f"is {_name(example)}: {example.status}). Repair or remove them; `beerlike check` "
            "lists each with its cause."
        )


def write_recordings(folder: Path, rows: Sequence[Row], home: Path | None = None) -> None:
    """Write recordings.tsv and sources.json. home: the folder that they will be moved to."""
    write_table(folder / RECORDINGS, COLUMNS, [row.cells() for row in rows])
    numbers: dict[Recording, int] = {}
    recordings: list[dict[str, Any]] = []
    utterances = []
    base = os.path.realpath(home or folder)
    for row in rows:
        name, speaker, recording, start, end = row.utterance
        if recording not in numbers:
            numbers[recording] = len(recordings)
            stamp = row.stamp or (
                file_stamp(source) if isinstance(source := recording.source, Path) else ""
            )
            facts = {"duration": row.recording_duration} | ({"stamp": stamp} if stamp else {})
            recordings.append(_describe(recording, base) | facts)
        utterances.append(
            (name, speaker, numbers[recording], start, end, row.duration, row.status, row.kept)
        )
    write_json(folder / SOURCES, "sources", {"recordings": recordings, "rows": utterances})


def read_recordings(folder: Path, *, allow_commands: bool = False) -> list[Row]:
    """The rows that `write_recordings` stored.

    A recording that was in memory, or is a command that is not allowed, has a source of None.
    """
    path = stored_file(folder, SOURCES)
    _, stored = read_json(path)
    with reading(path):
        recordings = [
            (Recording(each["id"], _source(each, folder, allow_commands), each["channel"]), each)
            for each in stored["recordings"]
        ]
        rows = []
        for name, speaker, number, start, end, duration, status, kept in stored["rows"]:
            recording, description = recordings[number]
            utterance = Utterance(name, speaker, recording, start, end)
            whole = description["duration"], description.get("stamp", "")
            rows.append(Row(utterance, duration, status, kept, *whole))
        return rows


def absent_audio(rows: Sequence[Row]) -> str:
    """What to tell the user if sound that a stored result was made from is out of reach."""
    recordings = {row.utterance.recording: None for row in rows if row.kept}
    if any(recording.source is None for recording in recordings):
        return "its input was in memory, or comes from commands, which need --allow-commands"
    if gone := [recording.path for recording in recordings if recording.is_gone]:
        return f"{len(gone)} of its sound files are gone, such as {gone[0]}; put them back there"
    return ""


def file_stamp(path: Path) -> str:
    """What a sound file keeps when it is moved or copied, and loses when it is trimmed or replaced.

    It is a hash of its size, its start, its middle and its end; empty if it cannot be read.
    """
    try:
        with path.open("rb") as file:
            summary = hashlib.sha256(str(size := file.seek(0, os.SEEK_END)).encode())
            for place in (0, size // 2, max(0, size - _STAMPED_BYTES)):
                file.seek(place)
                summary.update(file.read(_STAMPED_BYTES))
    except (OSError, ValueError):
        return ""
    return summary.hexdigest()[:24]


def unchanged_rows(rows: Sequence[Row], *, warn: bool = True) -> list[Row]:
    """The rows of a stored result, less those whose sound has been trimmed or replaced since."""
    stamps = {row.utterance.recording.path: row.stamp for row in rows if row.stamp}
    changed = {path for path, then in stamps.items() if path and file_stamp(path) not in ("", then)}
    if changed and warn:
        log.warning(
            "%d recordings have changed since they were labelled, such as %s, so their labels are "
            "left out. `beerlike add` labels them again.",
            *(len(changed), min(changed)),
        )
    return [row for row in rows if row.utterance.recording.path not in changed]


def corpus_of(rows: Sequence[Row], origin: object) -> Corpus:
    """The utterances that were kept, to read again."""
    return Corpus(tuple(row.utterance for row in rows if row.kept), str(origin))


def _name(row: Row) -> str:
    path = row.utterance.recording.path
    if not (path or isinstance(row.utterance.recording.source, Command)):
        return row.id
    return row.path if path and path.stem == row.id else f"{row.id} ({row.path})"


def _describe(recording: Recording, base: str) -> dict[str, Any]:
    description: dict[str, Any] = {"id": recording.id, "channel": recording.channel}
    source = recording.source
    if isinstance(source, Command):
        description |= {"command": source.text, "folder": str(source.folder)}
    elif path := recording.path:
        same_drive = path.drive == os.path.splitdrive(base)[0]
        description["path"] = str(path)
        description["relative_path"] = os.path.relpath(path, base) if same_drive else str(path)
    if isinstance(source, StoredMatrix):
        spans = [span and (span.start, span.stop) for span in (source.rows, source.columns)]
        description["matrix"] = [source.offset, *spans]
    return description


def _source(description: dict[str, Any], folder: Path, allow_commands: bool) -> Source:
    if "command" in description and allow_commands:
        return Command(description["command"], Path(description["folder"]))
    if "path" not in description:
        return None
    path = Path(description["path"])
    # A project folder may have been moved or copied, with the result and the audio in it.
    moved, stamp = folder / description["relative_path"], description.get("stamp")
    is_apart = os.path.exists(moved) and not (
        os.path.exists(path) and os.path.samefile(path, moved)
    )
    if is_apart and (not os.path.exists(path) or file_stamp(moved) == (stamp or file_stamp(path))):
        path = moved.resolve()
    if "matrix" in description:
        offset, *spans = description["matrix"]
        return StoredMatrix(path, offset, *(span and slice(*span) for span in spans))
    return path
