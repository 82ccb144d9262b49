"""Reading a result folder's labels and tables, without its model."""

from collections.abc import Sequence
from pathlib import Path

from beerlike.corpus.recordings_table import Row
from beerlike.formats.ctm import read_ctm
from beerlike.formats.ids import as_id
from beerlike.formats.labels import read_labels
from beerlike.formats.model_files import stored_file
from beerlike.formats.segments import Alignment
from beerlike.formats.table import read_table
from beerlike.formats.tiers import tile


def read_units(folder: Path) -> Alignment:
    """The rows of units.ctm, with their confidences unless that file has since been edited."""
    plain, confident = stored_file(folder, "units.ctm"), folder / "confidence.ctm"
    if confident.is_file():
        rows = [line.rpartition(b" ")[0] for line in confident.read_bytes().splitlines()]
        if rows == plain.read_bytes().splitlines():
            return read_ctm(confident)
    return read_ctm(plain)


def read_words(folder: Path) -> Alignment:
    """Empty unless words were found."""
    return read_ctm(folder / "words.ctm") if (folder / "words.ctm").is_file() else {}


def read_hints(folder: Path) -> dict[str, str]:
    """The nearest source phones of each unit that has any."""
    rows = read_optional_table(folder / "units.tsv", "unit")
    return {row["unit"]: row["ipa"] for row in rows if row.get("ipa")}


def read_reference(
    path: Path | str, tier: str | None, usual_tier: str, found: Alignment, rows: Sequence[Row]
) -> Alignment:
    """Labels under the ids of `found`. Those of a whole recording are cut into its utterances."""
    parts: dict[str, list[Row]] = {}
    for row in rows:
        recording = row.utterance.recording
        for name in {recording.id, as_id(recording.path.stem) if recording.path else ""}:
            parts.setdefault(name, []).append(row)
    reference = {}
    labels = read_labels(path, tier, usual_tier=usual_tier, ids=found.keys() | parts.keys())
    for name, segments in labels.items():
        utterances = parts.get(name, [])
        if name in found or len({row.utterance.recording for row in utterances}) != 1:
            reference[name] = segments
            continue
        for row in utterances:
            start, end = row.utterance.start, row.utterance.start + row.duration
            inside = [
                segment._replace(start=segment.start - start, end=min(segment.end, end) - start)
                for segment in segments
                if segment.end > start and segment.start < end
            ]
            if inside:
                reference[row.id] = tile(inside)
    return reference or labels


def read_optional_table(path: Path, *columns: str) -> list[dict[str, str]]:
    return read_table(path, columns) if path.is_file() else []
