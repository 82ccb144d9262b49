"""The words of a text as strings of sounds, and what each of those may sound like."""

import re
import unicodedata
from collections import Counter
from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from typing import TypeAlias

from beerlike.choices import SILENCE
from beerlike.corpus.phone_set import VOWELS, broad
from beerlike.corpus.spelling import Spelling
from beerlike.errors import BeerlikeError
from beerlike.formats.letters import read_letters
from beerlike.formats.more_text import read_more_text
from beerlike.formats.segments import SPOKEN_NOISE
from beerlike.formats.typed import look_alike
from beerlike.progress import log

WordList: TypeAlias = Mapping[tuple[str, ...], int]
"""How often the text has each word."""

MOST_SOUNDS = 200
_TONES = re.compile("[\u0300\u0301\u0302\u0304\u030b\u030c\u030f\u1dc4-\u1dc9˥-˩¹²³⁴⁵1-5]")
# Letters that spellings use otherwise than IPA does, and sounds that the network has not learnt.
_READINGS = {"y": "j y ɨ", "c": "k tʃ ts c", "j": "j dʒ ʒ x", "x": "x ʃ", "q": "q k"}
_READINGS |= dict.fromkeys("'’ʼʻ?7ꞌ", "ʔ") | dict.fromkeys("ǀǁǂǃ!|/", "k") | {"ʘ": "p", "ñ": "ɲ"}
_READINGS |= {"š": "ʃ", "ž": "ʒ", "č": "tʃ", "ǰ": "dʒ", "ö": "ø o", "ü": "y u", "ä": "æ ə a"}
# How the Unicode names of letters spell some sounds.
_NAMED = {"sh": "ʃ", "zh": "ʒ", "ch": "tʃ", "ng": "ŋ", "ny": "ɲ", "ts": "ts", "y": "j", "c": "tʃ"}


def read_word_list(text: str | PathLike[str], letters: str | PathLike[str] | None) -> WordList:
    """The files of `--text` and `--letters`. The network hears no tone, so none is kept."""
    lines = read_more_text(Path(text))
    spelling = Spelling.of(lines, read_letters(Path(letters)) if letters else None)
    spelt = Counter(
        word.pronunciations[0]
        for line in lines
        for word in spelling.words(line)
        if not word.is_noise
    )
    sounds = {sound for word in spelt for sound in word}
    if len(bare := set(map(_toneless, sounds))) > MOST_SOUNDS:
        raise BeerlikeError(
            f"{text}: has {len(bare)} different letters, and the limit is {MOST_SOUNDS}. Give the "
            "words in an alphabet, or give --letters a table of their sounds."
        )
    # An accent is a tone only if the text also has the letter without it, or with another.
    kinds = Counter(map(_toneless, sounds))
    written = {e: _toneless(e) if kinds[_toneless(e)] > 1 else e for e in sounds}
    unknown = sorted(e for e in sounds if not readings(e) or e in (SILENCE, SPOKEN_NOISE))
    words: Counter[tuple[str, ...]] = Counter()
    for word, count in spelt.items():
        if own := tuple(written[sound] for sound in word if sound not in unknown):
            words[own] += count
    remedy = "Give --letters a table with their sounds in IPA."
    if not spelt:
        raise BeerlikeError(f"{text}: has no words. Give a word list or a text in the language.")
    if 2 * len(unknown) > len(sounds) or not any(
        readings(e)[0][0] in VOWELS for w in words for e in w
    ):
        raise BeerlikeError(f"{text}: its letters do not show how it sounds, or no vowel. {remedy}")
    if unknown:
        log.warning("%s: these letters are passed over: %s. %s", text, " ".join(unknown), remedy)
    return dict(words.most_common())


def readings(sound: str) -> list[tuple[str, ...]]:
    """What a sound or a letter may be, each in the network's PHONES. None, if nothing shows it."""
    sound = _toneless(sound).lower()
    if listed := _READINGS.get(sound) or _READINGS.get(sound.rstrip("ːʰʷʲ:")):
        return [(phone,) for phone in listed.split()]
    base = unicodedata.normalize("NFD", sound)[:1]
    found = broad([sound]) or broad(["".join(map(look_alike, sound))] * base.isascii())
    found = found or broad([look_alike(base)] * (look_alike(base) in "ɛɔəɣɪʊ")) or _by_name(base)
    return [found] if found else []


def _by_name(letter: str) -> tuple[str, ...]:
    """The sound that a letter is called after: KA, EM or OMEGA."""
    name = unicodedata.name(letter or " ", "").split(" WITH ")[0]
    if not re.search("LETTER|VOWEL SIGN|CHARACTER", name) or name.endswith("SIGN"):
        return ()
    name = re.sub("^e(?=[flmnrs]$)|^i(?=e$)", "", name.rpartition(" ")[2].lower())
    return broad([_NAMED.get(name[:2]) or _NAMED.get(name[:1]) or name[:1]])


def _toneless(sound: str) -> str:
    return (
        unicodedata.normalize("NFC", _TONES.sub("", unicodedata.normalize("NFD", sound))) or sound
    )
