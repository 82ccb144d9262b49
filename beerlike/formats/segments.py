"""Labelled stretches of time: what every label format reads into and writes from."""

from bisect import bisect_right
from collections.abc import Iterable, Sequence
from typing import NamedTuple, TypeAlias

SPOKEN_NOISE = "spn"


class Segment(NamedTuple):
    """Times are in seconds from the start of the utterance; confidence is in [0, 1]."""

    start: float
    end: float
    label: str
    confidence: float | None = None

    def later(self, seconds: float) -> "Segment":
        """The same, moved in time and rounded to a microsecond."""
        start, end = (round(time + seconds, 6) for time in (self.start, self.end))
        return self._replace(start=start, end=end)


Alignment: TypeAlias = dict[str, list[Segment]]
"""Each utterance's segments, in order of time, by utterance id."""


def label_at(segments: Sequence[Segment], time: float) -> str:
    """The label at this time, of segments that leave no gaps. The outer ones reach on for ever."""
    return segments[max(bisect_right(segments, time, key=lambda each: each.start) - 1, 0)].label


def joined(segments: Iterable[Segment]) -> list[Segment]:
    """The segments, with neighbours that touch and have the same label made one."""
    whole: list[Segment] = []
    for start, end, label, _ in segments:
        if whole and whole[-1].label == label and start - whole[-1].end < 1e-6:
            start = whole.pop().start
        whole.append(Segment(start, end, label))
    return whole


STEPS_PER_SECOND = 100


def to_step(seconds: float) -> int:
    """The nearest edge of the grid. Halves go up, whatever their floating-point error."""
    return int(seconds * STEPS_PER_SECOND + 0.500001)
