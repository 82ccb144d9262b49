"""What a text shows of its spelling: which signs, capitals and apostrophes are letters in it.

Each function takes the text's words as they were typed, with their counts.
"""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence

from beerlike.formats.letters import STRESS_MARKS, LetterTable
from beerlike.formats.typed import (
    APOSTROPHES,
    INNER_STOPS,
    is_sign,
    look_alike,
    lower,
    parts_words,
)

# Inside a word these part its morphemes or syllables, or are a slip of the hand.
_SILENT = '-=_.,;/\\"‿' + STRESS_MARKS + INNER_STOPS
_SILENT_CATEGORIES = ("Pd", "Ps", "Pe", "Pi", "Pf")
# A click typed as a sign: `#a`, `n/a`, `a//a` or `ju/'a`. `/ba/` is a word in slashes.
_CLICK = re.compile(r"""(?:^["«“(]?[gnGN]?|(?<=[^\W\d_])(?=//|/['’]))([#/|‖‡≠ǂ])\1?['’]?[^\W\d_]""")
# Capitals that stand for more than one small letter, and those letters, the likeliest first.
_SMALL = {"I": "ıi", "Ð": "ðđɖ", "Đ": "đɖð", "Ɖ": "ɖđð", "Σ": "σʃ", "Ʃ": "ʃσ", "Ɩ": "ɩı"}
_OPENING_QUOTE = re.compile(r"""["«“(¿¡]?['‘](?=[^\W\d_])""")
_CLOSING_QUOTE = re.compile(r"""([.,!?…]?)['’](?=[.,;:!?…"»”)]{0,4}$)""")
_FEWEST_WORDS = 3


def is_silent(character: str) -> bool:
    """Whether it has no sound inside a word, unless a table gives it one."""
    is_bracket = unicodedata.category(character) in _SILENT_CATEGORIES
    return character not in APOSTROPHES and (
        character in _SILENT or is_bracket or parts_words(character)
    )


def letter_signs(words: Mapping[str, int], table: LetterTable) -> str:
    """The signs that the table gives a sound, that begin words as clicks do, or that stand inside
    words too often to be punctuation with a space left out."""
    inside: Counter[str] = Counter()
    anywhere: Counter[str] = Counter()
    opening: Counter[str] = Counter()
    closing: Counter[str] = Counter()
    for word, count in words.items():
        signs = "".join(filter(is_sign, word))
        anywhere.update(dict.fromkeys(signs, count))
        inside.update(dict.fromkeys(filter(is_sign, word.strip(signs)), count))
        opening.update({click[1]: count} if (click := _CLICK.search(word)) else {})
        closing[word.rstrip('.,;:!?"»”)')[-1:]] += count
    found = {sign for sign, count in inside.items() if 5 * count >= anywhere[sign]}
    found = {sign for sign in found.union(filter(is_sign, "".join(table))) if not is_silent(sign)}
    found |= {sign for sign, count in opening.items() if count > 2 * closing[sign]}
    found |= {each for each, sounds in table.items() if sounds and not each[1:] and is_sign(each)}
    return "".join(sorted(found))


def listed_letters(table: LetterTable, words: Mapping[str, int]) -> LetterTable:
    """The table with only those capitals that are letters of their own, and any that it lacks.

    Such a capital is given a sound that its small letter is not, or stands inside words. A group,
    such as `Sh`, that the text has only in small letters is taken to mean those.
    """
    mixed = [word for word in words if not word.isupper() or not word[2:]]
    text, inner = " ".join(words), " ".join(_after_first_letter(word) for word in mixed)
    found: LetterTable = {}
    for letter, sounds in table.items():
        small, is_renamed = lower(letter), sounds not in ((letter,), (lower(letter),))
        if small in table:
            is_own = table[small] != sounds and (is_renamed or letter in inner)
        elif is_renamed:
            is_own = not letter[1:] or letter in text
        else:
            is_own = sounds == (letter,) and letter in inner
        if is_own or letter == small:
            found[letter] = sounds
        elif small not in table:
            found[small] = sounds if is_renamed else (small,)
    listed = {*table, *"".join(found)}
    capitals = {each for each in inner if each != lower(each) and not each.islower()} - listed
    for capital in sorted(c for c in capitals if unicodedata.normalize("NFD", c)[0] not in listed):
        having = [word for word in mixed if capital in _after_first_letter(word)]
        has_pair = any(word.replace(capital, lower(capital)) in words for word in having)
        if 2 * inner.count(capital) >= text.count(capital) and (
            has_pair or len(having) >= _FEWEST_WORDS
        ):
            found[capital] = (capital,)
    return found


def small_letters(text: str) -> dict[int, str]:
    """For each capital of `text` that has several small letters, the one that `text` uses."""
    used = set(text) | ({"ı"} if "İ" in text else set())
    found = {capital: [each for each in _SMALL[capital] if each in used] for capital in _SMALL}
    return {ord(c): own[0] for c, own in found.items() if own and own[0] != c.lower()}


def quoted_tokens(lines: Iterable[Sequence[str]], table: LetterTable) -> dict[str, str]:
    """The tokens whose apostrophe opens or closes a quotation, each with the token without it.

    Where apostrophes are letters too, a pair is a quotation only if it closes after a stop.
    """
    sure: dict[str, str] = {}
    paired: dict[str, str] = {}
    pairs, letters = 0, 0
    for line in lines:
        opened: list[str] = []
        for token in line:
            opened += [token] if _OPENING_QUOTE.match(token) else []
            letters += bool(re.search(rf"\w[{APOSTROPHES}]\w", token))
            if closing := _CLOSING_QUOTE.search(token):
                found = sure if closing[1] else paired
                pairs, letters = pairs + bool(opened), letters + (not opened and not closing[1])
                if opened or closing[1]:
                    found[token] = _CLOSING_QUOTE.sub(r"\1", token, count=1)
                for first in opened[-1:]:
                    found[first] = re.sub("['‘]", "", found.get(first, first), count=1)
                    del opened[-1]
        letters += len(opened)
    is_letter = 4 * letters > pairs or any(each in APOSTROPHES for each in "".join(table))
    return sure if is_letter else paired | sure


def usual_characters(forms: Mapping[str, int], listed: str) -> dict[str, str]:
    """Of characters that look alike, one that the table lists is usual, or else the commonest."""
    counts: Counter[str] = Counter()
    for form, count in forms.items():
        for each in unicodedata.normalize("NFD", form):
            counts[each] += count
    listed = unicodedata.normalize("NFD", listed)
    first: dict[str, str] = {}
    for each in [*listed, *sorted(counts, key=lambda each: (-counts[each], each))]:
        first.setdefault(look_alike(each), each)
    usual = {each: first[look_alike(each)] for each in sorted(counts) if each not in listed}
    # No program curls an apostrophe both ways after a letter, so a person meant two letters.
    if all(any(mark in form[1:] for form in forms) for mark in "‘’"):
        usual.pop("’" if first["'"] == "‘" else "‘", None)
    return {rare: common for rare, common in usual.items() if rare != common}


def _after_first_letter(word: str) -> str:
    return re.sub(r"^[\W\d_]*\w|[-.'’=/]\w", "", word)
