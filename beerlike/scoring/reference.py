"""Reference labels, brought into the ids and times of a result."""

from collections.abc import Sequence
from pathlib import Path

from beerlike.corpus.recordings_table import Row
from beerlike.formats.ids import as_id
from beerlike.formats.labels import read_labels
from beerlike.formats.segments import Alignment
from beerlike.formats.tiers import tile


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
