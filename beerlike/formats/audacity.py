"""An Audacity label track: a row a label, `<start> <end> <text>`, with tabs between."""

from collections.abc import Iterable

from beerlike.formats.segments import Segment


def format_audacity(segments: Iterable[Segment]) -> str:
    return "".join(
        f"{segment.start:.6f}\t{segment.end:.6f}\t{' '.join(segment.label.split())}\n"
        for segment in segments
    )
