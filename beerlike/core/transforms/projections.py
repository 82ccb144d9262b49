"""PCA and LDA: projections on the leading eigenvectors of labelled frames' moments."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import scipy
from scipy.sparse import csr_array

from beerlike.core.transforms.affine import AffineTransform

RIDGE = 1e-8
"""Of the mean variance. Keeps LDA solvable with few frames, or with a constant feature."""


@dataclass(frozen=True, eq=False)
class Moments:
    """counts: (classes,). sums: (classes, dim). squares: (dim, dim), over all classes. Float64."""

    counts: np.ndarray
    sums: np.ndarray
    squares: np.ndarray

    @classmethod
    def accumulate(
        cls, frames: np.ndarray, labels: np.ndarray | None = None, classes: int = 1
    ) -> Self:
        """frames: (frames, dim). labels: (frames,) in range(classes); None is one class."""
        frames = frames.astype(np.float64)
        count = len(frames)
        if labels is None:
            labels = np.zeros(count, dtype=np.int64)
        members = csr_array((np.ones(count), (labels, np.arange(count))), shape=(classes, count))
        return cls(members.sum(axis=1), members @ frames, frames.T @ frames)

    def __add__(self, other: "Moments") -> "Moments":
        return Moments(
            self.counts + other.counts, self.sums + other.sums, self.squares + other.squares
        )

    @property
    def mean(self) -> np.ndarray:
        return self.sums.sum(axis=0) / self.counts.sum()

    @property
    def covariance(self) -> np.ndarray:
        return self.squares / self.counts.sum() - np.outer(self.mean, self.mean)

    @property
    def between_classes(self) -> np.ndarray:
        """The covariance of the class means, each weighted by its count."""
        seen = self.counts > 0
        deviations = self.sums[seen] / self.counts[seen, None] - self.mean
        return (deviations.T * self.counts[seen]) @ deviations / self.counts.sum()


def solve_pca(moments: Moments, dim: int) -> AffineTransform:
    """The orthogonal projection on the `dim` directions of most variance, largest first."""
    return _leading(scipy.linalg.eigh(moments.covariance)[1], moments.mean, dim)


def solve_lda(moments: Moments, dim: int) -> AffineTransform:
    """The `dim` directions that best part the classes, scaled to unit variance within them."""
    total = moments.covariance
    ridge = RIDGE * (np.trace(total) / len(total) or 1.0)
    within = total - moments.between_classes + ridge * np.eye(len(total))
    # The total covariance has the eigenvectors of the between-class one, and unlike it ranks
    # directions in which nothing varies last, where there are fewer classes than `dim`.
    return _leading(scipy.linalg.eigh(total, within)[1], moments.mean, dim)


def _leading(eigenvectors: np.ndarray, mean: np.ndarray, dim: int) -> AffineTransform:
    rows = eigenvectors.T[::-1][:dim]
    # An eigenvector's sign is arbitrary; fixing it gives one answer on every LAPACK.
    signs = np.sign(rows[np.arange(len(rows)), np.abs(rows).argmax(axis=1)])
    return AffineTransform.centred(rows * signs[:, None], mean)
