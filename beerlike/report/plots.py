"""The geometry of the page's plots; its template draws them as SVG."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from beerlike.report.content import Comparison

MOST_ROWS = 100
MOST_COLUMNS = 150


class Cell(NamedTuple):
    """share: from 0 to 1, for the tooltip. shade: from 0 to 1."""

    row: int
    column: int
    share: float
    shade: float


class Heatmap(NamedTuple):
    """whole: whether all the rows and columns found room."""

    rows: Sequence[str]
    columns: Sequence[str]
    cells: list[Cell]
    whole: bool


def scaled(values: Sequence[float] | np.ndarray, first: float, last: float) -> list[float]:
    """Map the least value to `first` and the greatest to `last`; equal ones lie midway."""
    values = np.asarray(values, float)
    if not values.size or not np.ptp(values):
        return [(first + last) / 2] * len(values)
    return np.interp(values, (values.min(), values.max()), (first, last)).round(1).tolist()


def polyline(across: Sequence[float], down: Sequence[float]) -> str:
    return " ".join(f"{left:.1f},{top:.1f}" for left, top in zip(across, down, strict=True))


def spectrum_lines(spectra: Mapping[str, np.ndarray]) -> dict[str, str]:
    """Each spectrum in a box of 160 by 44, all on one scale that spans 60 dB."""
    loudest = max((spectrum.max() for spectrum in spectra.values()), default=0)
    return {
        name: polyline(
            np.linspace(0, 160, len(spectrum)).tolist(),
            np.interp(loudest - spectrum, (0, 60), (2, 44)).tolist(),
        )
        for name, spectrum in spectra.items()
    }


def confusion_map(comparison: Comparison) -> Heatmap:
    """Each unit's frames by phone, with the units ordered so that good ones form a diagonal."""
    frames = comparison.frames
    rows = np.argsort(-frames.sum(axis=1), kind="stable")[:MOST_ROWS]
    columns = np.argsort(-frames.sum(axis=0), kind="stable")[:MOST_COLUMNS]
    columns = columns[np.argsort(frames[rows][:, columns].argmax(axis=0), kind="stable")]
    shares = (frames / frames.sum(axis=0))[rows][:, columns]
    return Heatmap(
        [comparison.phones[row] for row in rows],
        [comparison.units[column] for column in columns],
        _cells(shares, shares**0.7),
        shares.shape == frames.shape,
    )


def speaker_map(counts: Mapping[str, Mapping[str, int]], units: Sequence[str]) -> Heatmap:
    """counts: tokens by speaker, then unit. A shade is relative to the unit's keenest user."""
    speakers = sorted(counts, key=lambda speaker: -sum(counts[speaker].values()))[:MOST_ROWS]
    columns = units[:MOST_COLUMNS]
    table = np.array([[counts[speaker].get(unit, 0) for unit in units] for speaker in speakers])
    shares = (table / table.sum(axis=1, keepdims=True).clip(min=1))[:, : len(columns)]
    whole = shares.shape == (len(counts), len(units))
    return Heatmap(
        speakers, columns, _cells(shares, shares / shares.max(axis=0).clip(min=1e-9)), whole
    )


def _cells(shares: np.ndarray, shades: np.ndarray) -> list[Cell]:
    return [
        Cell(row, column, float(shares[row, column]), round(float(shades[row, column]), 2))
        for row, column in np.argwhere(shades > 0.03).tolist()
    ]
