"""Speech rises and falls in loudness. Hiss, hum, a test tone and time code do not."""

import numpy as np

_FRAME_SECONDS = 0.025
_LIVELY_DB = 10.0
_STEADY_DB = 4.0
_FEWEST_FRAMES = 20


def loudness_range(block: np.ndarray, rate: int) -> np.ndarray:
    """(2, channels): the decibels of the quiet and of the loud frames of (samples, channels).

    A block that is too short to judge gives NaN.
    """
    size = max(2, round(_FRAME_SECONDS * rate))
    count = len(block) // size
    if count < _FEWEST_FRAMES:
        return np.full((2, block.shape[1]), np.nan)
    frames = np.ascontiguousarray(block[: count * size].T).reshape(-1, count, size)
    power = np.quantile(frames.var(axis=2), (0.1, 0.95), axis=1)
    return 10 * np.log10(np.maximum(power, 1e-12))


def is_lively(levels: np.ndarray) -> np.ndarray:
    return levels[1] - levels[0] > _LIVELY_DB


def is_steady(levels: np.ndarray) -> np.ndarray:
    return levels[1] - levels[0] < _STEADY_DB
