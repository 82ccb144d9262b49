"""How sure we are that an entry is one whole word, which orders the dictionary."""

from collections.abc import Sequence

import numpy as np
from scipy.special import expit

from beerlike.lexicon.entries import Occurrence, by_word, sound_offsets
from beerlike.lexicon.neighbours import unit_length
from beerlike.lexicon.spoken import Spoken
from beerlike.lexicon.variants import LEAST_TOKENS, MOST_HEADS, nearest_commoner, token_vectors

PRIOR_TOKENS = 2
"""Every entry is doubted as if it had this many more tokens, all of them wrong."""
PAUSE_CUE = 1.5
"""A pause is taken for this strong a cue to a word's edge."""
WEIGHTS = {
    "duration": 1.8,
    "certainty": 5.0,
    "start": 1.0,
    "end": 1.1,
    "likeness": 2.8,
    "rival": -1.9,
}
BIAS = -5.0
"""These follow a logistic regression on the tuning half of Mboshi."""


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

    duration: its logarithm. start, end: the cues at its edges. likeness: the mean cosine of
    two of its tokens. rival: the cosine with the nearest commoner word, of which it may be a
    mishearing.
    """
    words = list(by_word(found).values())
    counts, order = np.array(list(map(len, words))), np.concatenate(words)

    def mean(values: Sequence[float] | np.ndarray) -> np.ndarray:
        return (np.add.reduceat(np.asarray(values)[order], counts.cumsum() - counts).T / counts).T

    edges = np.append(cues, 0)
    edges[spoken.offsets] = PAUSE_CUE
    edges = edges[sound_offsets(found)]
    means = mean(token_vectors(found, spoken))
    heads = np.flatnonzero(counts >= LEAST_TOKENS)[:MOST_HEADS]
    return {
        "duration": np.log(mean([token.end - token.start for token in found]).clip(0.01, 0.6)),
        "certainty": mean([token.certainty for token in found]),
        "start": mean(edges[:-1]),
        "end": mean(edges[1:]),
        "likeness": (counts * (means**2).sum(axis=1) - 1) / np.maximum(counts - 1, 1),
        "rival": nearest_commoner(unit_length(means), heads)[0],
    }
