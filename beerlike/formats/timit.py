"""TIMIT's `.phn`: a row a segment, `<first sample> <last sample> <label>`, at 16 kHz."""

from pathlib import Path

from beerlike.errors import BeerlikeError
from beerlike.formats.segments import Segment
from beerlike.formats.text import read_lines

RATE = 16000


def read_phn(path: Path) -> list[Segment]:
    segments = []
    for number, line in read_lines(path):
        try:
            start, end, *label = line.split(maxsplit=2)
            segments.append(Segment(int(start) / RATE, int(end) / RATE, "".join(label)))
        except (ValueError, OverflowError):
            raise BeerlikeError(
                f"{path}, line {number}: a row is '<start> <end> <label>', with the times in "
                f"whole samples, not {line!r:.80}."
            ) from None
    return segments
