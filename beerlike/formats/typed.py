"""Words as people type them: with punctuation, notes, invisible marks and look-alike letters."""

import re
import unicodedata
from collections.abc import Container

APOSTROPHES = "'’‘ʼꞌ´′"

# These show nothing, though Unicode files them under marks or letters. U+0640 only stretches one.
_UNSEEN = re.compile(
    "[\u034f\u0640\u115f\u1160\u180b-\u180d\u3164\ufe00-\ufe0f\U000e0100-\U000e01ef]"
)
# After a letter of Arabic or of an Indic script, these choose its shape and are part of a spelling.
_JOINER = re.compile("(?<=[\u0600-\u06ff\u0900-\u0dff])([\u200c\u200d])")
_BRACKETED = r"\[[^\[\]]*\]|\(\([^()]*\)\)|\([^()]*\)|\{[^{}]*\}|<[^<>]*>|（[^（）]*）|【[^【】]*】"
_OPENING, _CLOSING = r"""["«“„¿¡*-]{0,3}""", r"""[.,;:!?…"»”*。，、-]{0,6}"""
# What transcribers write for speech that they could not make out. The last two are CHAT's.
_UNHEARD = r"[(\[（<{]{1,2}(?:[?？*]{1,40}|x{1,40}|X{1,40})[)\]）>}]{1,2}|[?？]{2,40}|\*{2,40}"
_UNHEARD += r"|x{2,40}|X{2,40}|yyy|www"
_UNHEARD_TOKEN = re.compile(rf"{_OPENING}(?:{_UNHEARD}){_CLOSING}")
_NOTE = re.compile(rf"{_OPENING}(?:{_BRACKETED}|{_UNHEARD}){_CLOSING}(?!\S)")
_TOKEN = re.compile(rf"{_NOTE.pattern}|\S+")
# A note typed with no space beside it. Shorter or round brackets mark letters of the word itself.
_GLUED_NOTE = re.compile(r"(\[[^\W\d][^\[\]]{2,}\]|\{[^\W\d][^{}]{2,}\}|\*{3,}|\[\?+\])")

# Unicode files these under punctuation, but they are letters or words in some spellings.
_LETTER_SIGNS = APOSTROPHES + "·‖†‡§″׳״՚၌၍၎၏"
INNER_STOPS = "་༌՛՜՞‧・"
"""Punctuation that stands inside a word, as Tibetan's does between its syllables."""
# No script from Hebrew on uses ASCII's stops as letters.
_STOP_IN_SCRIPT = re.compile(
    "(?<=[\u0590-\u1cff\u2e80-\ua6ff\uac00-\ud7ff])[.,;!?]|(?<=[\u1200-\u139f\u3040-\u9fff]):"
)

# Each string holds characters that are typed for one another; its first stands for them all.
_TYPED_ALIKE = (
    *(APOSTROPHES, "-‐‑‒–−", "ː:꞉∶", "ʔ?ɂ", "ǃ!", "ǀ|", "ǁ‖∥", "ǂ‡", "=꞊"),
    *("aа", "cс", "eе", "ɡg", "hһ", "iі", "jј", "oоο", "pр", "sѕ", "xх", "yу"),
    *("əǝә", "ɛεԑ", "ɩι", "ɑα", "ɣγ", "ɸφ", "βꞵ", "χꭓ", "ŋη", "ʒӡ", "ɔᴐ", "ʊυ", "æӕ"),
    *("کك", "\u0327\u0326", "\u0361\u035c"),
)
_STANDS_FOR = {each: group[0] for group in _TYPED_ALIKE for each in group[1:]}
LOOK_ALIKES = {
    **_STANDS_FOR,
    # The rest are alike only to someone who looks a word up, since some spellings contrast them.
    "ي": "ی",
    "ى": "ی",
    "\u0329": "\u0323",
    "ʻ": "'",
    "`": "'",
    "ﬀ": "ff",
    "ﬁ": "fi",
    "ﬂ": "fl",
    "ĳ": "ij",
    "ʦ": "ts",
    "ʣ": "dz",
    "ʧ": "tʃ",
    "ʤ": "dʒ",
    **{chillu: f"{consonant}\u0d4d" for chillu, consonant in zip("ൺൻർൽൾ", "ണനരലള", strict=True)},
    **dict.fromkeys("\u0361\u035c\u0640", ""),
    **{chr(c + 0xFEE0): _STANDS_FOR.get(chr(c), chr(c)) for c in range(0x21, 0x7F)},  # Full width.
}
"""For each character that looks like others, the text that stands for them all: IPA, if any is."""
_OUTLINES = str.maketrans(LOOK_ALIKES | {"œ": "oe"})
# Cherokee and the palochka of the Caucasus are written in what Unicode calls capitals.
_CASELESS = {ord(chr(code).lower()): code for code in (0x4C0, *range(0x13A0, 0x13F6))}


def visible(text: str, *, joiners: bool = False) -> str:
    """`text` in NFC, without soft hyphens, direction marks and all else that is unseen.

    joiners: keep those that change the shape of a letter.
    """
    if not text.isprintable():
        parts = _JOINER.split(text) if joiners else [text]
        parts[::2] = (
            "".join(c for c in part if c.isspace() or unicodedata.category(c) not in ("Cf", "Cc"))
            for part in parts[::2]
        )
        text = "".join(parts)
    return unicodedata.normalize("NFC", _UNSEEN.sub("", text))


def lower(text: str) -> str:
    """Small letters, in NFC: some accents compose with a small letter and not with its capital."""
    return unicodedata.normalize("NFC", text.replace("İ", "i").lower().translate(_CASELESS))


def split_tokens(text: str, letters: Container[str] = ()) -> list[str]:
    """What stands between spaces, as it was typed. A note in brackets is one token.

    A token also ends after punctuation that needs no space, such as `。`, if not in `letters`.
    """
    tokens = []
    for token in _TOKEN.findall(text):
        if token.isascii() or token.isalpha() or is_note(token):
            tokens.append(token)
            continue
        stops = {each.start() for each in _STOP_IN_SCRIPT.finditer(token)}
        start, is_closed, has_word = 0, False, False
        for place, each in enumerate(token):
            if is_closed and (each.isalnum() or unicodedata.category(each) in ("Ps", "Pi")):
                tokens.append(token[start:place])
                start, is_closed, has_word = place, False, False
            has_word = has_word or each.isalnum()
            if has_word and each not in letters and (place in stops or parts_words(each)):
                is_closed = True
        tokens.append(token[start:])
    return tokens


def parts_words(character: str) -> bool:
    """Whether it is the punctuation of some script, which no spelling uses as a letter."""
    is_stop = unicodedata.category(character) == "Po" and not character.isascii()
    return character in "—―" or (is_stop and character not in _LETTER_SIGNS + INNER_STOPS)


def split_notes(token: str) -> list[str]:
    """A token such as `boat[laughs]`, as the word and the note."""
    return [token] if is_note(token) else [part for part in _GLUED_NOTE.split(token) if part]


def is_note(token: str) -> bool:
    """Whether it is a remark in brackets, such as `[laughs]`, or `xxx` for what was not heard."""
    return bool(_NOTE.fullmatch(token))


def is_unheard(text: str) -> bool:
    """Whether it only marks speech that could not be made out, as `???`, `***` and `xxx` do."""
    tokens = text.split()
    return bool(tokens) and all(map(_UNHEARD_TOKEN.fullmatch, tokens))


def is_noise(token: str) -> bool:
    """Whether it is a note that stands for a sound, which `(...)` does not."""
    return is_note(token) and (has_letters(token) or is_unheard(token))


def is_sign(character: str) -> bool:
    """Whether it is punctuation or a symbol, such as `=`. Apostrophes and tone letters are not."""
    category = unicodedata.category(character)
    return category[0] in "PS" and category != "Sk" and character not in APOSTROPHES + "׳၌၍၎၏"


def has_letters(token: str) -> bool:
    return any(each.isalpha() for each in token)


def plain_words(text: str) -> list[str]:
    """The words in small letters, without invisible marks or the punctuation at their edges.

    Apostrophes stay, since many spellings use them as letters.
    """
    text = lower(visible(text))
    punctuation = {each for each in set(text) if unicodedata.category(each)[0] == "P"}
    edges = "".join(punctuation.difference(APOSTROPHES))
    return [word for token in text.split() if (word := token.strip(edges))]


def look_alike(character: str) -> str:
    """The character that stands for all those that are typed in place of this one."""
    return _STANDS_FOR.get(character, character)


def outline(text: str) -> str:
    """A key that is the same for texts that look the same. It is for comparing, not for showing."""
    return unicodedata.normalize("NFD", visible(text)).translate(_OUTLINES)
