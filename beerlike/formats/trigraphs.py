r"""Praat's way to type a sign in ASCII: a backslash and two characters, as `\o/` for `ø`.

trigraphs.json lists what Praat 6.3's "Convert to Unicode" makes of each.
"""

import json
import re
import unicodedata
from functools import cache
from pathlib import Path

_BACKSLASH = re.compile(r"\\(?=(..))")


def from_trigraphs(label: str) -> str:
    """The label as Praat shows it. A backslash that starts no trigraph stays."""
    if "\\" not in label:
        return label
    pattern, signs = _table()
    return unicodedata.normalize("NFC", pattern.sub(lambda found: signs[found[1]], label))


def escape_backslashes(label: str) -> str:
    """What to write so that Praat shows `label`, which may hold a backslash, as X-SAMPA does."""
    return _BACKSLASH.sub(lambda found: r"\bs" if found[1] in _table()[1] else "\\", label)


@cache
def _table() -> tuple[re.Pattern[str], dict[str, str]]:
    signs = json.loads(Path(__file__).with_suffix(".json").read_bytes())
    return re.compile(rf"\\({'|'.join(map(re.escape, signs))})"), signs
