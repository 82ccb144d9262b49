"""The one rule that turns ids into the names of files, which every system must be able to hold."""

import re
import unicodedata
from collections.abc import Iterable

# What would hide the file or leave its folder, and what Windows forbids or keeps for devices.
_UNSAFE = re.compile(
    r'^\.|[\0-\x1f/\\:*?"<>|]|^(?=(?:con|prn|aux|nul|com\d|lpt\d)(?:\.|$)).', re.IGNORECASE
)
_LONGEST_BYTES = 235


class FileNames:
    """Deals out names, without extensions, that stay apart even where case is ignored.

    A name is the id wherever that is safe. escape: write an unsafe sign as in a URL, not as `_`.
    """

    def __init__(self, *, escape: bool = False) -> None:
        self._escape = escape
        self._taken: set[str] = set()

    def stem(self, name: str) -> str:
        safe = _UNSAFE.sub(lambda sign: f"%{ord(sign[0]):02X}" if self._escape else "_", name)
        stem = first = safe.encode()[:_LONGEST_BYTES].decode(errors="ignore")
        number = 1
        while (key := unicodedata.normalize("NFD", stem.casefold())) in self._taken:
            number += 1
            stem = f"{first}{'%' if self._escape else '_'}{number}"
        self._taken.add(key)
        return stem


def file_stems(ids: Iterable[str], *, escape: bool = False) -> dict[str, str]:
    """The name that each of `ids` gets, in this order."""
    names = FileNames(escape=escape)
    return {name: names.stem(name) for name in ids}
