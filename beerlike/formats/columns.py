"""Lists that people keep in an editor or a spreadsheet, such as a dictionary, as rows of cells."""

import csv
import re
import unicodedata
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from beerlike.formats.text import read_text
from beerlike.progress import log

# `#HASH  HH AE SH` is an entry of CMUdict, so one sign starts a comment only before a space.
_COMMENT = re.compile(r";;;|##|(?:#|//|%|;+) |(?:#|//)\S*$|sep=.$")
_QUOTED = re.compile(r'"[^"]*(?:""[^"]*)*"')


class Line(NamedTuple):
    """A line's number, and its cells. A line that is not in columns is one cell."""

    line: int
    cells: list[str]


def read_columns(path: Path | str, comment: re.Pattern[str] = _COMMENT) -> list[Line]:
    """The lines that are not comments, cut at the tab, comma or semicolon that nearly all have."""
    lines = [
        (number, line.rstrip())
        for number, line in enumerate(read_text(path).split("\n"), 1)
        if line.strip().strip(",;\t") and not comment.match(line.strip().removeprefix('"'))
    ]
    separator = find_separator([line.strip() for _, line in lines])
    return [Line(number, _cells(line, separator)) for number, line in lines]


def title_lines(entries: Sequence[Sequence[str]], path: Path | str) -> int:
    """How many lines at the top are a title. entries: each a word or a letter, and its sounds.

    A title begins with a capital, and has whole words where the entries have sounds.
    """

    def words(fields: Sequence[str]) -> int:
        return sum(sum(unicodedata.category(c) in ("Ll", "Lu") for c in e) > 3 for e in fields)

    def is_title(fields: Sequence[str]) -> bool:
        is_wordy = 2 * words(fields) >= len(fields) and words(fields[1:] or fields) > 0
        return fields[0][0].isupper() and is_wordy

    count = next((at for at, each in enumerate(entries[:4]) if not is_title(each)), 0)
    if not count or 10 * sum(words(each[1:]) > 0 for each in entries[count:]) > len(entries):
        return 0
    log.info("%s: '%.60s' is taken for its title", path, " ".join(entries[0]))
    return count


def find_separator(lines: list[str]) -> str | None:
    """The sign that parts the first cell from the second. A title above the rows may lack it.

    `csv.Sniffer` wants rows of one length, and takes the stress marks of X-SAMPA for quotes.
    """
    for sign, pattern in (("\t", "\t"), (",", r'^("[^"]*"|\S+),'), (";", r'^("[^"]*"|\S+);')):
        if 2 * sum(bool(re.search(pattern, line)) for line in lines) > len(lines):
            return sign
    return None


def _cells(line: str, separator: str | None) -> list[str]:
    if separator is None:
        return [line.strip()]
    cells = line.split(separator)
    # In X-SAMPA a lone quote marks stress, so only whole quoted cells are a spreadsheet's work.
    if '"' in line and (separator != "\t" or any(map(_QUOTED.fullmatch, cells))):
        try:
            cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
        except csv.Error:  # A cell of over 128 kB.
            cells = [line]
    cells = [cell.strip() for cell in cells]
    while cells[1:] and not cells[-1]:
        cells.pop()
    return cells
