"""A result's tables, as rows with named cells."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from statistics import fmean
from typing import Any, TypeAlias

from beerlike.formats.segments import Alignment
from beerlike.formats.table import write_table
from beerlike.progress import log
from beerlike.results.files import LEFT_OUT, UNITS_TABLE

Cells: TypeAlias = Mapping[str, Mapping[str, str]]
"""Cells of units.tsv, by unit and then by column."""


def write_rows(path: Path, rows: Sequence[Mapping[str, Any]], columns: Iterable[str] = ()) -> None:
    """Write rows that share their keys; `columns` is the header if there are none."""
    write_table(path, list(rows[0] if rows else columns), [list(row.values()) for row in rows])


def write_left_out(folder: Path, utterances: Iterable[tuple[str, str, str]]) -> None:
    """List the language, the id and the cause of each utterance that could not be aligned."""
    rows = sorted(utterances)
    write_table(folder / LEFT_OUT, ("language", "id", "cause"), rows)
    if rows:
        log.warning("%d utterances were left out; %s lists them", len(rows), LEFT_OUT)


def write_units_table(
    folder: Path, units: Alignment, hints: Mapping[str, str], typed: Cells
) -> None:
    """A row for each unit that occurs, commonest first, with the cells that someone `typed`."""
    durations = defaultdict(list)
    for segments in units.values():
        for segment in segments:
            durations[segment.label].append(segment.end - segment.start)
    blank = {column: "" for cells in typed.values() for column in cells if column != "ipa"}
    rows = [
        {"unit": unit, "count": len(seconds), "mean_duration": f"{fmean(seconds):.3f}"}
        | {"ipa": hints.get(unit, ""), **blank, **typed.get(unit, {})}
        for unit, seconds in sorted(durations.items(), key=lambda item: -len(item[1]))
    ]
    write_rows(folder / UNITS_TABLE, rows)
