"""Dynamic time warping. A path steps down, right or diagonally, and costs the mean of its cells."""

from typing import Literal, TypeAlias

import numpy as np

from beerlike.core.kernels.compile import kernel

Distance: TypeAlias = Literal["cosine", "kl"]

KL_SMOOTHING = 1e-6


def embed(frames: np.ndarray, distance: Distance) -> np.ndarray:
    """The form of (frames, dim) in which `frame_distances` is one matrix product."""
    frames = np.asarray(frames, dtype=np.float32)
    if distance == "cosine":
        norms = np.sqrt(np.einsum("ij,ij->i", frames, frames, dtype=np.float64))[:, None]
        # Frames of zeros get an axis of their own: equal to each other, orthogonal to the rest.
        return np.hstack([frames / np.where(norms == 0, 1, norms), norms == 0], dtype=np.float32)
    logs = np.log(frames + KL_SMOOTHING)
    own = np.einsum("ij,ij->i", frames, logs)[:, None]
    return np.hstack([frames, own, -logs, np.ones_like(own)])


def frame_distances(rows: np.ndarray, columns: np.ndarray, distance: Distance) -> np.ndarray:
    """(rows, columns) float32, between frames that `embed` has prepared.

    cosine: the angle over π. kl: the mean of the two Kullback-Leibler divergences.
    """
    if distance == "cosine":
        return np.arccos(np.clip(rows @ columns.T, -1, 1)) / np.float32(np.pi)
    # With its halves swapped, each frame's probabilities meet the other's logarithms.
    return rows @ np.roll(columns / 2, columns.shape[1] // 2, axis=1).T


def pair_distances(
    costs: np.ndarray, row_lengths: np.ndarray, column_lengths: np.ndarray
) -> np.ndarray:
    """The DTW distance of every pair of sequences, given the distances between all their frames.

    costs: (frames, frames) float32, the sequences end to end along both axes; none is empty.
    """
    rows, columns = (np.append(0, np.cumsum(each)) for each in (row_lengths, column_lengths))
    distances = np.empty((len(row_lengths), len(column_lengths)), dtype=np.float32)
    last = np.empty(costs.shape[1], np.float32), np.empty(costs.shape[1], np.int64)
    _warp_pairs(np.ascontiguousarray(costs), rows, columns, last, distances)
    return distances


@kernel
def _warp_pairs(
    costs: np.ndarray,
    rows: np.ndarray,
    columns: np.ndarray,
    last: tuple[np.ndarray, np.ndarray],
    distances: np.ndarray,
) -> None:
    """last: room for the total cost and the length of the best path to each cell of a row."""
    totals, steps = last
    for row in range(len(rows) - 1):
        for column in range(len(columns) - 1):
            right = columns[column + 1]
            _warp(costs, rows[row], rows[row + 1], columns[column], right, last)
            distances[row, column] = totals[right - 1] / steps[right - 1]


@kernel
def _warp(
    costs: np.ndarray,
    top: int,
    bottom: int,
    left: int,
    right: int,
    last: tuple[np.ndarray, np.ndarray],
) -> None:
    """Fill `last` for the bottom row of costs[top:bottom, left:right]. Ties go to the diagonal."""
    totals, steps = last
    for column in range(left, right):
        totals[column], steps[column] = costs[top, column], column - left + 1
        if column > left:
            totals[column] += totals[column - 1]
    for row in range(top + 1, bottom):
        diagonal = beside = (np.float32(np.inf), 0)
        for column in range(left, right):
            above = (totals[column], steps[column])
            best = beside if beside[0] <= above[0] else above
            best = diagonal if diagonal[0] <= best[0] else best
            diagonal, beside = above, (best[0] + costs[row, column], best[1] + 1)
            totals[column], steps[column] = beside
