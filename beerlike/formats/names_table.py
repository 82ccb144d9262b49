"""The table in which a person names units and voices, as any spreadsheet saves it."""

import csv
import io
import re
from contextlib import suppress
from itertools import chain
from pathlib import Path

from beerlike.choices import SILENCE
from beerlike.errors import BeerlikeError
from beerlike.formats.columns import find_separator
from beerlike.formats.segments import SPOKEN_NOISE
from beerlike.formats.table import without_guard
from beerlike.formats.text import decode_text, read_bytes
from beerlike.progress import log

MAX_BYTES = 4 * 2**20
_WORKBOOK_MARKS = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_FAILED_FORMULA = re.compile(r"#(NAME\?|REF!|VALUE!|ERROR!|N/A)|Err:\d+")


def read_names_table(path: Path) -> dict[str, str]:
    """The name in each row, by the id in its column `unit`. Rows with no name are left out."""
    content = read_bytes(path, max_bytes=MAX_BYTES)
    if content.startswith(_WORKBOOK_MARKS):
        raise BeerlikeError(f"{path}: is a workbook. Save its sheet as CSV UTF-8, and give that.")
    names: dict[str, str] = {}
    for line, *cells in _rows(path, decode_text(content, path)):
        unit, name = (without_guard(" ".join(str(cell).split())) for cell in cells)
        if not name:
            continue
        # Spreadsheets capitalise the first letter of a cell unasked.
        name = name.lower() if name.lower() in (SILENCE, SPOKEN_NOISE) else name
        trouble = ""
        if not unit:
            trouble = f"the name '{name}' has no unit. Fill in its id"
        elif "\n" in str(cells[1]).strip():
            trouble = f"the name of {unit} runs over several lines. Look for a stray quote"
        elif _FAILED_FORMULA.fullmatch(name):
            trouble = f"'{name}' is a spreadsheet's error. Type an apostrophe before the name"
        elif names.setdefault(unit, name) != name:
            trouble = f"{unit} is named both '{names[unit]}' and '{name}'. Keep one row"
        if trouble:
            raise BeerlikeError(f"{path}, line {line}: {trouble}.")
    if content.isascii() and any("?" in name for name in names.values()):
        log.warning("%s: has '?' in a name; if that was an IPA letter, save it as CSV UTF-8", path)
    return names


def _rows(path: Path, text: str) -> list[tuple[int, str, str]]:
    """The number of each row's last line, and its cells in those two columns."""
    lines = io.StringIO(text)
    # A title, or Excel's line `sep=;`, may stand above the header.
    for above, line in enumerate(lines):
        if "unit" not in line.lower() or not (separator := find_separator([line.replace(" ", "")])):
            continue
        reader = csv.reader(chain([line], lines), delimiter=separator, skipinitialspace=True)
        with suppress(csv.Error, ValueError):  # A cell of over 128 kB, or no such columns.
            header = [cell.strip().lower() for cell in next(reader)]
            unit, name = header.index("unit"), header.index("name")
            padded = (cells + [""] * len(header) for cells in reader)
            return [(above + reader.line_num, cells[unit], cells[name]) for cells in padded]
    raise BeerlikeError(
        f"{path}: has no columns 'unit' and 'name'. Name them in its first line, with a tab, a "
        "comma or a semicolon between them."
    )
