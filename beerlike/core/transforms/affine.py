"""The one kind of transform that PCA, LDA, MLLT and fMLLR all produce."""

from dataclasses import dataclass
from typing import Self

import numpy as np


@dataclass(frozen=True, eq=False)
class AffineTransform:
    """A transform of frames, y = A x + b, to call on them or to chain with `then`.

    matrix: (outputs, inputs + 1) float64, [A b] as Kaldi lays it out.
    """

    matrix: np.ndarray

    @classmethod
    def identity(cls, dim: int) -> Self:
        return cls(np.eye(dim, dim + 1))

    @classmethod
    def centred(cls, linear: np.ndarray, mean: np.ndarray) -> Self:
        """y = linear (x - mean)."""
        return cls(np.column_stack([linear, -linear @ mean]))

    @property
    def linear(self) -> np.ndarray:
        return self.matrix[:, :-1]

    @property
    def offset(self) -> np.ndarray:
        return self.matrix[:, -1]

    @property
    def log_determinant(self) -> float:
        """What a square transform adds to the log-likelihood of each frame."""
        return float(np.linalg.slogdet(self.linear).logabsdet)

    def __call__(self, frames: np.ndarray) -> np.ndarray:
        """(frames, inputs) -> (frames, outputs), in the precision of `frames`."""
        frames = np.asarray(frames)
        precision = np.result_type(frames, np.float32)
        return frames @ self.linear.T.astype(precision) + self.offset.astype(precision)

    def then(self, later: "AffineTransform") -> "AffineTransform":
        """This transform followed by `later`, as one."""
        return AffineTransform(np.column_stack([later.linear @ self.linear, later(self.offset)]))
