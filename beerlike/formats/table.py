"""Tables with a header: TSV for programs, and CSV for spreadsheets."""

import csv
import io
import re
from collections.abc import Iterable, Sequence
from itertools import chain
from pathlib import Path

from beerlike.errors import BeerlikeError
from beerlike.formats.text import read_text
from beerlike.storage.atomic import write_text

# A spreadsheet runs a cell that starts with one of these signs, unless an apostrophe goes first.
_SIGN = r" *[-=+@\t\r\n]"
_NUMBER = re.compile(r"[-+]?\d+(\.\d*)?(e[-+]?\d+)?", re.ASCII)
# Such a cell is always quoted too, which tells our apostrophe from one that is the text's own.
_GUARD = re.compile(rf"""(?<![^\t\n])"'(?='*{_SIGN})""")


def format_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    """Tab-separated text. None is empty; a cell with a tab, line break or quote is quoted.

    Text that a spreadsheet would take for a formula, such as `=ni`, is written as `"'=ni"`.
    """
    return "".join(("\t".join(map(_cell, row)) or '""') + "\n" for row in chain([header], rows))


def write_table(path: Path, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    write_text(path, format_table(header, rows))


def read_table(path: Path, columns: Sequence[str] = ()) -> list[dict[str, str]]:
    """A TSV file's rows, by column name, as text. `columns` are those it must have."""
    text = _GUARD.sub('"', read_text(path))
    reader = csv.DictReader(io.StringIO(text), dialect="excel-tab", restval="")
    try:
        # A spreadsheet's user may restyle the headings, and leave rows of empty cells.
        names = [name.strip() for name in reader.fieldnames or ()]
        reader.fieldnames = [name.lower() if name.lower() in columns else name for name in names]
        rows = [row for row in reader if len(row) == 1 or "".join(map(str, row.values())).strip()]
    except csv.Error as error:
        raise BeerlikeError(
            f"{path}, line {reader.line_num}: {error}. Save it as tab-separated text."
        ) from None
    for column in columns:
        if column not in reader.fieldnames:
            raise BeerlikeError(
                f"{path}: has no column '{column}'. Its first line must name the columns, "
                "with tabs between them."
            )
    return rows


def format_csv(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    """For spreadsheets: a BOM so that they read UTF-8, and no text that runs as a formula."""
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(header)
    writer.writerows([_inert(cell) for cell in row] for row in rows)
    return "\ufeff" + text.getvalue()


def without_guard(cell: str) -> str:
    """A cell less the apostrophe that kept a spreadsheet from running it."""
    return cell[1:] if re.match(f"'+{_SIGN}", cell) else cell


def _inert(cell: object) -> object:
    return f"'{cell}" if isinstance(cell, str) and re.match(_SIGN, cell) else cell


def _cell(value: object) -> str:
    text = "" if value is None else str(value)
    guarded = (
        isinstance(value, str) and re.match(f"'*{_SIGN}", text) and not _NUMBER.fullmatch(text)
    )
    if guarded or re.search('["\t\r\n]', text):
        return '"' + "'" * bool(guarded) + text.replace('"', '""') + '"'
    return text
