"""Which units are vowels, from the way that vowels and consonants take turns."""

import numpy as np
from scipy.special import entr

from beerlike.words.lexicon.strings import Strings

_MOSTLY = 0.75
_RARE = 0.02


def find_vowels(utterances: Strings, units: int) -> np.ndarray:
    """(units,) bool. No string of `utterances` is empty.

    The graph of neighbours is nearly bipartite, and the lowest eigenvector of its normalised
    adjacency matrix gives the two sides. Three cues say which side holds the vowels: they are
    fewer, they cluster less, and they end an utterance more readily than they begin one.
    """
    first, last = utterances.offsets[:-1], utterances.offsets[1:] - 1
    inner = np.delete(np.arange(len(utterances.units)), first)
    pairs = np.zeros((units, units))
    np.add.at(pairs, (utterances.units[inner - 1], utterances.units[inner]), 1)
    # Doubling marks length in many spellings, and says nothing about the class.
    np.fill_diagonal(pairs, 0)
    neighbours = pairs + pairs.T
    scale = 1 / np.sqrt(np.maximum(neighbours.sum(axis=1), 1))
    vowels = np.linalg.eigh(neighbours * scale * scale[:, None])[1][:, 0] > 0

    counts = np.bincount(utterances.units, minlength=units)

    def evidence(side: np.ndarray) -> float:
        entropy = entr(counts[side] / max(counts[side].sum(), 1)).sum()
        clusters = pairs[side][:, side].sum() / max(pairs.sum(), 1)
        starts, ends = side[utterances.units[first]].mean(), side[utterances.units[last]].mean()
        return np.log(np.array([ends, starts, clusters]) + _RARE) @ [1, -1, -1] - entropy

    if evidence(vowels) < evidence(~vowels):
        vowels = ~vowels
    # The last letter of a digraph, such as the z of dz, follows consonants as a vowel does.
    return vowels & (pairs @ vowels <= _MOSTLY * pairs.sum(axis=1))


def find_tails(utterances: Strings, units: int) -> np.ndarray:
    """(units,) bool: those that end a string more often than not.

    In speech these are a last vowel fading into the pause. They follow vowels, so `find_vowels`
    takes them for consonants.
    """
    ends = np.bincount(utterances.units[utterances.offsets[1:] - 1], minlength=units)
    return 2 * ends > np.bincount(utterances.units, minlength=units)
