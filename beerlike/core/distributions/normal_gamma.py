"""The Normal-Gamma distribution, conjugate to a Gaussian with diagonal covariance."""

import math
from typing import Self

import torch
from torch import Tensor
from torch.distributions import Distribution, Independent, Normal

from beerlike.core.distributions.family import ExponentialFamily


class NormalGamma(ExponentialFamily):
    """The conjugate prior of a Gaussian with diagonal covariance.

    In each dimension, λ ~ Gamma(shape, rate) and μ ~ N(mean, 1 / (count λ)).

    T(μ, λ) = [λμ, −λ/2, −Σλμ²/2, Σlog(λ/2π)/2], of size 2·dim + 2, so that
    log N(x | μ, 1/λ) = [x, x², 1, 1]·T.
    """

    @classmethod
    def from_standard(cls, mean: Tensor, count: Tensor, shape: Tensor, rate: Tensor) -> Self:
        """mean, rate: (*batch, dim). count, shape: (*batch,)."""
        count, shape = count[..., None], shape[..., None]
        return cls(torch.cat([count * mean, count * mean**2 + 2 * rate, count, 2 * shape - 1], -1))

    def standard(self) -> tuple[Tensor, Tensor, Tensor, Tensor]:
        """mean, count, shape and rate, as `from_standard` takes them."""
        first, second = self.natural[..., :-2].chunk(2, -1)
        count = self.natural[..., -2]
        mean = first / count[..., None]
        return mean, count, (self.natural[..., -1] + 1) / 2, (second - first * mean) / 2

    def log_normaliser(self) -> Tensor:
        mean, count, shape, rate = self.standard()
        per_dimension = shape.lgamma() - count.log() / 2 + (1 - shape) * math.log(2 * math.pi)
        return mean.shape[-1] * per_dimension - shape * rate.log().sum(-1)

    def expected_statistics(self) -> Tensor:
        mean, count, shape, rate = self.standard()
        precision = shape[..., None] / rate
        return gaussian_statistics(
            mean,
            precision,
            log_precision=shape.digamma()[..., None] - rate.log(),
            uncertainty=1 / count[..., None],
        )

    @staticmethod
    def statistics(frames: Tensor) -> Tensor:
        return torch.cat([frames, frames**2, frames.new_ones(len(frames), 2)], 1)

    @staticmethod
    def likelihood(expectation: Tensor) -> Distribution:
        weighted, halves = expectation[..., :-2].chunk(2, -1)
        return Independent(Normal(weighted / (-2 * halves), (-2 * halves).rsqrt()), 1)

    @classmethod
    def frame_size(cls, size: int) -> int:
        return size // 2 - 1


def gaussian_statistics(
    mean: Tensor, precision: Tensor, *, log_precision: Tensor, uncertainty: Tensor | float
) -> Tensor:
    """E[T(μ, λ)] from E[μ], E[λ], E[log λ] and E[λ(μ − E[μ])²], each (*batch, dim)."""
    weighted = precision * mean
    quadratic = (weighted * mean + uncertainty).sum(-1, keepdim=True)
    log_determinant = (log_precision - math.log(2 * math.pi)).sum(-1, keepdim=True)
    return torch.cat([weighted, -precision / 2, -quadratic / 2, log_determinant / 2], -1)
