"""The geometry of the page's plots, which its templates draw."""

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from scipy.optimize import linear_sum_assignment

from beerlike.features.loudness import runs
from beerlike.report.content import Comparison

MOST_UNITS_IN_A_MATRIX = 150
MOST_PHONES_IN_A_MATRIX = 70
PARTS_OF_A_BAR = 3
FEWEST_TOKENS_IN_A_BAR = 10
MAP_COLUMNS = {"wide": 16, "narrow": 6}
# A map with spare cells can leave gaps where the units are far apart.
_CELLS_FOR_A_UNIT = 1.4


class Place(NamedTuple):
    """A cell of a grid, counted from 1 as in CSS."""

    row: int
    column: int


class Matrix(NamedTuple):
    """How each unit's time is shared among phones.

    shares: (units, phones), from 0 to 1. whole: whether all the units and phones found room.
    """

    units: Sequence[str]
    phones: Sequence[str]
    shares: np.ndarray
    whole: bool


class Contour(NamedTuple):
    """A pitch track as an SVG path: ms across, and down from 0 at `high` Hz to 100 at `low`."""

    path: str
    low: int
    high: int


Bar = list[tuple[str, float]]
"""The largest parts of a whole with their shares, from 0 to 1, the largest first."""


def polyline(across: Sequence[float], down: Sequence[float]) -> str:
    return " ".join(f"{left:.1f},{top:.1f}" for left, top in zip(across, down, strict=True))


def scaled(values: Sequence[float] | np.ndarray, first: float, last: float) -> list[float]:
    """Map the least value to `first` and the greatest to `last`; equal ones lie midway."""
    values = np.asarray(values, float)
    if not values.size or not np.ptp(values):
        return [(first + last) / 2] * len(values)
    return np.interp(values, (values.min(), values.max()), (first, last)).round(1).tolist()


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


def pitch_contour(hertz: np.ndarray | None) -> Contour | None:
    """On a scale of semitones that spans at least half an octave. None if nothing is voiced."""
    if hertz is None or not hertz.any():
        return None
    # Frames that the tracker puts an octave out would flatten all the rest, so they set no limit.
    voiced = np.sort(hertz[hertz > 0])
    usual = voiced[abs(np.log2(voiced / voiced[len(voiced) // 2])) < 0.8]
    least, most = float(usual[0]), float(usual[-1])
    margin = max(1.05, math.sqrt(1.5 * least / most))
    low, high = 10 * math.floor(least / margin / 10), 10 * math.ceil(most * margin / 10)
    down = 100 * np.log(high / hertz.clip(min=1)) / math.log(high / low)
    lines = [
        polyline(((np.arange(first, last) + 0.5) * 10).tolist(), down[first:last].tolist())
        for first, last in runs((hertz >= low) & (hertz <= high))
    ]
    return Contour(" ".join(f"M{line}" for line in lines), low, high)


def unit_map(points: Mapping[str, Sequence[float] | np.ndarray]) -> dict[str, dict[str, Place]]:
    """A cell of its own for each unit, in each grid of MAP_COLUMNS, with near points kept near.

    points: in any number of dimensions. The direction in which they differ most runs along a
    grid's longer side. The units are in the wide grid's reading order.
    """
    if len(points) < 3:
        return {}
    centred = np.array(list(points.values()), float)
    centred -= centred.mean(axis=0)
    plane = centred @ np.linalg.svd(centred, full_matrices=False)[2][:2].T
    # Ranks, so that one outlier does not squeeze all the rest into a corner.
    plane = plane.argsort(axis=0, kind="stable").argsort(axis=0) / (len(points) - 1)
    grids = {name: _snapped(plane, columns) for name, columns in MAP_COLUMNS.items()}
    places = {
        unit: {name: cells[index] for name, cells in grids.items()}
        for index, unit in enumerate(points)
    }
    return dict(sorted(places.items(), key=lambda item: item[1]["wide"]))


def _snapped(plane: np.ndarray, columns: int) -> list[Place]:
    """plane: (points, 2) from 0 to 1. The cells that move them least, by squared distance."""
    rows = math.ceil(_CELLS_FOR_A_UNIT * len(plane) / columns)
    cells = np.argwhere(np.ones((rows, columns)))
    wanted = (plane if rows > columns else plane[:, ::-1]) * (rows - 1, columns - 1)
    chosen = linear_sum_assignment(((wanted[:, None] - cells) ** 2).sum(axis=2))[1]
    return [Place(row + 1, column + 1) for row, column in cells[chosen].tolist()]


def confusion_matrix(comparison: Comparison) -> Matrix:
    """The commonest units and phones, with the units ordered so that good ones form a diagonal."""
    frames = comparison.frames.T
    phones = np.argsort(-frames.sum(axis=0), kind="stable")[:MOST_PHONES_IN_A_MATRIX]
    units = np.argsort(-frames.sum(axis=1), kind="stable")[:MOST_UNITS_IN_A_MATRIX]
    units = units[np.argsort(frames[units][:, phones].argmax(axis=1), kind="stable")]
    shares = (frames / frames.sum(axis=1, keepdims=True))[units][:, phones]
    return Matrix(
        [comparison.units[unit] for unit in units],
        [comparison.phones[phone] for phone in phones],
        shares,
        shares.shape == frames.shape,
    )


def confusion_bars(matrix: Matrix) -> dict[str, Bar]:
    """The matrix for a narrow screen: each unit's main phones."""
    return {
        unit: _largest(dict(zip(matrix.phones, shares.tolist(), strict=True)))
        for unit, shares in zip(matrix.units, matrix.shares, strict=True)
    }


def voice_bars(voices: Mapping[str, Sequence[str]]) -> dict[str, Bar]:
    """Each unit's main voices, the most one-sided unit first. voices: that of each token."""
    bars = {
        unit: _largest({voice: count / len(said) for voice, count in Counter(said).items()})
        for unit, said in voices.items()
        if len(said) >= FEWEST_TOKENS_IN_A_BAR
    }
    return dict(sorted(bars.items(), key=lambda item: -sum(share for _, share in item[1][:1])))


def _largest(shares: Mapping[str, float]) -> Bar:
    return [part for part in Counter(shares).most_common(PARTS_OF_A_BAR) if part[1] >= 0.005]
