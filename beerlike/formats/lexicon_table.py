"""A discovered lexicon: as a table, as a Kaldi lexicon and as ZeroSpeech classes."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from beerlike.errors import BeerlikeError
from beerlike.formats.lexicon import write_lexicon
from beerlike.formats.table import read_table, write_table
from beerlike.formats.text import parse_seconds, read_lines
from beerlike.storage.atomic import write_text

COLUMNS = ("word", "count", "units", "variants", "examples")
RATING = ("spelling", "confidence")
"""The further columns, which the tables of release 0.1.0 lack."""
MAX_EXAMPLES = 5
MAX_VARIANTS = 20

_VARIANT = re.compile(r"(.+?) \(([\d.]+)\)(?:; |$)")
_EXAMPLE = re.compile(r"(\S+) ([\d.]+) ([\d.]+)(?:; |$)")


class Variant(NamedTuple):
    units: tuple[str, ...]
    probability: float


class WordExample(NamedTuple):
    """In speech, an id and seconds. In text, a line's number and places among its symbols."""

    utterance: str
    start: float
    end: float


class _Columns(NamedTuple):
    word: str
    count: int  # type: ignore[assignment]
    units: tuple[str, ...]
    variants: tuple[Variant, ...]
    examples: tuple[WordExample, ...]


class LexiconEntry(_Columns):
    """One word of a lexicon. units: the word's own. variants: as heard, the commonest first.

    spelling: in IPA or the user's names. confidence: from 0 to 1, that it is a whole word.
    These two lie outside the tuple, so that programs which unpack its five fields still work.
    """

    spelling: str = ""
    confidence: float | None = None

    def rated(self, spelling: str, confidence: float | None) -> "LexiconEntry":
        """A copy with this spelling and confidence."""
        entry = LexiconEntry(*self)
        entry.spelling, entry.confidence = spelling, confidence
        return entry


def write_lexicon_table(path: Path, entries: Sequence[LexiconEntry]) -> None:
    """A row a word, with its commonest variants and with examples from all over the corpus."""
    write_table(path, COLUMNS + RATING, map(_row, entries))


def read_lexicon_table(path: Path) -> list[LexiconEntry]:
    entries = []
    for line, row in enumerate(read_table(path, COLUMNS), 2):
        try:
            variants = [
                Variant(tuple(units.split()), float(share))
                for units, share in _VARIANT.findall(row["variants"])
            ]
            examples = [
                WordExample(name, float(start), float(end))
                for name, start, end in _EXAMPLE.findall(row["examples"])
            ]
            count, units = int(row["count"]), tuple(row["units"].split())
            confidence = float(row["confidence"]) if row.get("confidence") else None
        except ValueError as error:
            raise BeerlikeError(
                f"{path}, line {line}: {error}. Correct it, or run 'beerlike words' again."
            ) from None
        entry = LexiconEntry(row["word"], count, units, tuple(variants), tuple(examples))
        entries.append(entry.rated(row.get("spelling", ""), confidence))
    return entries


def write_kaldi_lexicon(path: Path, entries: Sequence[LexiconEntry]) -> None:
    """`<word> <units>` for each word's own units, and for each other variant that recurs."""
    lines = []
    for entry in entries:
        recurring = [units for units, share in entry.variants if round(share * entry.count) > 1]
        lines += [(entry.word, units) for units in dict.fromkeys([entry.units, *recurring])]
    write_lexicon(path, lines)


def write_classes(path: Path, entries: Sequence[LexiconEntry]) -> None:
    """The class file of ZeroSpeech's term discovery task: class n is the table's row n, from 0."""
    classes = (
        "\n".join([f"Class {number}", *map(_example, entry.examples), "", ""])
        for number, entry in enumerate(entries)
    )
    write_text(path, "".join(classes))


def read_classes(path: Path) -> list[list[WordExample]]:
    """The tokens of each class, in the file's order."""
    classes: list[list[WordExample]] = []
    for number, line in read_lines(path):
        name, *times = line.split()
        if name == "Class" and len(times) == 1:
            classes.append([])
            continue
        seconds = list(map(parse_seconds, times))
        if not (classes and len(seconds) == 2 and 0 <= seconds[0] <= seconds[1]):
            raise BeerlikeError(
                f"{path}, line {number}: is neither 'Class N' nor a class's 'id start end'. "
                "Correct it, or run 'beerlike words' again."
            )
        classes[-1].append(WordExample(name, *seconds))
    return classes


def _row(entry: LexiconEntry) -> tuple[object, ...]:
    variants = (
        f"{' '.join(units)} ({share:.4f})" for units, share in entry.variants[:MAX_VARIANTS]
    )
    examples = entry.examples[:: max(1, len(entry.examples) // MAX_EXAMPLES)][:MAX_EXAMPLES]
    lists = "; ".join(variants), "; ".join(map(_example, examples))
    return entry.word, entry.count, " ".join(entry.units), *lists, entry.spelling, entry.confidence


def _example(example: WordExample) -> str:
    return f"{example.utterance} {round(example.start, 3)} {round(example.end, 3)}"
