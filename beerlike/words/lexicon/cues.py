"""What the sound says about where words start, beyond the symbols that it was written in.

The phone network has learnt where words start in the source languages. The rest is learnt from the
speech itself. Words start as the speech after a pause does, and their first sound is long. Inside a
word, the places that sound the same go on in the same way, and at its edge they part.
"""

from typing import NamedTuple

import numpy as np

from beerlike.words.lexicon.neighbours import nearest
from beerlike.words.lexicon.spoken import Spoken

GRAMMAR_SCALE, GRAMMAR_THRESHOLD = 6.0, 0.5
OPENING_SOUNDS, OPENING_PRIOR_TOKENS = 4, 50
NEIGHBOURS = 10
PART_FRAMES = 5
MATCHED_PARTS = 5
FORETOLD_PARTS = 3


class Side(NamedTuple):
    """What the speech on one side of each place shows, through the places where it recurs.

    likeness: their mean cosine with it. agreement: how alike their other sides are.
    foretold: how like its own other side theirs are.
    """

    likeness: np.ndarray
    agreement: np.ndarray
    foretold: np.ndarray


def edge_cues(spoken: Spoken) -> np.ndarray:
    """(sounds,), how far the log-odds that a word starts with each lie above the usual.

    The weights are those of a logistic regression on Mboshi's tuning half and source languages.
    """
    sounds = len(spoken.edges)
    inner = np.ones(sounds, bool)
    inner[spoken.offsets[:-1]] = False
    lengths = lengthening(spoken)
    cues = [(0.45, spoken.edges), (0.39, openings(spoken))]
    cues += [(0.37, lengths), (-0.2, np.roll(lengths, 2))]
    if sounds > NEIGHBOURS:
        ahead, behind = sides(spoken)
        cues += [(0.2, ahead.likeness), (-0.19, ahead.agreement)]
        cues += [(-0.12, ahead.foretold), (-0.28, behind.foretold)]
    total = np.zeros(sounds)
    if inner.any():
        for weight, cue in cues:
            total[inner] += weight * (cue[inner] - cue[inner].mean()) / max(cue[inner].std(), 1e-6)
    return total


def to_grammar_scale(cues: np.ndarray) -> np.ndarray:
    """Cues as they weight a parse. A grammar is very sure of itself, and is quick to cut."""
    return GRAMMAR_SCALE * (cues - GRAMMAR_THRESHOLD)


def from_grammar_scale(weights: np.ndarray) -> np.ndarray:
    return weights / GRAMMAR_SCALE + GRAMMAR_THRESHOLD


def openings(spoken: Spoken) -> np.ndarray:
    """(sounds,), the log-probability that the sounds from each one on have a pause before them.

    It is counted at all other places with those sounds, and backs off to fewer of them.
    """
    symbols, offsets = spoken.symbols, spoken.offsets
    places, ends = np.arange(len(symbols)), np.repeat(offsets[1:], np.diff(offsets))
    opens, pause = np.isin(places, offsets).astype(float), symbols.max() + 1
    chances, strings = np.full(len(places), opens.mean()), np.zeros_like(places)
    for step in range(OPENING_SOUNDS):
        following = np.where(places + step < ends, np.roll(symbols, -step), pause)
        strings = np.unique(strings * (pause + 1) + following, return_inverse=True)[1]
        opened, others = np.bincount(strings, opens)[strings] - opens, np.bincount(strings) - 1
        chances = opened + OPENING_PRIOR_TOKENS * chances
        chances /= others[strings] + OPENING_PRIOR_TOKENS
    return np.log(chances)


def lengthening(spoken: Spoken) -> np.ndarray:
    """(sounds,), how far the logarithm of each one's duration lies above its symbol's mean."""
    logs, symbols = np.log(np.diff(spoken.starts)), spoken.symbols
    return logs - (np.bincount(symbols, logs) / np.bincount(symbols))[symbols]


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
        np.linalg.norm(expected, axis=1),
        (expected * other).sum(axis=1),
    )
