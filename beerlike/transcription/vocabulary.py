"""A language model of words: the share of each known word, alone and after each other one.

The estimates are Kneser-Ney bigrams. What the discounts set free is left for new words, which the
model of letters spells. Words are sorted, so those that begin alike are one range of numbers, and
a search can weigh a word from its first letter on.
"""

from typing import Any, NamedTuple

import numpy as np

from beerlike.core.kernels.compile import bare_kernel
from beerlike.corpus.alphabet import SPACE
from beerlike.transcription.ngrams import BREAK

# What each count of a pair, and of a word, gives up.
_PAIR_DISCOUNT, _WORD_DISCOUNT = 0.8, 0.4
# As if so many more pairs, and words, had been new: a small text says little about the next word.
_NEW_PAIRS, _NEW_WORDS = 2.0, 20.0


class Vocabulary(NamedTuple):
    """Known words, each with its closing space. The edge of a phrase is a word of one symbol.

    letters: of all the words, end to end. starts: (words,), where each begins.
    pairs: (pairs,) sorted, context · words + word. A context is the word before, or else the
    number after the last word's, which stands for any. shares: (pairs + 1,), the running sum of
    their discounted probabilities. backoffs: (words + 1,), what each context leaves over.
    """

    letters: np.ndarray
    starts: np.ndarray
    pairs: np.ndarray
    shares: np.ndarray
    backoffs: np.ndarray


class Candidates(NamedTuple):
    """The words from `first` to just before `stop` begin with the `length` letters read so far.

    context: the word before them, or -1 if that is not a known one.
    """

    context: int
    first: int
    stop: int
    length: int


def estimate_vocabulary(text: np.ndarray, edge: int) -> Vocabulary:
    """text: as `estimate_ngrams` takes it, with a space before and after each word."""
    text = np.append(text, BREAK).astype(">i4")  # In this order of bytes, they sort as numbers do.
    ends, raw = np.flatnonzero(np.isin(text, (SPACE, edge, BREAK))) + 1, text.tobytes()
    begins = np.append(0, ends[:-1])
    is_word = (ends - begins > 1) | (text[begins] != SPACE)
    tokens = [raw[4 * a : 4 * b] for a, b in zip(begins[is_word], ends[is_word], strict=True)]
    words = sorted(set(tokens) - {raw[-4:]})
    numbers, size = {word: number for number, word in enumerate(words)}, len(words)
    said = np.array([-1, *(numbers.get(token, -1) for token in tokens)])
    before, word = said[:-1][said[1:] >= 0], said[1:][said[1:] >= 0]
    pairs, counts = np.unique((before * size + word)[before >= 0], return_counts=True)
    # A word alone is asked only in a new context, so it counts the contexts that it has had.
    alone = np.bincount(np.append(pairs % max(size, 1), word[before < 0]), minlength=size)
    pairs, counts = np.append(pairs, size * size + np.arange(size)), np.append(counts, alone)
    contexts = pairs // max(size, 1)
    new = np.append(np.full(size, _NEW_PAIRS), _NEW_WORDS)
    shares = counts - np.where(contexts < size, _PAIR_DISCOUNT, _WORD_DISCOUNT)
    shares = shares / (np.bincount(contexts, counts, size + 1) + new)[contexts]
    return Vocabulary(
        letters=np.frombuffer(b"".join(words), ">i4").astype(np.int32),
        starts=np.cumsum([0, *(len(word) // 4 for word in words)])[:-1],
        pairs=pairs,
        shares=np.append(0, np.cumsum(shares)),
        backoffs=1.0 - np.bincount(contexts, shares, size + 1),
    )


@bare_kernel
def narrowed(vocabulary: Vocabulary, words: Candidates, letter: Any) -> Candidates:
    """Those of `words` that go on with `letter`."""
    first, stop = _first_from(vocabulary, words, letter), _first_from(vocabulary, words, letter + 1)
    if first == stop:
        return Candidates(words.context, 0, 0, 0)
    return Candidates(words.context, first, stop, words.length + 1)


@bare_kernel
def following(vocabulary: Vocabulary, word: Candidates) -> Candidates:
    """Every word, as what may follow one that has been read to its end."""
    return Candidates(word.first if word.length else -1, 0, len(vocabulary.starts), 0)


@bare_kernel
def share(vocabulary: Vocabulary, words: Candidates, as_new: float) -> float:
    """The probability that the next word begins as `words` do.

    as_new: that of the same beginning under the model that stands behind this one.
    """
    size, pairs, shares = len(vocabulary.starts), vocabulary.pairs, vocabulary.shares
    context, alone = words.context, len(pairs) - size
    total = vocabulary.backoffs[size] * as_new
    total += shares[alone + words.stop] - shares[alone + words.first]
    if context < 0:
        return total
    total *= vocabulary.backoffs[context]
    if words.length:
        first = np.searchsorted(pairs, context * size + words.first)
        total += shares[np.searchsorted(pairs, context * size + words.stop)] - shares[first]
    return total


@bare_kernel
def _first_from(vocabulary: Vocabulary, words: Candidates, letter: Any) -> int:
    """The first of `words` whose next letter is not before `letter`."""
    low, high = words.first, words.stop
    while low < high:
        middle = (low + high) // 2
        if vocabulary.letters[vocabulary.starts[middle] + words.length] < letter:
            low = middle + 1
        else:
            high = middle
    return low
