"""A result's tables, as rows with named cells."""

from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from beerlike.formats.table import read_table, write_table
from beerlike.progress import log
from beerlike.results.files import LEFT_OUT, UNITS_TABLE


def write_rows(path: Path, rows: Sequence[Mapping[str, Any]], columns: Iterable[str] = ()) -> None:
    """Write rows that share their keys; `columns` is the header if there are none."""
    write_table(path, list(rows[0] if rows else columns), [list(row.values()) for row in rows])


def read_rows(path: Path, *columns: str) -> list[dict[str, str]]:
    """The rows of a table that must have these `columns`; none if there is no such file."""
    return read_table(path, columns) if path.is_file() else []


def write_left_out(folder: Path, utterances: Iterable[tuple[str, str, str]]) -> None:
    """List the language, the id and the cause of each utterance that could not be aligned."""
    rows = sorted(utterances)
    write_table(folder / LEFT_OUT, ("language", "id", "cause"), rows)
    if rows:
        log.warning("%d utterances were left out; %s lists them", len(rows), LEFT_OUT)


def read_hints(folder: Path) -> dict[str, str]:
    """The nearest source phones of each unit that has any."""
    rows = read_rows(folder / UNITS_TABLE, "unit")
    return {row["unit"]: row["ipa"] for row in rows if row.get("ipa")}
