"""Context from neighbouring frames: splicing and deltas. Edge frames are repeated, as in Kaldi."""

from functools import cache

import numpy as np

_DELTA = np.arange(-2, 3) / 10


def splice(matrix: np.ndarray, context: int) -> np.ndarray:
    """Set each frame beside `context` neighbours on either side, the earliest first.

    It takes (frames, dim) to (frames, (2 context + 1) dim).
    """
    return _neighbours(matrix, context).reshape(len(matrix), (2 * context + 1) * matrix.shape[1])


def add_deltas(matrix: np.ndarray, orders: int) -> np.ndarray:
    """(frames, dim) to (frames, (orders + 1) dim): the values, then each derivative."""
    if orders == 0:
        return matrix
    stacked = _delta_filters(orders) @ _neighbours(matrix, 2 * orders)
    return stacked.reshape(len(matrix), (orders + 1) * matrix.shape[1])


def _neighbours(matrix: np.ndarray, context: int) -> np.ndarray:
    rows = np.arange(len(matrix))[:, None] + np.arange(-context, context + 1)
    return matrix.take(rows, axis=0, mode="clip")


@cache
def _delta_filters(orders: int) -> np.ndarray:
    """(orders + 1, 4 orders + 1): the regression filter applied 0, 1, 2 ... times."""
    filters = [np.eye(4 * orders + 1)[2 * orders]]
    for _ in range(orders):
        filters.append(np.convolve(filters[-1], _DELTA, mode="same"))
    return np.array(filters, np.float32)
