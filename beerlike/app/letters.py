"""The letters of a spelling that a plain keyboard lacks."""

import unicodedata
from collections import Counter
from collections.abc import Iterable

MOST_LETTERS = 18


def special_letters(texts: Iterable[str]) -> list[str]:
    """The commonest, in the order in which they first occur, so that each keeps its key.

    An accent is a key of its own, which serves for every letter that takes it.
    """
    text = unicodedata.normalize("NFD", " ".join(texts))
    counts = Counter(text.lower())
    special = [
        each for each in counts if not each.isascii() and unicodedata.category(each)[0] in "LM"
    ]
    commonest = sorted(special, key=lambda each: -counts[each])[:MOST_LETTERS]
    return [each for each in special if each in commonest]
