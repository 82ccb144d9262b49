"""A typed query: IPA to seek in the sound, or a spelling to seek in a transcript."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterator
from difflib import SequenceMatcher

import numpy as np

from beerlike.choices import SILENCE
from beerlike.corpus.phone_set import AFFRICATES, PHONES, broad
from beerlike.errors import BeerlikeError
from beerlike.formats.segments import SPOKEN_NOISE, Alignment, Segment
from beerlike.formats.typed import outline, plain_words, visible
from beerlike.searching.index import Hit, Index, as_bytes

MOST_CHARACTERS = 200
LEAST_LIKENESS = 0.6
# With the stretching that a match allows, a sound may last from 40 to 160 ms.
_ROWS_OF_A_SOUND, _ROWS_FOR_LENGTH = 4, 2
# What keyboards and spellings put for letters of the IPA.
_RESPELT = str.maketrans(
    {":": "ː", "?": "ʔ", "ε": "ɛ", "γ": "ɣ", "φ": "ɸ", "ǝ": "ə", "ɩ": "ɪ", "ɷ": "ʊ"}
    | {"ʦ": "ts", "ʣ": "dz", "ʧ": "tʃ", "ʤ": "dʒ"}
)


def checked(text: str) -> str:
    """`text` without what cannot be seen, if it is fit to be sought."""
    if len(text) > MOST_CHARACTERS:
        raise BeerlikeError(f"--text has {len(text)} characters. Give at most {MOST_CHARACTERS}.")
    if not any(each.isalnum() for each in visible(text)):
        raise BeerlikeError(f"--text {text!r} has no letters. Give a word.")
    return visible(text)


def typed_sounds(text: str) -> list[tuple[str, bool]]:
    """The PHONES of typed IPA, each with whether it is long. Tone and stress are passed over."""
    letters = unicodedata.normalize("NFD", text.lower().translate(_RESPELT))
    letters = letters.replace("c\u0327", "ç").replace("\u0361", "").replace("\u035c", "")
    sounds: list[tuple[str, bool]] = []
    for letter in re.findall("|".join([*AFFRICATES, "."]), letters):
        found = broad([letter])
        if not found and unicodedata.category(letter[0]) in ("Ll", "Lu", "Lo"):
            raise BeerlikeError(
                f"--text {text}: '{letter}' is not among the IPA letters that can be sought. Type "
                "the nearest sound. A spelling can be sought in a result of `beerlike transcribe`."
            )
        if sounds and (letter == "ː" or found == (sounds[-1][0],)):
            sounds[-1] = sounds[-1][0], True
        else:
            sounds += [(sound, False) for sound in found]
    if not sounds:
        raise BeerlikeError(f"--text {text}: has no sounds. Give a word in IPA.")
    return sounds


def sounded(sounds: list[tuple[str, bool]], index: Index) -> np.ndarray:
    """Rows to seek, in which each sound is the mean of the rows where the index has heard it."""
    places = [PHONES.index(sound) for sound, _ in sounds]
    counts = [_ROWS_OF_A_SOUND + _ROWS_FOR_LENGTH * is_long for _, is_long in sounds]
    return as_bytes(np.array(index.phones)[np.repeat(places, counts)])


def spelt_hits(text: str, words: Alignment) -> Iterator[Hit]:
    """The runs of `words` that are spelt like `text` and do not overlap, the likest first.

    A draft may have split a word or joined two, so a run may have a word more or less.
    """
    sought = _key(text)
    matcher, count = SequenceMatcher(None, "", sought, autojunk=False), len(sought.split())
    labels = {word.label for row in words.values() for word in row}
    keys = {label: _key(label) for label in labels}
    runs: dict[str, list[tuple[str, list[Segment]]]] = defaultdict(list)
    for name, row in words.items():
        said = [word for word in row if word.label not in ("", SILENCE)]
        for length in range(max(count - 1, 1), count + 2):
            for run in zip(*(said[skip:] for skip in range(length)), strict=False):
                if all(word.label != SPOKEN_NOISE for word in run):
                    runs[" ".join(keys[word.label] for word in run)].append((name, list(run)))

    def likeness(key: str) -> float:
        matcher.set_seq1(key)
        hopeful = matcher.real_quick_ratio() >= LEAST_LIKENESS <= matcher.quick_ratio()
        return matcher.ratio() if hopeful else 0.0

    scores = {key: score for key in runs if (score := likeness(key)) >= LEAST_LIKENESS}
    taken: set[tuple[str, Segment]] = set()
    for key in sorted(scores, key=lambda key: -scores[key]):
        for name, found in runs[key]:
            if taken.isdisjoint(own := [(name, word) for word in found]):
                taken.update(own)
                yield Hit(name, found[0].start, found[-1].end, scores[key])


def _key(text: str) -> str:
    """Small letters, with their marks apart, so that a wrong tone costs less than a wrong vowel."""
    return outline(" ".join(plain_words(text)))
