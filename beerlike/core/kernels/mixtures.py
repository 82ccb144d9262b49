"""Mixtures of diagonal Gaussians, as the weights of one matrix product."""

from dataclasses import dataclass

from torch import Tensor


@dataclass(frozen=True, eq=False)
class Mixtures:
    """A Gaussian's score at x is [x, x * x, 1] @ its weights, its mixture weight included.

    weights: (gaussians, 2 * dim + 1), on the device to run on; scoring is in float32.
    offsets: (pdfs + 1,) integers. Pdf p is the log-sum-exp of Gaussians offsets[p]:offsets[p + 1].
    """

    weights: Tensor
    offsets: Tensor

    def __post_init__(self) -> None:
        if self.weights.ndim != 2 or self.weights.shape[1] % 2 != 1:
            raise ValueError(f"Weights must be (gaussians, 2 * dim + 1): {self.weights.shape}.")
        if self.offsets[0] != 0 or self.offsets[-1] != len(self.weights):
            raise ValueError("Offsets must run from 0 to the number of Gaussians.")
        if (self.offsets.diff() < 1).any():
            raise ValueError("Every pdf needs at least one Gaussian.")

    @property
    def dim(self) -> int:
        return self.weights.shape[1] // 2

    @property
    def pdfs(self) -> int:
        return len(self.offsets) - 1

    def check_features(self, shape: tuple[int, ...]) -> None:
        if len(shape) != 2 or shape[1] != self.dim:
            raise ValueError(f"The model takes (frames, {self.dim}) features, not {shape}.")
