"""Find pauses by energy, between the recording's own noise floor and its own speech level."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from beerlike.features.loudness import quantile, runs

_SHORTEST_PAUSE_SECONDS = 0.15
_SHORTEST_EDGE_SECONDS = 0.03
_LONGEST_CLICK_SECONDS = 0.06
_LONGEST_KNOCK_SECONDS = 0.15
_FAINT_DB = -15.0
_HUSH_DB = -27.0
_SMOOTHING_SECONDS = 0.03
_REGION_SECONDS = 30.0
_LEAST_RANGE_DB = 10.0


class _Region(NamedTuple):
    """One band of some frames: their smoothed decibels, its floor, and from there to speech."""

    frames: np.ndarray
    smooth: np.ndarray
    floor: float
    span: float


class Levels(NamedTuple):
    """An utterance's loudness, with its noise floor. decibels and blank: as in Loudness."""

    decibels: np.ndarray
    blank: np.ndarray
    frame_shift: float
    regions: list[_Region]


def find_levels(decibels: np.ndarray, blank: np.ndarray, frame_shift: float) -> Levels:
    """The floor is found region by region, since noise changes in the course of an hour."""
    (heard,) = (~blank).nonzero()
    reach = int(_SMOOTHING_SECONDS / frame_shift / 2)
    count = max(1, round(len(heard) * frame_shift / _REGION_SECONDS))
    size, longer = divmod(len(heard), count)
    edges = [at * size + min(at, longer) for at in range(count + 1)]
    padded = heard.take(np.arange(-reach, len(heard) + reach), mode="clip")
    weights, regions = np.full(1 + 2 * reach, 1 / (1 + 2 * reach)), []
    for band in decibels.take(padded, axis=0).T:
        smooth = np.correlate(band, weights)
        overall = quantile(smooth, 0.99)
        for start, stop in pairwise(edges):
            part = smooth[start:stop]
            floor, speech = quantile(part, 0.05), quantile(part, 0.95)
            # A region with nothing but noise has no speech level of its own.
            span = (speech if speech - floor >= _LEAST_RANGE_DB else overall) - floor
            regions.append(_Region(heard[start:stop], part, floor, span))
    return Levels(decibels, blank, frame_shift, regions)


def find_pauses(levels: Levels) -> np.ndarray:
    """(frames,) bool: quiet for longer than a stop's closure, or quiet at either end."""
    decibels, blank, frame_shift, _ = levels
    quiet = _quiet(levels, share=0.45, most_db=np.inf)
    for start, stop in runs(quiet):
        at_edge = start == 0 or stop == len(quiet)
        shortest = _SHORTEST_EDGE_SECONDS if at_edge else _SHORTEST_PAUSE_SECONDS
        if stop - start < round(shortest / frame_shift) and not blank[start:stop].all():
            quiet[start:stop] = False
    # A brief or faint sound that stands alone between pauses is a click or a knock.
    for start, stop in runs(~quiet) if quiet.any() else ():
        if stop - start <= round(_LONGEST_KNOCK_SECONDS / frame_shift):
            is_click = stop - start <= round(_LONGEST_CLICK_SECONDS / frame_shift)
            quiet[start:stop] = is_click or decibels[start:stop, 0].mean() < _FAINT_DB
    return quiet


def find_room_noise(levels: Levels) -> np.ndarray:
    """(frames,) bool: so near the noise floor that even a distant voice would have shown."""
    return _quiet(levels, share=0.3, most_db=8.0)


def find_hush(levels: Levels, pauses: np.ndarray) -> np.ndarray:
    """(frames,) bool: room noise, and those of the pauses too faint to hold usable speech."""
    return pauses & (levels.decibels[:, 0] < _HUSH_DB) | find_room_noise(levels)


def _quiet(levels: Levels, *, share: float, most_db: float) -> np.ndarray:
    """Frames under `share` of the way from the floor to the speech level, in both bands."""
    quiet = np.ones(len(levels.blank), bool)
    for frames, smooth, floor, span in levels.regions:
        margin = min(share * span, most_db) if span >= _LEAST_RANGE_DB else -np.inf
        quiet[frames] &= smooth < floor + margin
    return quiet
