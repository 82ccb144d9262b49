"""From a transcript as it was typed to its words and their phones, by a dictionary."""

import re
from collections.abc import Callable, Collection, Iterator
from itertools import islice, product
from typing import NamedTuple

from beerlike.choices import SILENCE
from beerlike.formats.lexicon import Entries
from beerlike.formats.segments import SPOKEN_NOISE
from beerlike.formats.typed import (
    APOSTROPHES,
    is_noise,
    is_note,
    is_sign,
    lower,
    outline,
    split_notes,
    split_tokens,
    visible,
)

_MOST_EDGE_SIGNS = 4
_MOST_PARTS = 8
_MOST_VARIANTS = 16
# From the strictest likeness to the loosest.
_KEYS: tuple[Callable[[str], str], ...] = (
    visible,
    lambda word: lower(visible(word)),
    outline,
    # Turkish pairs I with ı and İ with i, so the dot cannot count once the case does not.
    lambda word: outline(word.casefold()).replace("i\u0307", "i").replace("ı", "i"),
)


class Word(NamedTuple):
    """One word of a transcript, without the punctuation around it.

    pronunciations: each a sequence of phones; there are none if the word is unknown.
    """

    text: str
    pronunciations: list[tuple[str, ...]]

    @property
    def is_noise(self) -> bool:
        """Whether it stands for sound that is not spelt out, as a note or a numeral does."""
        return self.pronunciations == [(SPOKEN_NOISE,)]


class Dictionary:
    """A dictionary that finds words however they were typed. An exact entry always wins."""

    def __init__(self, entries: Entries) -> None:
        self.entries = entries
        self._indices: dict[int, dict[str, list[str]]] = {}
        self._found: dict[str, list[Word]] = {}

    def words(self, text: str) -> list[Word]:
        """The words of `text`. Bare punctuation is none, and a note in brackets is spoken noise."""
        words = []
        for token in split_tokens(text):
            if token not in self._found:
                self._found[token] = self._read(token)
            words += self._found[token]
        return words

    def _read(self, token: str) -> list[Word]:
        joined = "_".join(token.split())
        if joined in self.entries:
            return [Word(joined, self.entries[joined])]
        if " " in token and all(each in self.entries for each in token.split()):
            return [Word(each, self.entries[each]) for each in token.split()]
        token = visible(joined)
        if len(parts := split_notes(token)) > 1:
            return [word for part in parts for word in self._read(part)]
        if is_note(token):
            noise = self._alike(token) or [(SPOKEN_NOISE,)]
            return [Word(token, noise)] if is_noise(token) else []
        if word := self._look_up(token):
            return [word]
        bare = token.strip("".join(filter(is_sign, token)))
        if bare == SILENCE:
            return [Word(bare, [(SILENCE,)])]
        if not any(each.isalnum() for each in bare):
            return []
        return [Word(bare, self._compound(bare))]

    def _look_up(self, token: str) -> Word | None:
        for form in _trimmings(token):
            if pronunciations := self._alike(form):
                return Word(form, pronunciations)
        return None

    def _alike(self, form: str) -> list[tuple[str, ...]]:
        if form in self.entries:
            return self.entries[form]
        for level, key in enumerate(_KEYS):
            if level not in self._indices:
                self._indices[level] = {}
                for word in self.entries:
                    self._indices[level].setdefault(key(word), []).append(word)
            if words := self._indices[level].get(key(form)):
                return list(dict.fromkeys(each for word in words for each in self.entries[word]))
        return []

    def _compound(self, word: str) -> list[tuple[str, ...]]:
        """The phones of the parts of `well-known`, `l'eau` or `yes,but`, if all are known."""
        signs = re.escape("".join(filter(is_sign, set(word))))
        parts = re.findall(rf"[^{signs}{APOSTROPHES}]+[{signs}{APOSTROPHES}]*", word)
        if not 1 < len(parts) <= _MOST_PARTS:
            return []
        found = map(self._part, ["", *parts], parts)
        return [sum(each, ()) for each in islice(product(*found), _MOST_VARIANTS)]

    def _part(self, before: str, part: str) -> list[tuple[str, ...]]:
        """A clitic may be listed with the sign before it, as `'s` and `=ni` are."""
        clitic = self._alike(before[-1:] + part) if before else []
        word = self._look_up(part)
        return clitic or (word.pronunciations if word else [])


def alike_phones(phones: Collection[str], known: Collection[str]) -> dict[str, str]:
    """For each of `phones` that is not `known`, the one known phone that looks like it, if any."""
    by_outline: dict[str, list[str]] = {}
    for phone in known:
        by_outline.setdefault(outline(phone), []).append(phone)
    matches = {phone: by_outline.get(outline(phone), []) for phone in phones if phone not in known}
    return {phone: alike[0] for phone, alike in matches.items() if len(alike) == 1}


def _trimmings(token: str) -> Iterator[str]:
    """The token, and then with more and more of the signs and quotes at its edges taken off."""
    edges = "".join(each for each in set(token) if is_sign(each) or each in APOSTROPHES + "`")
    before, after = len(token) - len(token.lstrip(edges)), len(token) - len(token.rstrip(edges))
    if before == len(token):
        yield token
        return
    cuts = product(*({*range(min(count, _MOST_EDGE_SIGNS)), count} for count in (before, after)))
    for start, end in sorted(cuts, key=lambda cut: (sum(cut), cut)):
        yield token[start : len(token) - end]
