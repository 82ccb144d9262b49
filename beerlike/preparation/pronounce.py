"""Predict the pronunciations of a language's words, with eSpeak NG or Epitran."""

import logging
import re
from collections.abc import Sequence
from types import ModuleType

from beerlike.corpus.phone_set import VOWELS, broad
from beerlike.errors import BeerlikeError, import_extra

_ESPEAK_VOICES = {"en": "en-us", "fr": "fr-fr", "pt": "pt-br"}
# eSpeak NG 1.51 has no voice for these, or writes something other than their IPA.
_EPITRAN_CODES = {
    "kab": "kab-Latn",
    "lg": "lug-Latn",
    "mn": "mon-Cyrl-bab",
    "mt": "mlt-Latn",
    "rw": "kin-Latn",
}
# Their writing shows neither the words' edges nor all their sounds.
_UNPRONOUNCED = ("ja", "th", "yue", "zh")


def pronounce(words: Sequence[str], locale: str) -> dict[str, list[tuple[str, ...]]]:
    """A lexicon in the broad phone set, without the words that cannot be predicted.

    locale: as Common Voice names it, such as `de` or `sv-SE`.
    """
    language = locale.partition("-")[0]
    if language in _UNPRONOUNCED or not words:
        return {}
    if language in _EPITRAN_CODES:
        epitran = _extra("epitran").Epitran(_EPITRAN_CODES[language])
        narrow = [_affricates_joined(epitran.transliterate(word)) for word in words]
    else:
        narrow = _espeak(words, _ESPEAK_VOICES.get(language, language))
    pairs = ((word, broad(phones, locale)) for word, phones in zip(words, narrow, strict=True))
    return {word: _variants(word, phones) for word, phones in pairs if phones}


def _variants(word: str, phones: tuple[str, ...]) -> list[tuple[str, ...]]:
    """A word of one consonant, such as Czech `v`, is read out as the letter's name."""
    consonants = tuple(phone for phone in phones if phone not in VOWELS)
    return [phones, consonants] if len(word) == 1 and consonants not in ((), phones) else [phones]


def _affricates_joined(ipa: str) -> list[str]:
    """The characters of `ipa`, with those that a tie bar joins as one."""
    return re.findall(".(?:\u0361.)?", ipa)


def _espeak(words: Sequence[str], voice: str) -> list[list[str]]:
    backend = _extra("phonemizer.backend").EspeakBackend
    if not backend.is_available():
        raise BeerlikeError(
            "predicting pronunciations needs the program eSpeak NG, which was not found. "
            "Install it; on Debian, the package is espeak-ng."
        )
    if not backend.is_supported_language(voice):
        return [[] for _ in words]
    separator = _extra("phonemizer.separator").Separator(phone=" ", word="\t")
    quiet = logging.Logger("phonemizer", logging.ERROR)
    lines = backend(voice, logger=quiet).phonemize(list(words), separator=separator, strip=True)
    # A word that it reads as another language's is marked, as in "(en)".
    return [[] if "(" in line or "?" in line else line.split() for line in lines]


def _extra(module: str) -> ModuleType:
    # Epitran gives the root logger a handler, which would print each of our lines twice.
    handlers = list(logging.root.handlers)
    try:
        return import_extra(module, extra="g2p", purpose="predicting pronunciations")
    finally:
        logging.root.handlers[:] = handlers
