"""Kaldi's text tables: a key on each line, then its value."""

import re
import unicodedata
from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

from beerlike.errors import BeerlikeError
from beerlike.formats.atomic import write_text
from beerlike.formats.text import numbered_lines, read_lines, read_text

_PROBABILITY = r"\d*\.\d+(?:[eE]-?\d+)?"


class Entry(NamedTuple):
    """What follows a key, and the line that it stands on."""

    value: str
    line: int


def read_table(path: Path | str, *, allow_empty: bool = False) -> dict[str, Entry]:
    """Each key, in NFC, with the rest of its line as written, since that may be a file's name."""
    table: dict[str, Entry] = {}
    for number, line in numbered_lines(read_text(path, normalise=False)):
        key, *rest = line.split(maxsplit=1)
        key = unicodedata.normalize("NFC", key)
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
        table[key] = Entry("".join(rest), number)
    return table


def write_table(path: Path, table: Mapping[str, str]) -> None:
    """Write the lines in the order of their keys, as Kaldi's tools require."""
    write_text(path, "".join(f"{key} {table[key]}".rstrip() + "\n" for key in sorted(table)))


def read_transcripts(path: Path | str) -> dict[str, list[str]]:
    """A `text` file: each utterance's words, of which there may be none."""
    return {
        key: unicodedata.normalize("NFC", entry.value).split()
        for key, entry in read_table(path, allow_empty=True).items()
    }


def read_lexicon(path: Path | str) -> dict[str, list[tuple[str, ...]]]:
    """Each word's distinct pronunciations, one a line: `word phone phone ...`.

    The probability in `lexiconp.txt` and the `(2)` of CMUdict's variants are dropped. If every
    line has a tab, as from a spreadsheet, all before it is the word, with `_` for its spaces.
    """
    lexicon: dict[str, list[tuple[str, ...]]] = {}
    lines = [(number, line) for number, line in read_lines(path) if not line.startswith(";;;")]
    has_columns = all("\t" in line for _, line in lines)
    for number, line in lines:
        # Kaldi's own lexiconp.txt has its tab after the probability.
        head, *rest = re.split(rf"\t|\s(?={_PROBABILITY}\s)" if has_columns else r"\s+", line)
        word, phones = "_".join(head.split()), " ".join(rest).split()
        while phones and re.fullmatch(_PROBABILITY, phones[0]):
            del phones[0]
        if not phones:
            raise BeerlikeError(
                f"{path}, line {number}: '{word}' has no phones. "
                "Write the word and then its phones, separated by spaces."
            )
        variant = re.fullmatch(r"(.+)\(\d+\)", word)
        variants = lexicon.setdefault(variant[1] if variant and variant[1] in lexicon else word, [])
        if tuple(phones) not in variants:
            variants.append(tuple(phones))
    return lexicon
