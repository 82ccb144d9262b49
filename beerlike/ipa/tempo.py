"""Hold the units' boundaries to the draft's where the speech is slow.

A sound that is drawn out changes gradually, and an HMM then cuts it almost anywhere. The phone
network has heard speech at every tempo. In quick speech the HMM's own boundaries are the sharper.
"""

from bisect import bisect_left
from collections.abc import Sequence
from itertools import pairwise

from beerlike.choices import SILENCE
from beerlike.formats.segments import Alignment, Segment

SLOW_SECONDS = 0.11
"""An edge of the draft is slow if the sounds near it last this long on average."""
REACH_SECONDS = 0.055
NEAR_SOUNDS = 8
"""On either side. The corpus's own pace counts as this many more, since a lone word has few."""


def mean_pace(draft: Alignment) -> float:
    """The mean seconds of a sound."""
    seconds = [
        row.end - row.start for rows in draft.values() for row in rows if row.label != SILENCE
    ]
    return round(sum(seconds) / max(len(seconds), 1), 4)


def follow_tempo(units: Sequence[Segment], draft: Sequence[Segment], pace: float) -> list[Segment]:
    """One utterance's units, with each boundary moved to a slow edge of the draft within reach.

    pace: the mean seconds of a sound in the whole corpus.
    """
    edges = _slow_edges(draft, pace)
    times = [units[0].start]
    for before, after in pairwise(units):
        place = bisect_left(edges, before.end)
        near = min(
            edges[max(place - 1, 0) : place + 1], key=lambda e: abs(e - before.end), default=-1
        )
        fits = abs(near - before.end) <= REACH_SECONDS and times[-1] < near < after.end
        # Of two boundaries that have one edge within reach, the nearer takes it.
        times.append(
            near if fits and abs(near - before.end) <= abs(near - after.end) else before.end
        )
    times.append(units[-1].end)
    return [
        unit._replace(start=start, end=end)
        for unit, (start, end) in zip(units, pairwise(times), strict=True)
    ]


def _slow_edges(draft: Sequence[Segment], pace: float) -> list[float]:
    edges = []
    for place in range(1, len(draft)):
        near = draft[max(place - NEAR_SOUNDS, 0) : place + NEAR_SOUNDS]
        seconds = [row.end - row.start for row in near if row.label != SILENCE]
        if sum(seconds) + NEAR_SOUNDS * pace >= SLOW_SECONDS * (len(seconds) + NEAR_SOUNDS):
            edges.append(draft[place].start)
    return edges
