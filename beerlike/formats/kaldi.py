"""Kaldi's text tables: a key on each line, then its value."""

import unicodedata
from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

from beerlike.errors import BeerlikeError
from beerlike.formats.ids import as_id
from beerlike.formats.text import numbered_lines, read_text
from beerlike.storage.atomic import write_text


class KeyedLine(NamedTuple):
    """What follows a key, and the line that it stands on."""

    value: str
    line: int


def read_keyed(path: Path | str, *, allow_empty: bool = False) -> dict[str, KeyedLine]:
    """Each key, as an id, with the rest of its line as written, since that may be a file's name."""
    table: dict[str, KeyedLine] = {}
    for number, line in numbered_lines(read_text(path, normalise=False)):
        key, *rest = line.split(maxsplit=1)
        key = as_id(key)
        if key in table:
            raise BeerlikeError(
                f"{path}, line {number}: the id '{key}' is already on line {table[key].line}. "
                "Give each line an id of its own."
            )
        if not rest and not allow_empty:
            raise BeerlikeError(
                f"{path}, line {number}: nothing follows the id '{key}'. "
                "Complete the line or remove it."
            )
        table[key] = KeyedLine("".join(rest), number)
    return table


def write_keyed(path: Path, table: Mapping[str, str]) -> None:
    """Write the lines in the order of their keys, as Kaldi's tools require."""
    write_text(path, "".join(f"{key} {table[key]}".rstrip() + "\n" for key in sorted(table)))


def read_transcripts(path: Path | str) -> dict[str, list[str]]:
    """A `text` file: what stands between the spaces of each line, which may be nothing."""
    return {
        key: unicodedata.normalize("NFC", entry.value).split()
        for key, entry in read_keyed(path, allow_empty=True).items()
    }
