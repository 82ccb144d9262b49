"""How sure we are that an entry is one whole word, which orders the dictionary."""

from collections.abc import Sequence

import numpy as np
from scipy.special import expit

from beerlike.words.lexicon.entries import Occurrence, by_word, sound_offsets
from beerlike.words.lexicon.neighbours import unit_length
from beerlike.words.lexicon.spoken import Spoken
from beerlike.words.lexicon.variants import (
    LEAST_TOKENS,
    MOST_HEADS,
    nearest_commoner,
    token_vectors,
)

PRIOR_TOKENS = 2
"""Every entry is doubted as if it had this many more tokens, all of them wrong."""
PAUSE_CUE = 1.5
"""A pause is taken for this strong a cue to a word's edge."""
WEIGHTS = {
    "duration": 1.8,
    "sounds": 1.0,
    "certainty": 1.8,
    "start": 0.9,
    "likeness": 3.5,
    "rival": -1.8,
}
BIAS = -0.5
"""These follow a logistic regression on Mboshi's tuning half and source languages."""
_LEAST_CERTAINTY = 0.02


def confidences(
    found: Sequence[Occurrence], spoken: Spoken | None, cues: np.ndarray
) -> dict[tuple[str, ...], float]:
    """From 0 to 1 for each word, by its units. Without speech, only the grammar has a say."""
    words = by_word(found)
    counts = np.array([len(tokens) for tokens in words.values()])
    if spoken is None:
        sure = np.array([np.mean([found[at].certainty for at in each]) for each in words.values()])
    else:
        signs = evidence(found, spoken, cues)
        sure = expit(BIAS + sum(weight * signs[name] for name, weight in WEIGHTS.items()))
    return dict(zip(words, (sure * counts / (counts + PRIOR_TOKENS)).tolist(), strict=True))


def evidence(
    found: Sequence[Occurrence], spoken: Spoken, cues: np.ndarray
) -> dict[str, np.ndarray]:
    """The signs of a real word, each with a value for every word of `by_word`.

    duration, sounds, certainty: logarithms, of the mean over its tokens. start: the cue there.
    likeness: the mean cosine of two of its tokens. rival: the cosine with the nearest commoner
    word, of which it may be a mishearing.
    """
    words = list(by_word(found).values())
    counts, order = np.array(list(map(len, words))), np.concatenate(words)

    def mean(values: Sequence[float] | np.ndarray) -> np.ndarray:
        return (np.add.reduceat(np.asarray(values)[order], counts.cumsum() - counts).T / counts).T

    edges = cues.copy()
    edges[spoken.offsets[:-1]] = PAUSE_CUE
    means = mean(token_vectors(found, spoken))
    heads = np.flatnonzero(counts >= LEAST_TOKENS)[:MOST_HEADS]
    return {
        "duration": np.log(mean([token.end - token.start for token in found]).clip(0.01, 0.9)),
        "sounds": np.log([len(found[tokens[0]].units) for tokens in words]),
        "certainty": np.log(mean([token.certainty for token in found]) + _LEAST_CERTAINTY),
        "start": mean(edges[sound_offsets(found)[:-1]]),
        "likeness": (counts * (means**2).sum(axis=1) - 1) / np.maximum(counts - 1, 1),
        "rival": nearest_commoner(unit_length(means), heads)[0],
    }
