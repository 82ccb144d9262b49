"""From a transcript as it was typed to its words and their sounds, by their letters alone."""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Self

from beerlike.corpus.habits import (
    is_silent,
    letter_signs,
    listed_letters,
    quoted_tokens,
    small_letters,
    usual_characters,
)
from beerlike.corpus.pronouncing import Word
from beerlike.formats.letters import LetterTable, split_letters
from beerlike.formats.lexicon import Entries
from beerlike.formats.segments import SPOKEN_NOISE
from beerlike.formats.typed import (
    has_letters,
    is_noise,
    is_note,
    is_sign,
    lower,
    parts_words,
    split_notes,
    split_tokens,
    visible,
)
from beerlike.progress import log

_SENTENCE_SIGNS = '.,;!?"()[]{}'
_CLOSING_STOP = re.compile(r"""(?:\.{3,9}|\.)(?=["»”’')\]]{0,3}$)""")
_SHOWN = 8


@dataclass(frozen=True)
class Spelling:
    """How a language is written: which characters are its letters, and what they sound like.

    table: the user's own, and any capitals that are letters in their own right. signs: punctuation
    that serves as letters here, such as `?` for a glottal stop. small: for a capital that has
    several small letters, the one of this spelling. unquoted: for a token whose apostrophe is a
    quotation mark, the token without it. usual: for a character that is typed in place of another,
    that other.
    """

    table: LetterTable = field(default_factory=dict)
    signs: str = ""
    small: Mapping[int, str] = field(default_factory=dict)
    unquoted: Mapping[str, str] = field(default_factory=dict)
    usual: Mapping[str, str] = field(default_factory=dict)

    @classmethod
    def of(
        cls, texts: Iterable[str], table: LetterTable | None = None, *, warn: bool = True
    ) -> Self:
        """The spelling that `texts` show. Warnings name each difference that its sounds lose."""
        spelling = cls(table or {})
        lines = [spelling._parts(text) for text in texts]
        tokens = Counter(token for line in lines for token in line)
        words = {token: count for token, count in tokens.items() if _is_spelt(token)}
        table = listed_letters(spelling.table, words)
        small = small_letters("".join([*words, *table]))
        spelling = cls(table, letter_signs(words, table), small, quoted_tokens(lines, table))
        forms: Counter[str] = Counter()
        for word, count in words.items():
            forms[spelling.form(word)] += count
        spelling = replace(spelling, usual=usual_characters(forms, "".join(table)))
        for loss in spelling._losses(list(tokens)) if warn else ():
            log.warning("%s", loss)
        return spelling

    def words(self, text: str) -> list[Word]:
        """The words of `text`. Bare punctuation is none; a note or a numeral is spoken noise."""
        return [word for _, words in self._tokens(text) for word in words]

    def split(self, text: str) -> list[str]:
        """Its tokens as they were typed, which `entries` lists."""
        return split_tokens(text, self._listed)

    def entries(self, texts: Iterable[str]) -> Entries:
        """A lexicon of all that has a sound in `texts`, each word as it was typed."""
        found: Entries = {}
        for token, words in (each for text in texts for each in self._tokens(text)):
            if sounds := sum((word.pronunciations[0] for word in words), ()):
                variants = found.setdefault("_".join(token.split()), [])
                variants += [] if sounds in variants else [sounds]
        return dict(sorted(found.items()))

    def form(self, word: str) -> str:
        """The word in its usual, small letters, without the punctuation around it."""
        parts = self._capitals.split(visible(self.unquoted.get(word, word), joiners=True))
        parts[::2] = (lower(part.translate(self.small)) for part in parts[::2])
        word = "".join(parts)
        edges = "".join(each for each in word if is_sign(each) and each not in self.signs)
        # A click stands before a vowel, so its sign is punctuation after a word.
        word = word.rstrip(edges + "".join(each for each in "!/|" if each not in self._listed))
        # No sentence puts these before a word, so there they are a glottal stop and a click.
        word = word.lstrip(edges.replace("?", "").replace("!", ""))
        decomposed = unicodedata.normalize("NFD", word)
        return unicodedata.normalize("NFC", "".join(self.usual.get(c, c) for c in decomposed))

    def letters(self, form: str) -> list[tuple[str, tuple[str, ...]]]:
        """Each letter or listed group of a word's `form`, with its sounds. They join to `form`."""
        pieces = split_letters(form, self.table)
        letters, start = [], 0
        while start < len(pieces):
            for end in range(min(len(pieces), start + self._longest), start, -1):
                if (sounds := self._listed_sounds(pieces[start:end])) is not None:
                    break
            else:
                is_mute = is_silent(pieces[start][0]) and pieces[start][0] not in self.signs
                end, sounds = start + 1, () if is_mute else (visible(pieces[start]),)
            letters.append(("".join(pieces[start:end]), sounds))
            start = end
        return letters

    def sounds(self, form: str) -> tuple[str, ...]:
        return tuple(sound for _, sounds in self.letters(form) for sound in sounds)

    @cached_property
    def _read(self) -> dict[str, list[Word]]:
        return {}

    @cached_property
    def _listed(self) -> frozenset[str]:
        return frozenset("".join(self.table))

    @cached_property
    def _longest(self) -> int:
        return max(map(len, self.table), default=0)

    @cached_property
    def _capitals(self) -> re.Pattern[str]:
        """Matches the table's letters that have a capital in them, under any accents."""
        listed = sorted((each for each in self.table if each != lower(each)), key=len)[::-1]
        accented = [chr(code) for code in (*range(0xC0, 0x250), *range(0x1E00, 0x1F00))]
        listed += [each for each in accented if unicodedata.normalize("NFD", each)[0] in listed]
        return re.compile(f"({'|'.join(map(re.escape, listed)) or '(?!)'})")

    def _parts(self, text: str) -> list[str]:
        tokens = self.split(visible(text, joiners=True))
        return [part for token in tokens for part in split_notes(token)]

    def _tokens(self, text: str) -> Iterator[tuple[str, list[Word]]]:
        """Each token with its words. A full stop that ends a sentence is never a letter."""
        tokens = self.split(text)
        for place, typed in enumerate(tokens):
            token = typed
            if "." in self.signs and "." in token:
                following = next(filter(str.isalpha, "".join(tokens[place + 1 : place + 4])), "")
                if not following or (following.isupper() and following not in self._listed):
                    token = _CLOSING_STOP.sub("", token, count=1)
            if token not in self._read:
                self._read[token] = list(filter(None, map(self._word, self._parts(token))))
            yield typed, self._read[token]

    def _word(self, token: str) -> Word | None:
        if is_note(token) and token not in self.table:
            return Word("_".join(token.split()), [(SPOKEN_NOISE,)]) if is_noise(token) else None
        form = self.form(token)
        if has_letters(form) or (form in self.table and form.isalnum()):
            sounds = self.sounds(form)
            return Word(form, [sounds]) if sounds else None
        return Word(form, [(SPOKEN_NOISE,)]) if any(map(str.isnumeric, form)) else None

    def _listed_sounds(self, pieces: Sequence[str]) -> tuple[str, ...] | None:
        """The table's sounds for these letters. Accents that it does not list stay on the last."""
        written = visible("".join(pieces))
        if written in self.table:
            return self.table[written]
        decomposed = [unicodedata.normalize("NFD", visible(piece)) for piece in pieces]
        head, last = "".join(decomposed[:-1]), decomposed[-1]
        readings = [(head + last[:kept], last[kept:]) for kept in range(min(len(last), 5), 0, -1)]
        readings.append(("".join(p[:1] for p in decomposed), "".join(p[1:] for p in decomposed)))
        for bases, marks in readings:
            if sounds := self.table.get(letter := unicodedata.normalize("NFC", bases)):
                accented = unicodedata.normalize("NFC", sounds[-1] + marks)
                return (written,) if sounds == (letter,) else (*sounds[:-1], accented)
        return None

    def _losses(self, tokens: Sequence[str]) -> Iterator[str]:
        remedy = "List them in the table of letters to keep them."
        words = {token: self.form(token) for token in tokens if _is_spelt(token)}
        if noises := [each for each in tokens if (word := self._word(each)) and word.is_noise]:
            yield f"notes and numerals are not spelt out, and count as noise: {_some(noises)}"
        if self.usual:
            pairs = [f"{_named(rare)} as {_named(usual)}" for rare, usual in self.usual.items()]
            yield f"characters that look alike are read as one: {_some(pairs)}. {remedy}"
        dropped = {
            mark: f"{mark} in {token}"
            for token, form in reversed(words.items())
            for mark in self._dropped(token, form)
        }
        if dropped:
            yield f"these marks are given no sound: {_some(sorted(dropped.values()))}. {remedy}"
        if capitals := list(filter(self._loses_capital, words)):
            yield f"capitals inside words are read as small letters: {_some(capitals)}. {remedy}"
        alike: dict[tuple[str, ...], set[str]] = {}
        for form in words.values():
            alike.setdefault(self.sounds(form), set()).add(visible(form))
        if groups := [" = ".join(sorted(forms)) for forms in alike.values() if len(forms) > 1]:
            yield f"these words are spelt apart but get the same sounds: {_some(groups)}"

    def _dropped(self, token: str, form: str) -> set[str]:
        """The marks of a word that have no sound, but for plain punctuation around it."""
        inside = {text for text, sounds in self.letters(form) if not sounds} - self.table.keys()
        around = {each for each in token if is_sign(each) and each not in form}
        plain = {c for c in around if parts_words(c) or (is_silent(c) and not c.isascii())}
        # A hyphen is not plain: some spellings of West Africa write a tone so, beside the word.
        return inside | around - plain - set(_SENTENCE_SIGNS)

    def _loses_capital(self, token: str) -> bool:
        later = [each for each in token if each.isalpha()][1:]
        later = [each for each in later if each not in self._listed]
        return not token.isupper() and any(c.isupper() and c != lower(c) for c in later)


def _is_spelt(token: str) -> bool:
    return has_letters(token) and not is_note(token)


def _named(character: str) -> str:
    return f"{character} (U+{ord(character):04X})"


def _some(examples: Sequence[str]) -> str:
    more = f" and {len(examples) - _SHOWN} more" if len(examples) > _SHOWN else ""
    return ", ".join(examples[:_SHOWN]) + more
