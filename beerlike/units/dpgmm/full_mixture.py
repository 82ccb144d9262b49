"""Mixtures of full-covariance Gaussians, scored by one matrix product."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Self

import numpy as np
import torch
from torch import Tensor

from beerlike.core.state import arrays_of, tensors_of

BLOCK_FRAMES = 512
ACCELERATOR_BLOCK_FRAMES = 65_536


@dataclass(frozen=True, eq=False)
class FullMixture:
    """A mixture of full-covariance Gaussians, as `fit_dpgmm` gives it, to label frames with.

    log_weights: (clusters,). means: (clusters, dim). covariances: (clusters, dim, dim).
    """

    log_weights: Tensor
    means: Tensor
    covariances: Tensor

    def __len__(self) -> int:
        return len(self.log_weights)

    def posteriors(self, frames: np.ndarray | Tensor) -> Tensor:
        """(frames, dim) -> (frames, clusters) float32, on the device of `frames`."""
        return torch.cat([scores.softmax(1) for scores in self._scores(frames)])

    def labels(self, frames: np.ndarray | Tensor) -> Tensor:
        """Each frame's most probable cluster."""
        return torch.cat([scores.argmax(1) for scores in self._scores(frames)])

    def log_likelihoods(self, frames: np.ndarray | Tensor) -> Tensor:
        """(frames, dim) -> (frames,), in nats."""
        constant = frames.shape[1] / 2 * math.log(2 * math.pi)
        return torch.cat([scores.logsumexp(1) for scores in self._scores(frames)]) - constant

    def arrays(self, prefix: str) -> dict[str, np.ndarray]:
        return arrays_of({each.name: getattr(self, each.name) for each in fields(self)}, prefix)

    @classmethod
    def from_arrays(cls, arrays: Mapping[str, np.ndarray], prefix: str) -> Self:
        return cls(**tensors_of(arrays, prefix))

    def _scores(self, frames: np.ndarray | Tensor) -> Iterator[Tensor]:
        frames, (centre, weights) = torch.as_tensor(frames), self._scorer
        blocks = score_blocks(extend(frames - centre.to(frames)), weights.to(frames.device))
        return (scores for _, scores in blocks)

    @cached_property
    def _scorer(self) -> tuple[Tensor, Tensor]:
        # The expanded square loses its digits in float32 unless the frames lie about zero.
        centre = self.log_weights.softmax(0) @ self.means
        roots = torch.linalg.inv(torch.linalg.cholesky(self.covariances))
        shifts = (roots @ (self.means - centre)[..., None])[..., 0]
        return centre, upper_weights(quadratic_forms(self.log_weights, roots, shifts))


def extend(frames: Tensor) -> Tensor:
    """(frames, dim + 1) float32: [x, 1]."""
    return torch.nn.functional.pad(frames.float(), (0, 1), value=1.0)


def quadratic_forms(log_weights: Tensor, roots: Tensor, shifts: Tensor) -> Tensor:
    """Matrices Q with [x, 1] Q [x, 1]' = log weight + log N(x), up to a shared constant.

    Each Gaussian is that under which root x - shift is standard normal.
    roots: (*batch, dim, dim), triangular. shifts: (*batch, dim).
    """
    whiteners = torch.cat([roots, -shifts[..., None]], -1)
    forms = -0.5 * whiteners.mT @ whiteners
    forms[..., -1, -1] += log_weights + roots.diagonal(dim1=-2, dim2=-1).log().sum(-1)
    return forms


def upper_weights(forms: Tensor) -> Tensor:
    """(size, clusters) float32: the weight of each product in the upper triangle of [x, 1]²."""
    rows, columns = torch.triu_indices(*forms.shape[1:], device=forms.device)
    return (forms[:, rows, columns] * (2 - (rows == columns).int())).T.float().contiguous()


def score_blocks(extended: Tensor, weights: Tensor) -> Iterator[tuple[slice, Tensor]]:
    """Each block of frames with its (frames, clusters) scores. On a CPU, a block stays in cache."""
    size = BLOCK_FRAMES if extended.is_cpu else ACCELERATOR_BLOCK_FRAMES
    rows, columns = torch.triu_indices(extended.shape[1], extended.shape[1], device=weights.device)
    for first in range(0, max(len(extended), 1), size):
        block = extended[first : first + size].T.contiguous()
        products = block.index_select(0, rows).mul_(block.index_select(0, columns))
        yield slice(first, first + size), products.T @ weights
