"""What `--text` names: a text, a word list, or a dictionary in LIFT."""

from pathlib import Path

from beerlike.formats.lift import is_lift, read_headwords
from beerlike.formats.text import read_lines

MOST_TEXT_BYTES = 5 * 2**20


def read_more_text(path: Path) -> list[str]:
    """Its lines, or its headwords."""
    if is_lift(path):
        return read_headwords(path)
    return [line for _, line in read_lines(path, max_bytes=MOST_TEXT_BYTES)]
