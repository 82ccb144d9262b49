"""Words as people type them: with punctuation, notes, invisible marks and look-alike letters."""

import re
import unicodedata

APOSTROPHES = "'’‘ʼꞌ´′"

# These show nothing, though Unicode files them under marks or letters.
_UNSEEN = re.compile("[\u034f\u115f\u1160\u180b-\u180d\u3164\ufe00-\ufe0f\U000e0100-\U000e01ef]")
_BRACKETED = r"\[[^\[\]]*\]|\(\([^()]*\)\)|\([^()]*\)|\{[^{}]*\}|<[^<>]*>|（[^（）]*）|【[^【】]*】"
_OPENING, _CLOSING = r"""["«“„¿¡*-]{0,3}""", r"""[.,;:!?…"»”*-]{0,6}"""
_NOTE = re.compile(rf"{_OPENING}(?:{_BRACKETED}|xxx+|XXX+){_CLOSING}(?!\S)")
_TOKEN = re.compile(rf"{_NOTE.pattern}|\S+")
# A note typed with no space beside it. Shorter or round brackets mark letters of the word itself.
_GLUED_NOTE = re.compile(r"(\[[^\W\d][^\[\]]{2,}\]|\{[^\W\d][^{}]{2,}\})")

# Each string holds characters that are typed for one another; its first stands for them all.
_LOOK_ALIKES = (
    *(APOSTROPHES, "-‐‑‒–−", ":ː꞉∶", "?ʔɂ", "!ǃ", "|ǀ", "=꞊"),
    *("aа", "cс", "eе", "gɡ", "hһ", "iі", "jј", "oоο", "pр", "sѕ", "xх", "yу"),
    *("əǝә", "ɛεԑ", "ɩι", "ɑα", "ɣγ", "ɸφ", "βꞵ", "χꭓ", "ŋη", "ʒӡ", "ɔᴐ", "ʊυ", "æӕ"),
    *("یيى", "کك", "\u0327\u0326", "\u0323\u0329", "\u0361\u035c"),
)
_STANDS_FOR = {ord(each): group[0] for group in _LOOK_ALIKES for each in group[1:]}
# One sign for what is also typed as two: Latin ligatures, and Malayalam's chillu letters.
_SPELT_OUT = str.maketrans(
    {"ﬀ": "ff", "ﬁ": "fi", "ﬂ": "fl", "ĳ": "ij", "œ": "oe", "ʦ": "ts", "ʧ": "tʃ", "ʤ": "dʒ"}
    | {chillu: f"{consonant}\u0d4d" for chillu, consonant in zip("ൺൻർൽൾ", "ണനരലള", strict=True)}
    | {"\u0361": "", "\u0640": "", "ʻ": "'", "`": "'"}
    | {chr(code + 0xFEE0): chr(code) for code in range(0x21, 0x7F)}  # Full-width forms.
)


def visible(text: str) -> str:
    """`text` in NFC, without joiners, soft hyphens, direction marks and all else that is unseen."""
    if not text.isprintable():
        text = "".join(
            each
            for each in text
            if each.isspace() or unicodedata.category(each) not in ("Cf", "Cc")
        )
    return unicodedata.normalize("NFC", _UNSEEN.sub("", text))


def lower(text: str) -> str:
    """Small letters, in NFC: some accents compose with a small letter and not with its capital."""
    return unicodedata.normalize("NFC", text.lower())


def split_tokens(text: str) -> list[str]:
    """What stands between spaces, as it was typed. A note in brackets is one token."""
    return _TOKEN.findall(text)


def split_notes(token: str) -> list[str]:
    """A token such as `boat[laughs]`, as the word and the note."""
    return [token] if is_note(token) else [part for part in _GLUED_NOTE.split(token) if part]


def is_note(token: str) -> bool:
    """Whether it is a remark in brackets, such as `[laughs]`, or `xxx` for what was not heard."""
    return bool(_NOTE.fullmatch(token))


def is_sign(character: str) -> bool:
    """Whether it is punctuation or a symbol, such as `=`. Apostrophes and tone letters are not."""
    category = unicodedata.category(character)
    return category[0] in "PS" and category != "Sk" and character not in APOSTROPHES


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
    """The character that stands for all those that look like this one."""
    return character.translate(_STANDS_FOR)


def outline(text: str) -> str:
    """A key that is the same for texts that look the same. It is for comparing, not for showing."""
    decomposed = unicodedata.normalize("NFD", visible(text))
    return decomposed.translate(_STANDS_FOR).translate(_SPELT_OUT)
