"""Text for finding words in: an utterance a line, as a string of symbols."""

import re
import unicodedata
from collections.abc import Sequence
from itertools import compress
from pathlib import Path
from typing import NamedTuple

from beerlike.formats.ctm import COMMENT
from beerlike.formats.labels import SUFFIXES, read_label_tiers
from beerlike.formats.text import numbered_lines, read_text
from beerlike.formats.typed import is_note, is_sign, lower, split_tokens, visible
from beerlike.progress import log

_STOP = re.compile(r"[.,;!?…。，、！？،؟।॥።]{1,3}")
_CLOSING_STOP = re.compile(rf"""{_STOP.pattern}["'»”’)]{{0,3}}(?!\S)""")
_CTM_ROW = re.compile(r"\S+\s+\S+(\s+(\d*[.,])?\d+(e[-+]?\d+)?){2}(\s+\S+){1,4}", re.IGNORECASE)


def split_characters(text: str) -> list[str]:
    """Each character together with its combining marks. White space is left out."""
    symbols: list[str] = []
    for chunk in text.split():
        for place, character in enumerate(chunk):
            if place and unicodedata.category(character).startswith("M"):
                symbols[-1] += character
            else:
                symbols.append(character)
    return symbols


class Habits(NamedTuple):
    """What a text has besides its symbols: an id before each line, punctuation, or capitals."""

    ids: bool = False
    punctuation: bool = False
    capitals: bool = False

    @classmethod
    def of(cls, lines: Sequence[str], *, tokens: bool = False) -> "Habits":
        """Each counts only where it is used as in writing, since phones may be any signs at all."""
        rows = [fields for line in lines if (fields := visible(line).split())]
        ids = _has_ids(rows)
        texts = [" ".join(fields[1:] if ids else fields) for fields in rows]
        if tokens:
            return cls(ids)
        text = "\n".join(texts)
        closing = len(_CLOSING_STOP.findall(text))
        punctuation = 4 * closing >= len(texts) and 2 * closing > len(_STOP.findall(text))
        capitals = [at for at, each in enumerate(text) if each.isupper()]
        opening = sum(not text[at - 1 : at].isalnum() for at in capitals)
        is_common = punctuation or 2 * sum(each[:1].isupper() for each in texts) > max(
            len(texts), 8
        )
        return cls(ids, punctuation, is_common and opening > 0.8 * len(capitals))

    def without(self, line: str) -> str:
        """The line's own symbols, with its spaces."""
        words = visible(line).split()[self.ids :]
        if self.punctuation:
            typed = (each for each in split_tokens(" ".join(words)) if not is_note(each))
            spaced = "".join(" " if _is_punctuation(each) else each for each in " ".join(typed))
            words = spaced.split()
        return lower(" ".join(words)) if self.capitals else " ".join(words)


def read_utterances(path: Path, *, tokens: bool = False) -> list[str]:
    """Every line's symbols, the blank lines too, so that a result can match it line for line."""
    return own_symbols(read_text(path).removesuffix("\n").split("\n"), path, tokens=tokens)


def own_symbols(lines: Sequence[str], origin: Path, *, tokens: bool = False) -> list[str]:
    """The lines without their `Habits`, which a warning names. tokens: spaces part the symbols."""
    habits = Habits.of(lines, tokens=tokens)
    first = next((line.split()[0] for line in lines if line.split()), "")
    found = f"the ids that start its lines, such as '{first}'", "punctuation and notes", "capitals"
    if aside := list(compress(found, habits)):
        log.warning(
            "%s: these are set aside, as they do not look like sounds: %s. If they are, put spaces "
            "between the symbols and add --tokens.",
            *(origin, "; ".join(aside)),
        )
    return list(map(habits.without, lines))


def has_times(path: Path) -> bool:
    """Whether `path` holds timed labels rather than text, by its name or else by its rows."""
    if path.is_dir() or path.suffix.lower() in SUFFIXES:
        return True
    if not path.is_file():
        return False  # A pipe can be read only once.
    if read_label_tiers(path):
        return True
    rows = [line for _, line in numbered_lines(read_text(path)) if not line.startswith(COMMENT)]
    # Lines of numbered units look like rows too, but for the decimal point.
    return all(map(_CTM_ROW.fullmatch, rows)) and any(
        re.search(r"\s\d+[.,]\d", row) for row in rows
    )


def _has_ids(rows: Sequence[Sequence[str]]) -> bool:
    """Whether each line starts with a numbered name of its own, as in Kaldi's `text`."""
    firsts = {fields[0] for fields in rows}
    others = {field for fields in rows for field in fields[1:]}
    return (
        len(firsts) == len(rows) > 2
        and 2 * sum(len(fields) > 1 for fields in rows) > len(rows)
        and firsts.isdisjoint(others)
        and all(re.search(r"\d", first) for first in firsts)
    )


def _is_punctuation(character: str) -> bool:
    return is_sign(character) and unicodedata.category(character)[0] == "P"
