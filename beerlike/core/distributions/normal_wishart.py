"""The Normal-Wishart distribution, conjugate to a Gaussian with full covariance."""

import math
from typing import Self

import torch
from torch import Tensor
from torch.distributions import Distribution, MultivariateNormal

from beerlike.core.distributions.family import ExponentialFamily


class NormalWishart(ExponentialFamily):
    """The conjugate prior of a Gaussian with full covariance.

    Λ ~ Wishart(scatter⁻¹, degrees) and μ ~ N(mean, (count Λ)⁻¹).

    The scatter is in the units of a covariance: E[Λ] = degrees · scatter⁻¹. Over Σ = Λ⁻¹ the
    same density is the Normal-Inverse-Wishart.

    T(μ, Λ) = [Λμ, −vec(Λ)/2, −μᵀΛμ/2, log|Λ/2π|/2], of size dim + dim² + 2, so that
    log N(x | μ, Λ⁻¹) = [x, vec(xxᵀ), 1, 1]·T.
    """

    @classmethod
    def from_standard(cls, mean: Tensor, count: Tensor, degrees: Tensor, scatter: Tensor) -> Self:
        """mean: (*batch, dim). count, degrees: (*batch,). scatter: (*batch, dim, dim)."""
        first = count[..., None] * mean
        second = scatter + first[..., :, None] * mean[..., None, :]
        counts = torch.stack([count, degrees - mean.shape[-1]], -1)
        return cls(torch.cat([first, second.flatten(-2), counts], -1))

    @property
    def dim(self) -> int:
        return self.frame_size(self.natural.shape[-1])

    def standard(self) -> tuple[Tensor, Tensor, Tensor, Tensor]:
        """mean, count, degrees and scatter, as `from_standard` takes them."""
        dim = self.dim
        first, count = self.natural[..., :dim], self.natural[..., -2]
        mean = first / count[..., None]
        second = self.natural[..., dim:-2].unflatten(-1, (dim, dim))
        scatter = (second + second.mT) / 2 - first[..., :, None] * mean[..., None, :]
        return mean, count, self.natural[..., -1] + dim, scatter

    def log_normaliser(self) -> Tensor:
        _, count, degrees, scatter = self.standard()
        dim = self.dim
        wishart = torch.mvlgamma(degrees / 2, dim) + degrees / 2 * (
            dim * math.log(2) - _log_determinant(torch.linalg.cholesky(scatter))
        )
        return wishart + dim / 2 * ((dim + 1 - degrees) * math.log(2 * math.pi) - count.log())

    def expected_statistics(self) -> Tensor:
        mean, count, degrees, scatter = self.standard()
        dim = self.dim
        factor = torch.linalg.cholesky(scatter)
        precision = degrees[..., None, None] * torch.cholesky_inverse(factor)
        weighted = (precision @ mean[..., None])[..., 0]
        quadratic = (weighted * mean).sum(-1) + dim / count
        halves = (degrees[..., None] - torch.arange(dim, device=mean.device)) / 2
        log_precision = (
            halves.digamma().sum(-1) - dim * math.log(math.pi) - _log_determinant(factor)
        )
        scalars = torch.stack([-quadratic / 2, log_precision / 2], -1)
        return torch.cat([weighted, -precision.flatten(-2) / 2, scalars], -1)

    @staticmethod
    def statistics(frames: Tensor) -> Tensor:
        squares = (frames[:, :, None] * frames[:, None]).flatten(1)
        return torch.cat([frames, squares, frames.new_ones(len(frames), 2)], 1)

    @staticmethod
    def likelihood(expectation: Tensor) -> Distribution:
        dim = NormalWishart.frame_size(expectation.shape[-1])
        precision = -2 * expectation[..., dim:-2].unflatten(-1, (dim, dim))
        mean = torch.linalg.solve(precision, expectation[..., :dim])
        return MultivariateNormal(mean, precision_matrix=precision)

    @classmethod
    def frame_size(cls, size: int) -> int:
        return math.isqrt(size - 2)


def _log_determinant(cholesky: Tensor) -> Tensor:
    return 2 * cholesky.diagonal(dim1=-2, dim2=-1).log().sum(-1)
