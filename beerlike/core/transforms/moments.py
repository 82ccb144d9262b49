"""The first and second moments of labelled frames, from which PCA and LDA are solved."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.sparse import csr_array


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
