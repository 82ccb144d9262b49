"""The letters that a transcriber writes with, and the way between text and their numbers."""

import unicodedata
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Self

from beerlike.choices import SILENCE
from beerlike.corpus.pronouncing import Word
from beerlike.corpus.spelling import Spelling
from beerlike.formats.segments import SPOKEN_NOISE
from beerlike.formats.typed import visible

SPACE = 0
"""The letter that stands before, between and after words, and takes in any pause there."""

_VIRAMA = 9  # Its canonical combining class.


class Letter(NamedTuple):
    """What is written for one step of speech, and its sounds. A hyphen, for one, has none."""

    written: str
    sounds: tuple[str, ...]

    @property
    def base(self) -> str:
        """Its sounds without their accents and tones: `a` for `á` and for `a55`."""
        return " ".join(_parted(sound)[0] for sound in self.sounds)

    @property
    def marks(self) -> str:
        """What `base` leaves out."""
        return "".join(_parted(sound)[1] for sound in self.sounds)


_SPACE = Letter(" ", (SILENCE,))
_NOISE = Letter("", (SPOKEN_NOISE,))


@dataclass(frozen=True)
class Alphabet:
    """Letters by number, from SPACE on. One that writes nothing stands for notes and numerals."""

    letters: tuple[Letter, ...]

    @classmethod
    def of(cls, spelling: Spelling, texts: Iterable[str]) -> Self:
        words = {word.text: word for text in texts for word in spelling.words(text)}
        found = {letter for word in words.values() for letter in _letters(spelling, word)}
        return cls((_SPACE, *sorted(found)))

    def __len__(self) -> int:
        return len(self.letters)

    def spell(self, spelling: Spelling, word: Word) -> list[int] | None:
        """The numbers of a word's letters; None if the alphabet lacks one."""
        try:
            return [self._numbers[letter] for letter in _letters(spelling, word)]
        except KeyError:
            return None

    def text(self, numbers: Iterable[int]) -> str:
        written = "".join(self.letters[number].written for number in numbers)
        return unicodedata.normalize("NFC", " ".join(written.split()))

    def traits(self) -> list[list[int]]:
        """For each letter, numbers for itself, its base and its marks, which others may share."""
        numbers: dict[tuple[str, object], int] = {}
        return [
            [
                numbers.setdefault(trait, len(numbers))
                for trait in (("letter", letter), ("base", letter.base), ("marks", letter.marks))
            ]
            for letter in self.letters
        ]

    @cached_property
    def _numbers(self) -> dict[Letter, int]:
        return {letter: number for number, letter in enumerate(self.letters)}


def spaced(words: Iterable[Sequence[int]]) -> list[int]:
    """The letters of a phrase, with a space before, between and after its words."""
    return [SPACE, *(letter for word in words for letter in (*word, SPACE))]


def _letters(spelling: Spelling, word: Word) -> Iterator[Letter]:
    if word.is_noise:
        yield _NOISE
        return
    for written, sounds in spelling.letters(word.text):
        if sounds != (visible(written),) or written in spelling.table:
            yield Letter(written, sounds)
            continue
        for part in _syllable_parts(written):
            yield Letter(
                part, () if unicodedata.combining(part[0]) == _VIRAMA else (visible(part),)
            )


def _syllable_parts(written: str) -> list[str]:
    """Vowel signs and Hangul's jamo follow each other in time, while accents go with a letter."""
    if "가" <= written[0] <= "힣":
        return list(unicodedata.normalize("NFD", written))
    parts = [written[0]]
    for character in written[1:]:
        is_mark = unicodedata.category(character)[0] == "M"
        if is_mark and unicodedata.combining(character) in (0, _VIRAMA):
            parts.append("")
        parts[-1] += character
    return parts


def _parted(sound: str) -> tuple[str, str]:
    base, marks = "", ""
    for each in unicodedata.normalize("NFD", sound):
        if not base or unicodedata.category(each) in ("Ll", "Lu", "Lo", "Mc"):
            base += each
        else:
            marks += each
    return base, marks
