"""The headwords of a dictionary in LIFT, which FLEx and WeSay export."""

import unicodedata
from collections import Counter
from pathlib import Path
from xml.etree.ElementTree import ParseError

from beerlike.errors import BeerlikeError
from beerlike.formats.elan import parse_xml
from beerlike.formats.text import read_bytes

_MOST_BYTES = 2**27
_BOUND_KINDS = ("fix", "clitic")


def is_lift(path: Path) -> bool:
    """By its name, or else by how it begins."""
    if path.suffix.lower() == ".lift" or not path.is_file():
        return path.suffix.lower() == ".lift"
    with path.open("rb") as file:
        return b"<lift " in file.read(1024).replace(b"\0", b"")


def read_headwords(path: Path) -> list[str]:
    """Each entry's citation form, or else its lexeme, in the writing system that most of them have.

    Affixes and clitics are no words, and are left out, as are entries that were deleted.
    """
    try:
        root = parse_xml(read_bytes(path, max_bytes=_MOST_BYTES), path)
    except (ParseError, ValueError) as error:
        raise BeerlikeError(f"{path}: cannot be read as LIFT ({error}). Export it again.") from None
    entries = []
    for entry in root.iterfind("entry"):
        kinds = (each.get("value", "") for each in entry.iterfind("trait[@name='morph-type']"))
        if not entry.get("dateDeleted") and not any(kind.endswith(_BOUND_KINDS) for kind in kinds):
            forms = [*entry.iterfind("lexical-unit/form"), *entry.iterfind("citation/form")]
            texts = ((form.get("lang", ""), form.find("text")) for form in forms)
            words = ((lang, "".join(text.itertext())) for lang, text in texts if text is not None)
            entries.append({lang: " ".join(word.split()) for lang, word in words if word.strip()})
    counts = Counter(lang for forms in entries for lang in forms)
    if not counts:
        raise BeerlikeError(f"{path}: has no headwords. Export the lexicon from FLEx as LIFT.")
    # A phonetic form, or the name of a sound file, is no spelling.
    lang = max(
        counts, key=lambda each: ("fonipa" not in each and "audio" not in each, counts[each])
    )
    return [unicodedata.normalize("NFC", forms[lang]) for forms in entries if lang in forms]
