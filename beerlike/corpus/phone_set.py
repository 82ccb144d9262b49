"""One broad set of IPA symbols for all source languages, and the way into it from narrower ones.

Length, tone, nasality, aspiration and secondary articulations are dropped: pronunciations that a
program predicts mark them in some languages and not in others, so a network could only learn to
tell the languages apart by them.
"""

import unicodedata
from collections.abc import Iterable

VOWELS = ("i", "ɪ", "y", "ɨ", "ɯ", "u", "ʊ", "e", "ø", "ə", "o", "ɛ", "ɔ", "æ", "a")
AFFRICATES = ("ts", "dz", "tʃ", "dʒ")
CONSONANTS = (
    *("p", "b", "t", "d", "ʈ", "ɖ", "c", "ɟ", "k", "ɡ", "q", "ʔ"),
    *("m", "n", "ɳ", "ɲ", "ŋ"),
    *("f", "v", "β", "θ", "ð", "s", "z", "ʃ", "ʒ", "ç", "x", "ɣ", "ʁ", "ħ", "ʕ", "h", "ɬ"),
    *("r", "ɹ", "l", "ɭ", "ʎ", "j", "w"),
    *AFFRICATES,
)
PHONES = (*VOWELS, *CONSONANTS)


def _table(pairs: str) -> dict[str, str]:
    return dict(pair.split(">") for pair in pairs.split())


_NEAREST = _table(
    "ɑ>a ɐ>a ɒ>ɔ ʌ>ə ɜ>ə ɘ>ə ɤ>ə ɚ>əɹ ɝ>əɹ œ>ø ɵ>ø ʏ>y ʉ>ɨ ᵻ>ɪ g>ɡ ɠ>ɡ ɓ>b ɗ>d ɢ>q ɱ>m ɴ>ŋ ɸ>f "
    "ʋ>v ɕ>ʃ ʂ>ʃ ʑ>ʒ ʐ>ʒ ʝ>j χ>x ʀ>ʁ ɦ>h ɾ>r ɽ>r ɻ>ɹ ɫ>l ɮ>l ɥ>j ɰ>ɣ ʍ>w"
)
_INDIC = "c>tʃ ɟ>dʒ"
_TENSE = "ɪ>i ʊ>u"
# Where the predicted symbol is not the sound: eSpeak NG writes Russian's [ɨ] as y, for one.
_MISNOMERS = {
    name: _table(pairs)
    for names, pairs in {
        "ru russian": "y>ɨ ɭ>l ʌ>a ɵ>o ʉ>u",
        "as hi or pa": _INDIC,
        "sw swahili": "ɟ>dʒ",
        "fi it italian mt": _TENSE,
        "lt": f"ɭ>l ʂ>s {_TENSE}",
        "ca": f"ʋ>β ɐ>ə {_TENSE}",
        "et": f"ʎ>l ɲ>n ɵ>ə {_TENSE}",
        "tr": f"æ>ɛ {_TENSE}",
        "pt": "æ>a y>i ʊ>u",
        "ta": "ʌ>a ʉ>ɯ ɹ>r",
        "cy": "ø>ə",
        "vi": "y>ɯ ɜ>",
        "ga": "A>a",
        "ky": "oe>ø S>ʃ Z>ʒ N>ŋ X>x",
        "rw": "ɟ>ʒ",
    }.items()
    for name in names.split()
}


def broad(phones: Iterable[str], language: str = "") -> tuple[str, ...]:
    """A pronunciation in PHONES. Empty if it has a letter that is not IPA.

    A diphthong becomes two vowels, and a doubled sound one.
    language: a code such as `pt` or `sv-SE`, or a name in English, for its known misnomers.
    """
    misnomers = _MISNOMERS.get(language.partition("-")[0], {})
    found: list[str] = []
    for phone in phones:
        letters = _letters(phone)
        for written, meant in misnomers.items():
            letters = letters.replace(written, meant)
        letters = "".join(_NEAREST.get(letter, letter) for letter in letters)
        letters = "tʃ" if letters == "ʈʃ" else letters
        parts = [letters[:2], *letters[2:]] if letters[:2] in AFFRICATES else list(letters)
        if not set(parts) <= set(PHONES):
            return ()
        # The glide of a diphthong is written lax by habit, also where the language has no ɪ or ʊ.
        parts[1:] = [{"ɪ": "i", "ʊ": "u"}.get(part, part) for part in parts[1:]]
        for part in parts:
            if part not in found[-1:]:
                found.append(part)
    return tuple(found)


def _letters(phone: str) -> str:
    """Without marks and modifiers, though the nasal of a prenasalised stop is a sound."""
    decomposed = unicodedata.normalize("NFD", phone.translate(str.maketrans("ᵐⁿᶮᵑᶬ", "mnɲŋm")))
    characters = decomposed.replace("c\u0327", "ç")
    return "".join(each for each in characters if unicodedata.category(each) in ("Ll", "Lu", "Lo"))
