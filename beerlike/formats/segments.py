"""Labelled stretches of time: what every label format reads into and writes from."""

from bisect import bisect_right
from collections.abc import Iterable, Sequence
from typing import NamedTuple, TypeAlias

from beerlike.choices import SILENCE

SPOKEN_NOISE = "spn"
NONSPEECH, FOREIGN = "nonspeech", "foreign"
"""The labels of the tier `other`."""


class Segment(NamedTuple):
    """A labelled stretch of an utterance.

    Times are in seconds from the start of the utterance; confidence is in [0, 1].
    """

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


def outside(segments: Iterable[Segment], holes: Iterable[Segment]) -> list[Segment]:
    """The parts of the segments that lie in none of the holes, which may overlap."""
    parts, ordered = [], sorted(hole[:2] for hole in holes)
    for segment in segments:
        start = segment.start
        for first, last in [*ordered, (segment.end, segment.end)]:
            if (end := min(first, segment.end)) > start:
                parts.append(segment._replace(start=start, end=end))
            start = max(start, last)
    return parts


def silenced(tier: Alignment, stretches: Alignment) -> Alignment:
    """A tier that leaves no gaps, with one silence over each of the stretches."""
    quiet = dict(tier)
    for name in (name for name, own in stretches.items() if own and tier.get(name)):
        rows, sure = tier[name], None if tier[name][0].confidence is None else 1.0
        speech = outside((row for row in rows if row.label != SILENCE), stretches[name])
        pauses = outside([Segment(rows[0].start, rows[-1].end, SILENCE, sure)], speech)
        quiet[name] = sorted(speech + pauses)
    return quiet


def labelled(tier: Alignment, label: str) -> Alignment:
    """The rows that have this label."""
    return {name: [row for row in rows if row.label == label] for name, rows in tier.items()}


STEPS_PER_SECOND = 100


def to_step(seconds: float) -> int:
    """The nearest edge of the grid. Halves go up, whatever their floating-point error."""
    return int(seconds * STEPS_PER_SECOND + 0.500001)
