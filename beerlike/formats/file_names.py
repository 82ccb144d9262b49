"""The one rule that turns ids into the names of files, which every system must be able to hold."""

import re
import unicodedata
from collections.abc import Collection, Iterable

# What would hide the file or leave its folder, and what Windows forbids or keeps for devices.
_UNSAFE = re.compile(
    r'^\.|[\0-\x1f/\\:*?"<>|]|^(?=(?:con|prn|aux|nul|com\d|lpt\d)(?:\.|$)).', re.IGNORECASE
)
_LONGEST_BYTES = 235


class FileNames:
    """Deals out names, without extensions, that stay apart even where case is ignored.

    A name is the id wherever that is safe. ids: those to come, whose own names no other may take.
    escape: write an unsafe sign as in a URL, not as `_`.
    """

    def __init__(self, ids: Iterable[str] = (), *, escape: bool = False) -> None:
        self._escape = escape
        self._reserved = set(map(_folded, ids))
        self._taken: set[str] = set()

    def stem(self, name: str) -> str:
        safe = _UNSAFE.sub(lambda sign: f"%{ord(sign[0]):02X}" if self._escape else "_", name)
        stem = first = safe.encode()[:_LONGEST_BYTES].decode(errors="ignore")
        number = 1
        while _folded(stem) in self._taken or (stem != name and _folded(stem) in self._reserved):
            number += 1
            stem = f"{first}{'%' if self._escape else '_'}{number}"
        self._taken.add(_folded(stem))
        return stem


def file_stems(ids: Collection[str], *, escape: bool = False) -> dict[str, str]:
    """The name that each of `ids` gets, in this order."""
    names = FileNames(ids, escape=escape)
    return {name: names.stem(name) for name in ids}


def _folded(name: str) -> str:
    return unicodedata.normalize("NFD", name.casefold())
