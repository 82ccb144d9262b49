"""The table in which a person names units and voices, as any spreadsheet saves it."""

import csv
import io
import re
from collections.abc import Collection, Mapping
from contextlib import suppress
from itertools import chain
from pathlib import Path
from typing import NamedTuple

from beerlike.choices import SILENCE
from beerlike.errors import BeerlikeError
from beerlike.formats.columns import find_separator
from beerlike.formats.segments import SPOKEN_NOISE
from beerlike.formats.table import without_guard
from beerlike.formats.text import decode_text, read_bytes
from beerlike.progress import log

MAX_BYTES = 4 * 2**20
_ORIGIN = "model", "count", "mean_duration"
_WORKBOOK_MARKS = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_FAILED_FORMULA = re.compile(r"#(NAME\?|REF!|VALUE!|ERROR!|N/A)|Err:\d+")


class NamesTable(NamedTuple):
    """The name in each row that has one, by the id in its column `unit`.

    models: the keys in its column `model`, which a report writes. counts: each unit's count and
    mean duration, if it was made from a result's units.tsv.
    """

    names: dict[str, str]
    models: Collection[str] = ()
    counts: Mapping[str, tuple[int, float]] = {}


def read_names_table(path: Path) -> NamesTable:
    content = read_bytes(path, max_bytes=MAX_BYTES)
    if content.startswith(_WORKBOOK_MARKS):
        raise BeerlikeError(f"{path}: is a workbook. Save its sheet as CSV UTF-8, and give that.")
    names: dict[str, str] = {}
    models, counts = set(), {}
    for line, cells in _rows(path, decode_text(content, path)):
        unit, name, model, count, mean = (without_guard(" ".join(cell.split())) for cell in cells)
        models |= {model.lower()} - {""}
        with suppress(ValueError):
            counts[unit] = int(count), float(mean.replace(",", "."))
        if not name:
            continue
        # Spreadsheets capitalise the first letter of a cell unasked.
        name = name.lower() if name.lower() in (SILENCE, SPOKEN_NOISE) else name
        trouble = ""
        if not unit:
            trouble = f"the name '{name}' has no unit. Fill in its id"
        elif "\n" in cells[1].strip():
            trouble = f"the name of {unit} runs over several lines. Look for a stray quote"
        elif _FAILED_FORMULA.fullmatch(name):
            trouble = f"'{name}' is a spreadsheet's error. Type an apostrophe before the name"
        elif names.setdefault(unit, name) != name:
            trouble = f"{unit} is named both '{names[unit]}' and '{name}'. Keep one row"
        if trouble:
            raise BeerlikeError(f"{path}, line {line}: {trouble}.")
    if content.isascii() and any("?" in name for name in names.values()):
        log.warning("%s: has '?' in a name; if that was an IPA letter, save it as CSV UTF-8", path)
    return NamesTable(names, models, counts)


def _rows(path: Path, text: str) -> list[tuple[int, list[str]]]:
    """The number of each row's last line, and its cells in the columns that we read."""
    lines = io.StringIO(text)
    # A title, or Excel's line `sep=;`, may stand above the header.
    for above, line in enumerate(lines):
        if "unit" not in line.lower() or not (separator := find_separator([line.replace(" ", "")])):
            continue
        reader = csv.reader(chain([line], lines), delimiter=separator, skipinitialspace=True)
        with suppress(csv.Error, ValueError):  # A cell of over 128 kB, or no such columns.
            header = [cell.strip().lower() for cell in next(reader)]
            places = [header.index("unit"), header.index("name")]
            places += [header.index(each) if each in header else -1 for each in _ORIGIN]
            padded = (cells + [""] * len(header) for cells in reader)
            return [(above + reader.line_num, [cells[at] for at in places]) for cells in padded]
    raise BeerlikeError(
        f"{path}: has no columns 'unit' and 'name'. Name them in its first line, with a tab, a "
        "comma or a semicolon between them."
    )
