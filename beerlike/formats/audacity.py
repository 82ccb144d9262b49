"""An Audacity label track: a row a label, `<start> <end> <text>`, with tabs between."""

import re
from collections.abc import Iterable

from beerlike.formats.segments import Segment
from beerlike.formats.text import numbered_lines, parse_seconds

_ROW = re.compile(r"(-?\d+(?:[.,]\d+)?)\t(\d+(?:[.,]\d+)?)(?:\t(.*))?")
# WaveSurfer and others write the same with spaces.
_SPACED_ROW = re.compile(r"(-?\d+\.\d+) +(\d+\.\d+)(?: +(.*))?")


def format_audacity(segments: Iterable[Segment]) -> str:
    return "".join(
        f"{segment.start:.6f}\t{segment.end:.6f}\t{' '.join(segment.label.split())}\n"
        for segment in segments
    )


def parse_audacity(text: str) -> list[Segment] | None:
    """The labels, or None if `text` is not a label track. A ValueError names a spoilt line."""
    # A row that starts with a backslash gives the frequencies of the label above it.
    lines = [(number, line) for number, line in numbered_lines(text) if line[0] != "\\"]
    rows = [_segment(line) for _, line in lines]
    if 2 * sum(map(bool, rows)) <= len(rows):
        return None
    for (number, line), row in zip(lines, rows, strict=True):
        is_heading = number == lines[0][0] and not any(map(str.isdigit, line))
        if not (row or is_heading):
            raise ValueError(f"line {number}: {line!r:.60} is not a start, a later end and a label")
    return list(filter(None, rows))


def _segment(line: str) -> Segment | None:
    row = _ROW.fullmatch(line) or _SPACED_ROW.fullmatch(line)
    # With further times it is a CTM row of a numbered recording, or from ELAN.
    if row is None or re.match(r"[\d.,]+\t", row[3] or ""):
        return None
    segment = Segment(parse_seconds(row[1]), parse_seconds(row[2]), row[3] or "")
    return segment if segment.start <= segment.end else None
