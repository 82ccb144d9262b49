"""What the name of a tier, a column or a line's label says that it holds.

The words follow the habits of ELAN, SayMore, FLEx, Toolbox and MAUS.
"""

import re
from enum import Enum


class Role(Enum):
    """Each is the pattern of a word in a name. Where a name has several, the first listed holds."""

    TRANSLATION = (
        r"transl\w*|trad(u\w*)?|übersetzung|terjemahan|перевод|meaning|free|ft[a-z]?|tf|lit|gls"
    )
    NOTES = r"gloss?\w*|ge|gl|notes?|nt|comm?ent\w*|remarks?|title|pos|ps|msa|gestures?|noises?"
    SPANS = r"ref|segnum|silences"
    PARTS = r"phon(es?|emes?)|segments|syllables?|morph\w*|mb|tones?|mau|kan"
    WORDS = r"words?|wd"
    SAID = r"transcri\w*|transkri\w*|tx|txt|trs|orth\w*|ort"
    GENERAL = (
        r"default|text[eo]?|phrases?|utterances?|sentences?|speech|labels|tier|column|line|ipa"
    )


ABOUT = (Role.TRANSLATION, Role.NOTES, Role.SPANS)
"""The roles of what is written about the speech, and is not itself said."""

CONTACT_LANGUAGE = re.compile(
    r"en|eng|english|french|français|spanish|español|portuguese|português|russian|indonesian",
    re.IGNORECASE,
)
"""The languages that translations are usually in."""


def name_words(name: str) -> list[str]:
    """The words of a name, as they are written, less the speaker after an `@`."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name.partition("@")[0])
    return re.findall(r"[^\W\d_]+", spaced)


def role_of(words: list[str]) -> Role | None:
    lowered = [word.lower() for word in words]
    return next((r for r in Role if any(re.fullmatch(r.value, each) for each in lowered)), None)


def may_be_a_person(word: str) -> bool:
    """`FT` and `Kan` may be initials or a name, while `ft` and `Notes` are not."""
    return len(word) <= 3 and word[0].isupper()
