"""An experiment's measures along each axis of its grid whose values are numbers."""

import io
from collections import defaultdict
from pathlib import Path
from statistics import fmean
from typing import TYPE_CHECKING

from beerlike.errors import BeerlikeError, import_extra
from beerlike.experiments.grid import label, place_name
from beerlike.experiments.table import CONFIDENCE, Scored, Table, margin
from beerlike.progress import log
from beerlike.storage.atomic import write_bytes

if TYPE_CHECKING:
    from matplotlib.figure import Figure

PANEL_INCHES = 3.4
# Values that span this ratio or more get a logarithmic axis.
WIDE_SPAN = 10


def write_plots(folder: Path, table: Table) -> None:
    """Write KEY.png and KEY.pdf for each axis that has two numbers or more."""
    axes = [axis for axis in table.axes if len(_numbers(table, axis)) > 1]
    if not (axes and table.measures):
        return
    try:
        matplotlib = import_extra("matplotlib", extra="plot", purpose="A plot of the table")
    except BeerlikeError as error:
        log.warning("%s", error)
        return
    # A name with two dollar signs in it is not mathematics.
    with matplotlib.rc_context({"text.parse_math": False}):
        for axis in axes:
            figure = plot_along(table, axis)
            for form in ("png", "pdf"):
                figure.savefig(content := io.BytesIO(), format=form, dpi=150)
                write_bytes(folder / f"{axis}.{form}", content.getvalue())


def plot_along(table: Table, axis: str) -> "Figure":
    """A panel for each measure, with a line for each mix of the other axes.

    A cell that has no number on this axis is a level line across the panel.
    """
    from matplotlib.figure import Figure
    from matplotlib.lines import Line2D

    lines: dict[str, list[Scored]] = defaultdict(list)
    for cell in table.cells:
        is_along = _number(cell, axis) is not None
        others = {key: each for key, each in cell.place.items() if key != axis or not is_along}
        lines[place_name(others)].append(cell)
    size = PANEL_INCHES * len(table.measures), PANEL_INCHES + 0.2 * len(lines)
    figure, ticks = Figure(size, layout="constrained"), _numbers(table, axis)
    for panel, measure in zip(
        figure.subplots(1, len(table.measures), squeeze=False)[0], table.measures, strict=True
    ):
        for index, cells in enumerate(lines.values()):
            points = sorted(
                (_number(cell, axis), fmean(values), margin(values) or 0)
                for cell in cells
                if (values := [*cell.values(measure).values()])
            )
            if points and points[0][0] is None:
                panel.axhline(points[0][1], color=f"C{index}", linestyle="--")
            elif points:
                panel.errorbar(*zip(*points, strict=True), fmt=f"o-C{index % 10}", capsize=3)
        if ticks[0] > 0 and ticks[-1] >= WIDE_SPAN * ticks[0]:
            panel.set_xscale("log")
        panel.set_xticks(ticks, [label(tick) for tick in ticks])
        panel.minorticks_off()
        panel.set(xlabel=axis, ylabel=measure)
    if len(lines) > 1:
        # The space keeps a name that starts with an underscore from being left out.
        keys = [Line2D([], [], color=f"C{index}") for index in range(len(lines))]
        figure.legend(keys, [f" {name}" for name in lines], loc="outside lower center")
    if any(len(cell.runs) > 1 for cell in table.cells):
        figure.suptitle(f"Means over seeds, with {CONFIDENCE:.0%} intervals", fontsize="medium")
    return figure


def _number(cell: Scored, axis: str) -> float | None:
    value = cell.place.get(axis)
    return value if isinstance(value, int | float) and not isinstance(value, bool) else None


def _numbers(table: Table, axis: str) -> list[float]:
    return sorted({each for cell in table.cells if (each := _number(cell, axis)) is not None})
