"""Input that can be read and would yet spoil a model.

In sound that is noise, or a mix of bandwidths. In ready-made features it is absurd values, and
columns that never change.
"""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from beerlike.errors import BeerlikeError
from beerlike.features.analysis import Facts

# Such as the -1e10 that some toolkits write for the logarithm of zero.
_WILD_FACTOR = 300
_MOST_WILD_SHARE = 0.2
_STEADY_DB = 4.0
_SHORTEST_JUDGED_SECONDS = 1.0
_LEAST_MIXED_SHARE = 0.05
_SHOWN = 5


def without_wild_frames(matrix: np.ndarray) -> tuple[np.ndarray, str | None]:
    """`matrix` with the nearest sound frame in place of each absurd one, and what was done."""
    sizes = np.abs(matrix).max(axis=1)
    wild = sizes > _WILD_FACTOR * max(np.quantile(sizes, 1 - _MOST_WILD_SHARE, method="lower"), 1)
    if not wild.any():
        return matrix, None
    places, sound = np.flatnonzero(wild), np.flatnonzero(~wild)
    column = np.abs(matrix[places[0]]).argmax()
    repaired = matrix.copy()
    repaired[places] = matrix[sound[np.minimum(sound.searchsorted(places), len(sound) - 1)]]
    return repaired, (
        f"{len(places)} frames of absurd values replaced by their neighbours, such as "
        f"{matrix[places[0], column]:g} in row {places[0]}, column {column}"
    )


def matrix_doubts(ranges: Mapping[str, np.ndarray], origin: str) -> list[str]:
    """ranges: by utterance, the (2, dim) least and greatest value of each column."""
    sizes = {name: float(np.abs(each).max()) for name, each in ranges.items()}
    usual, largest = np.median(list(sizes.values())), max(sizes, key=lambda name: sizes[name])
    if sizes[largest] > _WILD_FACTOR**2 * max(usual, 1):
        raise BeerlikeError(
            f"{origin}: '{largest}' has values of the size {sizes[largest]:g}, where the others "
            f"reach {usual:g}. Make its features again, or remove it."
        )
    stacked = np.stack(list(ranges.values()))
    low, high = stacked[:, 0].min(axis=0), stacked[:, 1].max(axis=0)
    flat = np.flatnonzero(high - low <= 1e-3 * np.abs(high))
    columns = [f"column {column} (always {high[column]:.4g})" for column in flat]
    advice = "Columns count from 0. Such a column tells nothing and makes units worse; remove it."
    return [f"the features never change in {_some(columns)}. {advice}"] if columns else []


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
