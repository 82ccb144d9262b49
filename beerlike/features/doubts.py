"""Input that can be read and would yet spoil a model.

In sound that is noise, or a mix of bandwidths. In ready-made features it is absurd values, and
columns that never change or are on an odd scale.
"""

import statistics
from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from beerlike.errors import BeerlikeError
from beerlike.features.analysis import Facts

# How far an absurd value lies beyond all the others of its column. Where those are all one, it must
# lie further, since a column of pitch may well hold 0 or else 300.
_WILD_FACTOR, _SURELY_WILD_FACTOR = 50, 1e5
_LEAST_SOUND_SHARE = 0.1
_ODD_SIZE_FACTOR = 30
_SMALLEST_RANGE = 0.01
_STEADY_DB = 4.0
_SHORTEST_JUDGED_SECONDS = 1.0
_LEAST_MIXED_SHARE = 0.05
_SHOWN = 5


def without_wild_values(matrix: np.ndarray) -> tuple[np.ndarray, str | None]:
    """`matrix` with a neighbouring frame's value in place of each absurd one, and what was done.

    Some toolkits write -1e10 for the logarithm of zero, or -9999 for a value that is missing.
    """
    largest = np.maximum(matrix.max(axis=0), -matrix.min(axis=0))
    limits = np.full(matrix.shape[1], np.inf)
    for column in np.flatnonzero(largest > _WILD_FACTOR):
        limits[column] = _largest_sound(np.sort(np.abs(matrix[:, column])))
    if (largest <= limits).all():
        return matrix, None
    wild = np.abs(matrix) > limits
    repaired = matrix.copy()
    for column in np.flatnonzero(wild.any(axis=0)):
        places, sound = np.flatnonzero(wild[:, column]), np.flatnonzero(~wild[:, column])
        repaired[places, column] = matrix[
            sound.take(sound.searchsorted(places), mode="clip"), column
        ]
    row, column = np.unravel_index(wild.argmax(), wild.shape)
    return repaired, (
        f"absurd values in {wild.any(axis=1).sum()} frames replaced by their neighbours', such as "
        f"{matrix[row, column]:g} in row {row}, column {column}"
    )


def _largest_sound(sizes: np.ndarray) -> float:
    """Of a column's sizes in rising order, the last before a gulf."""
    first = int(_LEAST_SOUND_SHARE * len(sizes))
    below, above = sizes[first:-1], sizes[first + 1 :]
    factors = np.where(below > sizes[0], _WILD_FACTOR, _SURELY_WILD_FACTOR)
    return float(below[above > factors * np.maximum(below, 1)].min(initial=np.inf))


def matrix_doubts(ranges: Mapping[str, np.ndarray], origin: str) -> Iterator[str]:
    """ranges: by utterance, the (2, dim) least and greatest value of each column."""
    sizes = {name: float(np.abs(each).max()) for name, each in ranges.items()}
    usual = max(statistics.median_low(sizes.values()), 1)
    largest = max(sizes, key=lambda name: sizes[name])
    if sizes[largest] > _ODD_SIZE_FACTOR * usual:
        doubt = (
            f"'{largest}' has values of the size {sizes[largest]:g}, where most others stay within "
            f"{usual:g}. Make its features again, or remove it."
        )
        if sizes[largest] > _SURELY_WILD_FACTOR * usual:
            raise BeerlikeError(f"{origin}: {doubt}")
        yield doubt
    stacked = np.stack(list(ranges.values())).astype(np.float64)
    high = stacked[:, 1].max(axis=0)
    spread = high - stacked[:, 0].min(axis=0)
    is_flat = spread <= 1e-6 * np.abs(high)
    remedy = "Set features.process_matrices and features.variance to true, which normalises them."
    if flat := [f"column {at} (always {high[at]:.4g})" for at in np.flatnonzero(is_flat)]:
        yield (
            f"the features never change in {_some(flat)}. Columns count from 0. Such a column "
            "tells nothing; remove it."
        )
    if far := np.flatnonzero(~is_flat & (spread < _SMALLEST_RANGE * np.abs(high))).tolist():
        columns = [f"column {at} (about {high[at]:.4g})" for at in far]
        yield f"the features change too little for their size in {_some(columns)}. {remedy}"
    elif 0 < spread.max() < _SMALLEST_RANGE:
        yield f"the features are too small: none changes by more than {spread.max():.2g}. {remedy}"


def sound_doubts(facts: Mapping[str, Facts]) -> Iterator[str]:
    """facts: of the utterances that are used, by id."""
    steady = [
        name
        for name, each in facts.items()
        if each.range_db < _STEADY_DB and each.duration >= _SHORTEST_JUDGED_SECONDS
    ]
    if steady:
        yield (
            f"{len(steady)} of {len(facts)} utterances stay at one loudness, as noise or a tone "
            f"does and speech does not: {_some(steady)}. Listen to them, and remove any that "
            "hold no speech."
        )
    narrow = [name for name, each in facts.items() if each.is_narrow_band]
    seconds = sum(each.duration for each in facts.values())
    share = sum(facts[name].duration for name in narrow) / max(seconds, 1e-9)
    if _LEAST_MIXED_SHARE <= share <= 1 - _LEAST_MIXED_SHARE:
        yield (
            f"{len(narrow)} of {len(facts)} utterances are narrow-band (little above 4 kHz, as at "
            f"a rate of 8 kHz) and the others are not: {_some(narrow)}. Units may then tell the "
            "two kinds apart. Run each kind alone, or use --model hmm with "
            "features.high_frequency: 3800."
        )


def _some(names: Sequence[str]) -> str:
    return ", ".join(names[:_SHOWN]) + (", ..." if names[_SHOWN:] else "")
