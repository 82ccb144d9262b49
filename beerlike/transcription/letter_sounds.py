"""Which of a phone recogniser's phones each letter stands for, learnt by EM from a first guess.

That aligns a transcript in any script before anything else has been trained on it.
"""

import unicodedata
from collections.abc import Sequence

import numpy as np
import torch

from beerlike.core.graphs.inventory import Inventory
from beerlike.core.graphs.topology import Topology
from beerlike.core.kernels.graph import Graph
from beerlike.core.kernels.inference import forward_backward
from beerlike.corpus.alphabet import SPACE, Alphabet, Letter
from beerlike.corpus.phone_set import PHONES, broad
from beerlike.transcription.anchoring import Anchoring
from beerlike.transcription.clips import FRAME_SHIFT, STEP
from beerlike.transcription.letter_graphs import phrase_graph

PAUSE = len(PHONES)
"""The column after those of the phones."""

_ITERATIONS = 8
# What the first guess counts for, in steps: the phones that a letter's name suggests, and the rest.
_NAMED, _UNNAMED = 6.0, 3.0
_FLOOR = 0.002
_BATCH_CELLS = 5 * 10**6  # Steps times letters, which bounds the memory of a large script.
# Latin letters that spellings use otherwise than IPA does.
_ALSO = {"y": "j", "c": "k tʃ", "j": "dʒ ʒ", "x": "ʃ", "q": "k", "'": "ʔ", "’": "ʔ"}


class LetterSounds:
    """shares: (letters, phones + 1), how often each letter sounds like each phone or a pause.

    The `posteriors` of its methods are (steps, phones + 1).
    """

    def __init__(self, alphabet: Alphabet, posteriors: Sequence[np.ndarray]) -> None:
        self._guess = np.stack([_guess(letter) for letter in alphabet.letters])
        bases = np.array([traits[1] for traits in alphabet.traits()])
        self._same_base = (bases[:, None] == bases).astype(float)
        self._prior = np.concatenate(posteriors).mean(axis=0) + _FLOOR
        self.shares = self._guess / self._guess.sum(axis=1, keepdims=True)

    def scores(self, posteriors: np.ndarray) -> np.ndarray:
        """(steps, pdfs) log-likelihoods, against a sound of which nothing is known."""
        scores = self.letter_scores(posteriors, slice(None)).repeat(2, axis=1)
        pauses = np.log(self._ratios(posteriors)[:, PAUSE])
        scores[:, 2 * SPACE], scores[:, 2 * SPACE + 1] = 0, pauses
        return scores

    def letter_scores(self, posteriors: np.ndarray, letters: np.ndarray | slice) -> np.ndarray:
        """The same for these whole letters: (steps, letters)."""
        return np.log(self._ratios(posteriors) @ self.shares[letters].T).astype(np.float32)

    def learn(self, posteriors: Sequence[np.ndarray], phrases: Sequence[Sequence[int]]) -> None:
        """phrases: the letters that go with each of `posteriors`, spaces included."""
        graphs = [phrase_graph(len(self.shares), letters).graph for letters in phrases]
        ends = np.cumsum([len(each) for each in posteriors]) * len(self.shares) // _BATCH_CELLS
        batches = [slice(*np.searchsorted(ends, (end, end + 1))) for end in np.unique(ends)]
        for _ in range(_ITERATIONS):
            counts = sum(self._counts(graphs[batch], posteriors[batch]) for batch in batches)
            counts = self._same_base @ counts + self._guess
            self.shares = counts / counts.sum(axis=1, keepdims=True)

    def anchoring(
        self, words: Sequence[Sequence[int]], times: np.ndarray, posteriors: np.ndarray
    ) -> Anchoring:
        """For a long transcript. times: (steps,), in seconds."""
        count = len(self.shares)
        # With two steps at least for each letter, the wrong words fit less easily.
        inventory = Inventory([""] * count, [Topology(states=2)] * count)
        shift = STEP * FRAME_SHIFT
        return Anchoring(
            inventory, SPACE, words, times, shift, lambda at: self.scores(posteriors[at])
        )

    def _counts(self, graphs: Sequence[Graph], posteriors: Sequence[np.ndarray]) -> np.ndarray:
        every, lengths = np.concatenate(posteriors), [len(each) for each in posteriors]
        pdfs = forward_backward(graphs, torch.from_numpy(self.scores(every)), lengths).pdfs
        letters, ratios = pdfs.unflatten(1, (-1, 2)).sum(2).numpy(), self._ratios(every)
        return self.shares * ((letters / (ratios @ self.shares.T)).T @ ratios)

    def _ratios(self, posteriors: np.ndarray) -> np.ndarray:
        return (posteriors + _FLOOR) / self._prior


def _guess(letter: Letter) -> np.ndarray:
    """Counts for the phones that it is in IPA, or else that its Unicode name begins with."""
    phones: list[str] = []
    for character in letter.base:
        name = unicodedata.name(character, "").split(" WITH ")[0].rpartition(" ")[2].lower()
        phones += broad([character]) or broad([name[:2]])
        phones += _ALSO.get(character, "").split()
    counts = np.full(PAUSE + 1, _UNNAMED / (PAUSE + 1))
    for phone in phones:
        counts[PHONES.index(phone)] += _NAMED / len(phones)
    return counts
