"""The last step: from the probabilities of edges to the words themselves."""

from typing import NamedTuple

import numpy as np

from beerlike.core.kernels.compile import kernel
from beerlike.words.lexicon.cues import from_grammar_scale
from beerlike.words.lexicon.strings import Strings

# These gave the best token F and entries over Mboshi's tuning half, Dutch, Russian and Swahili.
SOUND_WEIGHT, GRAMMAR_WEIGHT = 1.2, 0.4
LENGTH_PRIOR = (0.22, 1.75, 0.35)
"""A word's log-weight, as a polynomial in the logarithm of its length over the usual one."""
TOKEN_COST = 0.09
"""A token adds to the F-score only if its chance of being right is over half of that score."""


class Cuts(NamedTuple):
    """starts: (units,) bool, where a word starts. certainties: (words,), that each is right."""

    starts: np.ndarray
    certainties: np.ndarray


def cut_by_edges(strings: Strings, edges: np.ndarray) -> Cuts:
    """Decide each edge by itself. edges: (units,), the probability that a word starts with each."""
    edges = edges.copy()
    edges[strings.offsets[:-1]] = 1
    starts = edges > 0.5
    firsts = np.flatnonzero(starts)
    # A word is right if its start, the places inside it and its end were all decided rightly.
    right = np.where(starts, edges, 1 - edges).clip(0, 1)
    ends = np.append(right[firsts[1:]], 1)
    return Cuts(starts, np.multiply.reduceat(right, firsts) * ends)


def cut_by_words(strings: Strings, edges: np.ndarray, usual: float, longest: int) -> Cuts:
    """The cuts that are expected to get the most whole words right.

    A grammar is far too sure of a noisy draft, and settles on syllables. So its `edges` are only
    one voice in a semi-Markov model, beside the strings' cues and a prior on a word's length.
    usual, longest: lengths of a word, in units.
    """
    weights = SOUND_WEIGHT * from_grammar_scale(strings.cues) + GRAMMAR_WEIGHT * edges
    lengths = np.polyval(LENGTH_PRIOR, np.log(np.arange(1, longest + 1) / usual))
    words = word_posteriors(strings.offsets, weights, lengths)
    starts = best_tiling(strings.offsets, words - TOKEN_COST)
    firsts = np.flatnonzero(starts)
    return Cuts(starts, words[firsts, np.diff(firsts, append=len(starts)) - 1])


@kernel
def word_posteriors(offsets: np.ndarray, starts: np.ndarray, lengths: np.ndarray) -> np.ndarray:
    """(units, longest): the probability that a word starts with each unit and has each length.

    starts: (units,), and lengths: (longest,), are the log-weights of those two things.
    """
    words = np.zeros((len(starts), len(lengths)))
    for index in range(len(offsets) - 1):
        first, size = offsets[index], offsets[index + 1] - offsets[index]
        forward, ends = np.full(size + 1, -np.inf), np.zeros(size + 1)
        forward[0], ends[size] = 0.0, 1.0
        for start in range(size):
            for end in range(start + 1, min(start + len(lengths), size) + 1):
                through = forward[start] + starts[first + start] + lengths[end - start - 1]
                forward[end] = np.logaddexp(forward[end], through)
        # Going backwards, the posterior that a word ends at each place is shared among its starts.
        for end in range(size, 0, -1):
            for start in range(max(end - len(lengths), 0), end):
                through = forward[start] + starts[first + start] + lengths[end - start - 1]
                share = ends[end] * np.exp(through - forward[end])
                words[first + start, end - start - 1] = share
                ends[start] += share
    return words


@kernel
def best_tiling(offsets: np.ndarray, gains: np.ndarray) -> np.ndarray:
    """(units,) bool: the starts of the words that tile each string with the greatest gain.

    gains: (units, longest), of a word by its start and its length.
    """
    starts = np.zeros(len(gains), np.bool_)
    for index in range(len(offsets) - 1):
        first, size = offsets[index], offsets[index + 1] - offsets[index]
        best, origins = np.full(size + 1, -np.inf), np.zeros(size + 1, np.int64)
        best[0] = 0.0
        for start in range(size):
            for end in range(start + 1, min(start + gains.shape[1], size) + 1):
                total = best[start] + gains[first + start, end - start - 1]
                if total > best[end]:
                    best[end], origins[end] = total, start
        while size:
            size = origins[size]
            starts[first + size] = True
    return starts
