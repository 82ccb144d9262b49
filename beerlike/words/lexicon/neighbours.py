"""Approximate nearest neighbours by cosine, without comparing all pairs."""

from collections.abc import Iterator

import numpy as np

CELL = 1500
"""The most vectors that are all compared with one another."""
_SAMPLE = 1000


def unit_length(vectors: np.ndarray) -> np.ndarray:
    """Each row scaled to length 1. One of zeros stays so."""
    return vectors / np.maximum(np.linalg.norm(vectors, axis=1, keepdims=True), 1e-6)


def nearest(vectors: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray]:
    """The places and the cosines of each row's `count` neighbours: both (rows, count), unordered.

    vectors: more than `count` rows, of length 1. A row is not its own neighbour.
    """
    places = np.empty((len(vectors), count), np.int32)
    cosines = np.empty((len(vectors), count), np.float32)
    for cell in _cells(vectors, np.arange(len(vectors))):
        members = vectors[cell]
        products = members @ members.T
        np.fill_diagonal(products, -np.inf)
        best = np.argpartition(products, -count, axis=1)[:, -count:]
        places[cell], cosines[cell] = cell[best], np.take_along_axis(products, best, axis=1)
    return places, cosines


def _cells(vectors: np.ndarray, rows: np.ndarray) -> Iterator[np.ndarray]:
    """Halve the rows across the direction in which they vary most, until each part is small."""
    if len(rows) <= CELL:
        yield rows
        return
    sample = vectors[rows[:: len(rows) // _SAMPLE]]
    sample = sample - sample.mean(axis=0)
    direction = np.linalg.eigh(sample.T @ sample)[1][:, -1]
    for half in np.array_split(rows[np.argsort(vectors[rows] @ direction, kind="stable")], 2):
        yield from _cells(vectors, half)
