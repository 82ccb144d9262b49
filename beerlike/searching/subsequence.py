"""Subsequence DTW in plain numpy, since loading numba would take longer than a whole search.

A path goes one step along the diagonal, or spreads a query frame over two frames of the speech,
or two query frames over one. A match is therefore from half to twice as long as its query. Every
query frame weighs the same in its score, and no step stays in a row, so a row is filled at once.
"""

from collections import deque
from collections.abc import Iterator

import numpy as np


def match_scores(likeness: np.ndarray) -> np.ndarray:
    """(frames,): the mean likeness along the best path that ends at each frame, or -inf.

    likeness: (query frames, frames) float32. No path crosses a column of -inf.
    """
    (totals,) = deque(_totals(likeness), maxlen=1)
    return totals[2:] / len(likeness)


def best_path(likeness: np.ndarray) -> np.ndarray:
    """(query frames, 2): the first and last frame of each, on the best path to the last column."""
    table = list(_totals(likeness))
    path = np.empty((len(likeness), 2), np.int64)
    row, column = len(likeness) - 1, likeness.shape[1] - 1
    while row >= 0:
        # Totals lie two rows down and two columns along from their cells.
        diagonal = table[row + 1][column + 1]
        slow = table[row + 1][column] + (likeness[row, column - 1] - likeness[row, column]) / 2
        fast = table[row][column + 1] + likeness[row - 1, column]
        rows, columns = ((1, 1), (1, 2), (2, 1))[np.argmax([diagonal, slow, fast])]
        path[row + 1 - rows : row + 1] = column + 1 - columns, column
        row, column = row - rows, column - columns
    return path


def _totals(likeness: np.ndarray) -> Iterator[np.ndarray]:
    """The best sum that ends at each cell, row by row, after two rows and columns of margin."""
    older, old = np.full((2, likeness.shape[1] + 2), -np.inf, np.float32)
    old[1:] = 0
    yield from (older, old)
    for row, cells in enumerate(likeness):
        new = np.full_like(old, -np.inf)
        np.maximum(old[1:-1], older[1:-1] + likeness[row - 1], out=new[2:])
        new[2:] += cells
        np.maximum(new[3:], old[1:-2] + (cells[:-1] + cells[1:]) * np.float32(0.5), out=new[3:])
        older, old = old, new
        yield new
