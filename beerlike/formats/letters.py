"""The letters of a word, and the table in which a user says what a spelling's letters sound like.

ng           # one sound, under its own name
sh  ʃ        # one sound
x   k s      # two
h   -        # none
"""

import re
import unicodedata
from collections.abc import Container
from pathlib import Path
from typing import TypeAlias

from beerlike.errors import BeerlikeError
from beerlike.formats.columns import Line, read_columns, title_lines
from beerlike.formats.typed import APOSTROPHES, visible

LetterTable: TypeAlias = dict[str, tuple[str, ...]]
"""The sounds of each letter or group of letters; a silent one has none."""

STRESS_MARKS = "ˈˌ"
LONGEST_GROUP = 12
ENCLOSED = re.compile(r"/([^/]+)/|\[([^\[\]]+)\]")
"""Sounds between slashes or square brackets."""

_TIES = "\u0361\u035c"
_JOINERS = "\u200c\u200d"
_NASAL_ONSETS = "ᵐᶬⁿᶯᶮᵑᶰ"
_VOWELS = "aeiouyæøœɐɑɒɔəɘɛɜɤɨɪɯɵʉʊʌʏ"
# Unicode calls these modifiers, but they are written as letters in their own right.
_OWN_LETTERS = APOSTROPHES + STRESS_MARKS + "ʻʽʾʿー々ゝゞๆໆ"
_NO_SOUND = ("-", "∅", "NULL")
_ARROWS = ("=", "->", "→", ">", ":")
# `#`, `//` and their like are letters too, so they begin a comment only before a word.
_COMMENT = re.compile(r"(?:[#%;]+|//)\s*(?:[^\W\d_]{3}|[-=#*]{3}|(?:[^\s#]+ +){2}\w\w)|##+$|sep=.$")
# A letter in a grammar's brackets, or joined to its sound: `<sh> ʃ` and `sh=ʃ`.
_DRESSED = re.compile(r"^[<⟨‹](\S+?)[>⟩›]|^(\w+)(?:=|->|→)(?=[\w/\[]\S*$)")
_HEADING = re.compile(r"(letter|grapheme|spelling|orth(ography)?|character)s?", re.IGNORECASE)
_SOUND_HEADING = re.compile(r"sounds?|phon\w*|ipa|pron\w*", re.IGNORECASE)


def split_letters(word: str, apart: Container[str] = ()) -> list[str]:
    """The word in pieces, each a letter with all that modifies it, as in IPA: `t͡sʰ`, `ᵐb`, `aː˥˩`.

    Digits after a letter are its tone, but for a lone 7, which many spellings use for a glottal
    stop. Any other sign is a piece of its own, and so is each character in `apart`.
    """
    letters: list[str] = []
    is_open = False  # The last piece waits for its letter, as after a tie bar.
    for place, character in enumerate(word):
        follows_letter = bool(letters) and letters[-1][0].isalpha()
        follows_letter = follows_letter and letters[-1] not in STRESS_MARKS
        if letters and (unicodedata.category(character)[0] == "M" or character in _JOINERS):
            letters[-1] += character
            is_open = is_open or character in _TIES
        elif is_open and character.isalpha():
            letters[-1] += character
            is_open = False
        elif letters[-1:] == [character] and character in "/|":
            letters[-1] += character  # The lateral click, as a keyboard has it.
        elif character in apart or not _modifies(word, place):
            letters.append(character)
            is_open = False
        elif follows_letter and not _is_nasal_onset(word, place):
            letters[-1] += character
        else:
            letters.append(character)
            is_open = unicodedata.category(character) == "Lm"
    return letters


def read_letters(path: Path | str) -> LetterTable:
    """A table of a spelling's sounds. It need list only the letters that are not one sound each."""
    rows, columns = _below_headings(read_columns(path, _COMMENT))
    # Further columns hold examples or remarks.
    lines = [
        (number, " ".join(cells[at] for at in columns if at < len(cells))) for number, cells in rows
    ]
    lines = [(number, re.split(r"\s#\s+\S", line)[0]) for number, line in lines]
    listed = re.split(r"\s#\s+\w\w", " ".join(cell for row in rows for cell in row.cells))[0]
    alphabet = re.findall(r"[^\s,;]+", listed)
    if len(rows) == 1 and len(alphabet) > 4 and not ENCLOSED.search(listed):
        lines = [(rows[0].line, letter) for letter in alphabet]
    found = [(n, e) for n, line in lines if (e := _DRESSED.sub(r"\1\2 ", visible(line)).split())]
    found = found[title_lines([fields for _, fields in found], path) :]
    # A colon is a mark of length, unless it follows every letter and no sound is long.
    has_colons = all(e[1:] and e[0][1:].endswith(":") for _, e in found)
    has_colons = has_colons and not all(e[-1].endswith((":", "ː", e[0][0] * 2)) for _, e in found)
    table: LetterTable = {}
    for number, (letter, *written) in found:
        letter = letter[:-1] if has_colons else letter
        written = written[1:] if written[1:] and written[0] in _ARROWS else written
        # After sounds in brackets comes an example.
        text = re.sub(r"(?<=\w[/\]]) +\w.*", "", " ".join(written))
        said = ENCLOSED.sub(r"\1\2", text).split()
        sounds = tuple(each for each in said if each not in _NO_SOUND) if written else (letter,)
        if len(letter) > LONGEST_GROUP:
            raise BeerlikeError(
                f"{path}, line {number}: '{letter:.30}' is longer than the limit of "
                f"{LONGEST_GROUP} characters. Write a letter or a group such as 'ng' on each line."
            )
        if table.setdefault(letter, sounds) != sounds:
            raise BeerlikeError(
                f"{path}, line {number}: '{letter}' already sounds '{' '.join(table[letter])}'. "
                "Keep one line for it."
            )
    if not table:
        raise BeerlikeError(
            f"{path}: lists no letters. Write a letter or a group such as 'ng' on each line, "
            "and then its sounds if they have other names."
        )
    return table


def _below_headings(rows: list[Line]) -> tuple[list[Line], tuple[int, int]]:
    """The rows after any title and headings, and the columns of the letters and of the sounds."""
    for place, (_, cells) in enumerate(rows[:5]):
        names = [(cell.split() or [""])[0] for cell in cells]
        if found := [at for at, name in enumerate(names) if _HEADING.fullmatch(name)]:
            sounds = (at for at, name in enumerate(names) if _SOUND_HEADING.fullmatch(name))
            return rows[place + 1 :], (found[0], next(sounds, found[0] + 1))
    return rows, (0, 1)


def _modifies(word: str, place: int) -> bool:
    character = word[place]
    if character == "7":
        return any(each.isdigit() for each in word[place - 1 : place] + word[place + 1 : place + 2])
    is_modifier = unicodedata.category(character) in ("Lm", "Sk") or character == ":"
    return character.isdigit() or (is_modifier and character not in _OWN_LETTERS)


def _is_nasal_onset(word: str, place: int) -> bool:
    """A raised nasal belongs to the consonant after it, if there is one."""
    following = unicodedata.normalize("NFD", word[place + 1 : place + 2])[:1]
    return word[place] in _NASAL_ONSETS and following.isalpha() and following not in _VOWELS
