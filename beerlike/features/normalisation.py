"""Mean and variance normalisation, with digital silence kept out of the statistics."""

import numpy as np

from beerlike.features.feature_set import BLANK, PAUSE
from beerlike.features.settings import FeatureSettings

_FEWEST_SPEECH_FRAMES = 10


def moments(matrix: np.ndarray, flags: np.ndarray, settings: FeatureSettings) -> np.ndarray:
    """(3, dim) float64: the count, sum and sum of squares of the frames that count. They add."""
    counted = flags & BLANK == 0
    if settings.normalise_on == "speech":
        speech = flags & (BLANK | PAUSE) == 0
        counted = speech if np.count_nonzero(speech) >= _FEWEST_SPEECH_FRAMES else counted
    frames = matrix[counted].astype(np.float64)
    count = np.full(matrix.shape[1], len(frames))
    return np.array([count, frames.sum(axis=0), np.einsum("ij,ij->j", frames, frames)])


def normaliser(total: np.ndarray, *, variance: bool) -> np.ndarray:
    """(2, dim) float32: the mean to subtract, and the factor to multiply by."""
    mean, square = total[1:] / np.maximum(total[0], 1)
    deviation = np.sqrt(np.maximum(square - mean**2, 0))
    # A dimension that never changes has only rounding error left to scale up.
    scaled = variance & (deviation > 1e-6 * np.sqrt(square))
    return np.stack([mean, 1 / np.where(scaled, deviation, 1)]).astype(np.float32)


def normalised(matrix: np.ndarray, by: np.ndarray) -> np.ndarray:
    return (matrix - by[0]) * by[1]
