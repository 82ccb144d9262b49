"""What is likely to be written next: a known word, or else a new one, spelt letter by letter."""

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from beerlike.core.kernels.compile import bare_kernel, kernel
from beerlike.corpus.alphabet import SPACE
from beerlike.transcription.ngrams import BREAK, Automaton, advance, estimate_ngrams
from beerlike.transcription.vocabulary import (
    Candidates,
    Vocabulary,
    estimate_vocabulary,
    following,
    narrowed,
    share,
)

_LEAST_PROBABILITY = 1e-200  # A word may be as long as a phrase, in a script with no spaces.


class LanguageModel(NamedTuple):
    """Three models, of which each passes on to the next what it has not met.

    recent: the words that were corrected since `words` and `letters` were counted.
    edge: the symbol after the last letter's, which marks the two ends of a spoken phrase.
    """

    recent: Vocabulary
    words: Vocabulary
    letters: Automaton
    edge: int

    @classmethod
    def of(cls, text: np.ndarray, edge: int, order: int, *, words: bool) -> "LanguageModel":
        """text: as `estimate_ngrams` takes it. order: the letters in each n-gram."""
        none = estimate_vocabulary(text[:0], edge)
        known = estimate_vocabulary(text, edge) if words else none
        return cls(none, known, estimate_ngrams(text, edge + 1, order), edge)

    def knowing(self, phrases: Iterable[Sequence[int]]) -> "LanguageModel":
        """With these as its recent words, in a time that does not grow with its own text."""
        return self._replace(recent=estimate_vocabulary(as_text(phrases, self.edge), self.edge))


class History(NamedTuple):
    """What a language model keeps of the letters so far. node: the state of its n-grams.

    spelt, likely: the probability of the word's beginning, by the n-grams and by the whole model.
    """

    node: int
    recent: Candidates
    words: Candidates
    spelt: float
    likely: float


def as_text(phrases: Iterable[Sequence[int]], edge: int) -> np.ndarray:
    """A sentence that many people read out counts once, or it would drown the others."""
    sentences = dict.fromkeys(map(tuple, phrases))
    return np.array([k for each in sentences for k in (BREAK, edge, *each, edge)], np.int32)


@bare_kernel
def extended(model: LanguageModel, past: History, symbol: Any) -> tuple[float, History]:
    """The log-probability of `symbol` after `past`, and the history with it."""
    log_probability, node = advance(model.letters, past.node, symbol)
    recent = narrowed(model.recent, past.recent, symbol)
    words = narrowed(model.words, past.words, symbol)
    spelt = max(past.spelt * np.exp(log_probability), _LEAST_PROBABILITY)
    likely = share(model.recent, recent, share(model.words, words, spelt))
    log_probability = np.log(likely / past.likely)
    if symbol in (SPACE, model.edge):
        recent, words = following(model.recent, recent), following(model.words, words)
        spelt = likely = 1.0
    elif recent.length == words.length == 0:
        # The word is new, so nothing but its last letters matters any more.
        recent = words = Candidates(-1, 0, 0, 0)
        spelt, likely = 1.0, model.recent.backoffs[-1] * model.words.backoffs[-1]
    return log_probability, History(node, recent, words, spelt, likely)


@kernel
def read(model: LanguageModel, letters: np.ndarray) -> tuple[np.ndarray, History]:
    """letters: the start of a phrase, from its opening space on.

    Gives the log-probability of each after those before it, and the history after them all.
    """
    nothing, found = Candidates(-1, 0, 0, 0), np.zeros(len(letters))
    recent, words = following(model.recent, nothing), following(model.words, nothing)
    opened = extended(model, History(0, recent, words, 1.0, 1.0), model.edge)[1]
    # The opening space is certain, and closes no word.
    node = advance(model.letters, opened.node, np.int64(SPACE))[1]
    past = History(node, opened.recent, opened.words, 1.0, 1.0)
    for place in range(1, len(letters)):
        found[place], past = extended(model, past, letters[place])
    return found, past
