"""Text for finding words in: an utterance a line, as a string of symbols."""

import re
import unicodedata
from pathlib import Path

from beerlike.formats.ctm import COMMENT
from beerlike.formats.labels import SUFFIXES, read_tiers
from beerlike.formats.text import numbered_lines, read_text

_CTM_ROW = re.compile(r"\S+\s+\S+(\s+\d*[.,]?\d+(e[-+]?\d+)?){2}(\s+\S+){1,4}", re.IGNORECASE)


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


def read_utterances(path: Path) -> list[str]:
    """Every line, the blank ones too, so that a result can match it line for line."""
    return read_text(path).removesuffix("\n").split("\n")


def has_times(path: Path) -> bool:
    """Whether `path` holds timed labels rather than text, by its name or else by its rows."""
    if path.is_dir() or path.suffix.lower() in SUFFIXES:
        return True
    if not path.is_file():
        return False  # A pipe can be read only once.
    if read_tiers(path):
        return True
    rows = [line for _, line in numbered_lines(read_text(path)) if not line.startswith(COMMENT)]
    # Lines of numbered units look like rows too, but for the decimal point.
    return all(map(_CTM_ROW.fullmatch, rows)) and any(
        re.search(r"\s\d+[.,]\d", row) for row in rows
    )
