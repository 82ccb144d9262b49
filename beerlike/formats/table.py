"""Tables with a header: TSV for programs, and CSV for spreadsheets."""

import csv
import io
from collections.abc import Iterable, Sequence
from pathlib import Path

from beerlike.errors import BeerlikeError
from beerlike.formats.atomic import write_text
from beerlike.formats.text import read_text

FORMULA_SIGNS = ("=", "+", "-", "@", "\t", "\r", "\n")


def format_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    """Tab-separated text. None is empty; a cell with a tab, line break or quote is quoted."""
    text = io.StringIO()
    writer = csv.writer(text, dialect="excel-tab", lineterminator="\n")
    writer.writerow(header)
    writer.writerows(rows)
    return text.getvalue()


def write_table(path: Path, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    write_text(path, format_table(header, rows))


def read_table(path: Path, columns: Sequence[str] = ()) -> list[dict[str, str]]:
    """A TSV file's rows, by column name, as text. `columns` are those it must have."""
    reader = csv.DictReader(io.StringIO(read_text(path)), dialect="excel-tab", restval="")
    try:
        rows = list(reader)
    except csv.Error as error:
        raise BeerlikeError(
            f"{path}, line {reader.line_num}: {error}. Save it as tab-separated text."
        ) from None
    for column in columns:
        if column not in (reader.fieldnames or ()):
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


def _inert(cell: object) -> object:
    if isinstance(cell, str) and cell.lstrip(" ").startswith(FORMULA_SIGNS):
        return "'" + cell
    return cell
