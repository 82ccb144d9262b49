"""What the sound says about where words start, beyond the symbols that it was written in.

One cue is the phone network's, learnt from the words of the source languages. The others come from
stretches that recur: inside a word, the places that sound the same go on in the same way, and at
its edge they part.
"""

from typing import NamedTuple

import numpy as np

from beerlike.lexicon.neighbours import nearest
from beerlike.lexicon.spoken import Spoken

CUE_WEIGHT = 3.0
"""What the cues count for beside the grammar, which is far too sure of a noisy draft."""
NEIGHBOURS = 10
PART_FRAMES = 5
MATCHED_PARTS = 5
FORETOLD_PARTS = 3


class Side(NamedTuple):
    """What the speech on one side of each place shows, through the places where it recurs.

    likeness: their mean cosine with it. paused: the share of them with a pause on the other side.
    agreement: how alike their other sides are. foretold: how like its own other side theirs are.
    """

    likeness: np.ndarray
    paused: np.ndarray
    agreement: np.ndarray
    foretold: np.ndarray


def edge_cues(spoken: Spoken) -> np.ndarray:
    """(sounds,), how far the log-odds that a word starts with each lie above the usual.

    The weights are those of a logistic regression on the tuning half of Mboshi.
    """
    sounds = len(spoken.edges)
    inner = np.ones(sounds, bool)
    inner[spoken.offsets[:-1]] = False
    cues = [(0.4, spoken.edges)]
    if sounds > NEIGHBOURS:
        ahead, behind = sides(spoken)
        cues += [(0.35, ahead.likeness), (0.19, ahead.paused), (-0.17, ahead.agreement)]
        cues += [(-0.2, ahead.foretold), (-0.3, behind.foretold)]
    total = np.zeros(sounds)
    if inner.any():
        for weight, cue in cues:
            total[inner] += weight * (cue[inner] - cue[inner].mean()) / max(cue[inner].std(), 1e-6)
    return total


def sides(spoken: Spoken) -> tuple[Side, Side]:
    """The speech after the start of each sound, and the speech before it, up to a pause."""
    starts, offsets = spoken.starts, spoken.offsets
    limits = np.column_stack([starts[offsets[:-1]], starts[offsets[1:]]])
    first, last = np.hsplit(np.repeat(limits, np.diff(offsets), axis=0), 2)

    def after(places: np.ndarray, parts: int) -> np.ndarray:
        return spoken.pooled(np.minimum(places + PART_FRAMES * np.arange(parts + 1), last))

    def before(places: np.ndarray, parts: int) -> np.ndarray:
        return spoken.pooled(np.maximum(places + PART_FRAMES * np.arange(-parts, 1), first))

    begins, ends = starts[:-1, None], starts[1:, None]
    ahead = _side(after(begins, MATCHED_PARTS), before(begins, FORETOLD_PARTS))
    behind = _side(before(ends, MATCHED_PARTS), after(ends, FORETOLD_PARTS))
    return ahead, Side(*(np.roll(values, 1) for values in behind))


def _side(matched: np.ndarray, other: np.ndarray) -> Side:
    """other: the speech across each place from `matched`; zeros where that is a pause."""
    places, cosines = nearest(matched, NEIGHBOURS)
    expected = np.zeros_like(other)
    for column in places.T:
        expected += other[column] / NEIGHBOURS
    return Side(
        cosines.mean(axis=1),
        (np.count_nonzero(other, axis=1) == 0)[places].mean(axis=1),
        np.linalg.norm(expected, axis=1),
        (expected * other).sum(axis=1),
    )
