"""Find pauses by energy, between the recording's own noise floor and its own speech level."""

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


def find_pauses(decibels: np.ndarray, blank: np.ndarray, frame_shift: float) -> np.ndarray:
    """(frames,) bool: quiet for longer than a stop's closure, or quiet at either end."""
    quiet = _quiet(decibels, blank, frame_shift, share=0.45, most_db=np.inf)
    for start, stop in runs(quiet):
        at_edge = start == 0 or stop == len(quiet)
        shortest = _SHORTEST_EDGE_SECONDS if at_edge else _SHORTEST_PAUSE_SECONDS
        if stop - start < round(shortest / frame_shift) and not blank[start:stop].all():
            quiet[start:stop] = False
    # A brief or faint sound that stands alone between pauses is a click or a knock.
    for start, stop in runs(~quiet) if quiet.any() else ():
        faint = decibels[start:stop, 0].mean() < _FAINT_DB
        longest = _LONGEST_KNOCK_SECONDS if faint else _LONGEST_CLICK_SECONDS
        if stop - start <= round(longest / frame_shift):
            quiet[start:stop] = True
    return quiet


def find_room_noise(decibels: np.ndarray, blank: np.ndarray, frame_shift: float) -> np.ndarray:
    """(frames,) bool: so near the noise floor that even a distant voice would have shown."""
    return _quiet(decibels, blank, frame_shift, share=0.3, most_db=8.0)


def find_hush(
    decibels: np.ndarray, blank: np.ndarray, pauses: np.ndarray, frame_shift: float
) -> np.ndarray:
    """(frames,) bool: room noise, and those of the pauses too faint to hold usable speech."""
    faint = pauses & (decibels[:, 0] < _HUSH_DB)
    return faint | find_room_noise(decibels, blank, frame_shift)


def _quiet(
    decibels: np.ndarray, blank: np.ndarray, frame_shift: float, *, share: float, most_db: float
) -> np.ndarray:
    """Frames under `share` of the way from the floor to the speech level, in both bands.

    The floor is found region by region, since noise changes in the course of an hour.
    """
    quiet = np.ones(len(blank), bool)
    heard = np.flatnonzero(~blank)
    width = 1 + 2 * int(_SMOOTHING_SECONDS / frame_shift / 2)
    regions = max(1, round(len(heard) * frame_shift / _REGION_SECONDS))
    for band in decibels[heard].T:
        smooth = np.convolve(np.pad(band, width // 2, "edge"), np.ones(width) / width, "valid")
        overall = quantile(smooth, 0.99)
        for frames, part in zip(
            np.array_split(heard, regions), np.array_split(smooth, regions), strict=True
        ):
            floor, speech = quantile(part, 0.05), quantile(part, 0.95)
            # A region with nothing but noise has no speech level of its own.
            span = (speech if speech - floor >= _LEAST_RANGE_DB else overall) - floor
            margin = min(share * span, most_db) if span >= _LEAST_RANGE_DB else -np.inf
            quiet[frames] &= part < floor + margin
    return quiet
