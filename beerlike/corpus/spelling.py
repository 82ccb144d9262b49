"""From a transcript as it was typed to its words and their sounds, by their letters alone."""

import unicodedata
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Self

from beerlike.corpus.pronouncing import Word
from beerlike.formats.letters import STRESS_MARKS, LetterTable, split_letters
from beerlike.formats.lexicon import Entries
from beerlike.formats.segments import SPOKEN_NOISE
from beerlike.formats.typed import (
    has_letters,
    is_note,
    is_sign,
    look_alike,
    lower,
    split_notes,
    split_tokens,
    visible,
)
from beerlike.progress import log

# Inside a word these part its morphemes or syllables, or are a slip of the hand.
_SILENT = '-=_.,;…/\\"‿' + STRESS_MARKS
_SILENT_CATEGORIES = ("Pd", "Ps", "Pe", "Pi", "Pf")
_SENTENCE_SIGNS = '.,;!?…"¿¡。，、！？،؛؟।॥።፣፤'
_SHOWN = 8


@dataclass(frozen=True)
class Spelling:
    """How a language is written: which characters are its letters, and what they sound like.

    table: the user's own. signs: punctuation that serves as letters here, such as `?` for a glottal
    stop. usual: for a character that is typed in place of another, that other.
    """

    table: LetterTable = field(default_factory=dict)
    signs: str = ""
    usual: Mapping[str, str] = field(default_factory=dict)

    @classmethod
    def of(cls, texts: Iterable[str], table: LetterTable | None = None) -> Self:
        """The spelling that `texts` show. Warnings name each difference that its sounds lose."""
        tokens = Counter(part for text in texts for part in _parts(text))
        words = {token: count for token, count in tokens.items() if _is_spelt(token)}
        table = _in_small_letters(table or {})
        signs = _signs_in_words(words) | {each for each in "".join(table) if is_sign(each)}
        signs -= {each for each in signs if _is_silent(each) and not table.get(each)}
        signed = cls(table, "".join(sorted(signs)))
        forms = [signed.form(word) * count for word, count in words.items()]
        spelling = cls(table, signed.signs, _usual_characters("".join(forms), "".join(table)))
        for loss in spelling._losses(list(tokens)):
            log.warning("%s", loss)
        return spelling

    def words(self, text: str) -> list[Word]:
        """The words of `text`. Bare punctuation is none; a note or a numeral is spoken noise."""
        tokens = _parts(text)
        self._read.update({each: self._word(each) for each in tokens if each not in self._read})
        return [word for token in tokens if (word := self._read[token])]

    def entries(self, texts: Iterable[str]) -> Entries:
        """A lexicon of all that has a sound in `texts`, each word as it was typed."""
        tokens = sorted({token for text in texts for token in split_tokens(text)})
        sounds = {
            "_".join(token.split()): sum((word.pronunciations[0] for word in self.words(token)), ())
            for token in tokens
        }
        return {token: [each] for token, each in sounds.items() if each}

    def form(self, word: str) -> str:
        """The word in its usual, small letters, without the punctuation around it."""
        word = "".join(each if each in self._listed else each.lower() for each in visible(word))
        word = word[:-1] + "ς" if word[1:].endswith("σ") and "σ" not in self.usual else word
        edges = "".join(each for each in word if is_sign(each) and each not in self.signs)
        # No sentence puts these before a word, so there they are a glottal stop and a click.
        word = word.rstrip(edges).lstrip(edges.replace("?", "").replace("!", ""))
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
                end, sounds = start + 1, () if _is_silent(pieces[start]) else (pieces[start],)
            letters.append(("".join(pieces[start:end]), sounds))
            start = end
        return letters

    def sounds(self, form: str) -> tuple[str, ...]:
        return tuple(sound for _, sounds in self.letters(form) for sound in sounds)

    @cached_property
    def _read(self) -> dict[str, Word | None]:
        return {}

    @cached_property
    def _listed(self) -> frozenset[str]:
        return frozenset("".join(self.table))

    @cached_property
    def _longest(self) -> int:
        return max(map(len, self.table), default=0)

    def _word(self, token: str) -> Word | None:
        if is_note(token):
            return Word("_".join(token.split()), [(SPOKEN_NOISE,)]) if has_letters(token) else None
        form = self.form(token)
        if has_letters(form) or (form in self.table and form.isalnum()):
            sounds = self.sounds(form)
            return Word(form, [sounds]) if sounds else None
        return Word(form, [(SPOKEN_NOISE,)]) if any(map(str.isnumeric, form)) else None

    def _listed_sounds(self, pieces: Sequence[str]) -> tuple[str, ...] | None:
        """The table's sounds for these letters. Accents that it does not list stay on the last."""
        written = "".join(pieces)
        if written in self.table:
            return self.table[written]
        decomposed = [unicodedata.normalize("NFD", piece) for piece in pieces]
        bases = "".join(piece[0] for piece in decomposed)
        if not (sounds := self.table.get(bases)):
            return None
        if sounds == (bases,):
            return (written,)
        marks = "".join(piece[1:] for piece in decomposed)
        return *sounds[:-1], unicodedata.normalize("NFC", sounds[-1] + marks)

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
            alike.setdefault(self.sounds(form), set()).add(form)
        if groups := [" = ".join(sorted(forms)) for forms in alike.values() if len(forms) > 1]:
            yield f"these words are spelt apart but get the same sounds: {_some(groups)}"

    def _dropped(self, token: str, form: str) -> set[str]:
        """The marks of a word that have no sound, but for plain punctuation around it."""
        inside = {text for text, sounds in self.letters(form) if not sounds} - self.table.keys()
        around = {each for each in token if is_sign(each) and each not in form}
        plain = {each for each in around if unicodedata.category(each) in _SILENT_CATEGORIES}
        # Some spellings of West Africa write a tone as a hyphen beside the word.
        return inside | around - (plain - {"-"}) - set(_SENTENCE_SIGNS)

    def _loses_capital(self, token: str) -> bool:
        later = [each for each in token if each.isalpha()][1:]
        return not token.isupper() and any(c.isupper() and c not in self._listed for c in later)


def _parts(text: str) -> list[str]:
    return [part for token in split_tokens(visible(text)) for part in split_notes(token)]


def _is_spelt(token: str) -> bool:
    return has_letters(token) and not is_note(token)


def _is_silent(letter: str) -> bool:
    return letter[0] in _SILENT or unicodedata.category(letter[0]) in _SILENT_CATEGORIES


def _in_small_letters(table: LetterTable) -> LetterTable:
    """A capital is kept only where the table gives its small letter another sound."""
    small: LetterTable = {}
    for letter, sounds in table.items():
        if lower(letter) not in table:
            small[lower(letter)] = (lower(letter),) if sounds == (letter,) else sounds
        elif letter == lower(letter) or table[lower(letter)] != sounds:
            small[letter] = sounds
    return small


def _signs_in_words(words: Mapping[str, int]) -> set[str]:
    """The signs that stand inside words too often to be punctuation with a space left out."""
    inside: Counter[str] = Counter()
    anywhere: Counter[str] = Counter()
    for word, count in words.items():
        signs = "".join(filter(is_sign, word))
        anywhere.update(dict.fromkeys(signs, count))
        inside.update(dict.fromkeys(filter(is_sign, word.strip(signs)), count))
    return {sign for sign, count in inside.items() if 5 * count >= anywhere[sign]}


def _usual_characters(text: str, listed: str) -> dict[str, str]:
    """Of characters that look alike, one that the table lists is usual, or else the commonest."""
    counts = Counter(unicodedata.normalize("NFD", text))
    listed = unicodedata.normalize("NFD", listed)
    first: dict[str, str] = {}
    for each in [*listed, *sorted(counts, key=lambda each: (-counts[each], each))]:
        first.setdefault(look_alike(each), each)
    usual = {each: first[look_alike(each)] for each in sorted(counts) if each not in listed}
    return {rare: common for rare, common in usual.items() if rare != common}


def _named(character: str) -> str:
    return f"{character} (U+{ord(character):04X})"


def _some(examples: Sequence[str]) -> str:
    more = f" and {len(examples) - _SHOWN} more" if len(examples) > _SHOWN else ""
    return ", ".join(examples[:_SHOWN]) + more
