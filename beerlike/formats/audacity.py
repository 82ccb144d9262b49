"""An Audacity label track: a row a label, `<start> <end> <text>`, with tabs between."""

import re
from collections.abc import Iterable

from beerlike.formats.segments import Segment
from beerlike.formats.text import numbered_lines, parse_seconds

_ROW = re.compile(r"(-?\d+(?:[.,]\d+)?)\t(\d+(?:[.,]\d+)?)(?:\t([^\t]*))?")


def format_audacity(segments: Iterable[Segment]) -> str:
    return "".join(
        f"{segment.start:.6f}\t{segment.end:.6f}\t{' '.join(segment.label.split())}\n"
        for segment in segments
    )


def parse_audacity(text: str) -> list[Segment] | None:
    """The labels, or None if `text` is not a label track."""
    segments = []
    for _, line in numbered_lines(text):
        # A row that starts with a backslash gives the frequencies of the label above it.
        if line.startswith("\\"):
            continue
        row = _ROW.fullmatch(line)
        if row is None:
            return None
        segments.append(Segment(parse_seconds(row[1]), parse_seconds(row[2]), row[3] or ""))
    return segments if segments and all(each.start <= each.end for each in segments) else None
