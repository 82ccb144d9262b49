"""A diagonal Gaussian posterior under a standard normal prior, trained by gradient."""

import math

import torch
from torch import Tensor, nn

from beerlike.core.parameters.freezing import frozen_mark
from beerlike.core.parameters.parameter import Latent


class GaussianLatent(Latent):
    """Numbers with a standard normal prior and a diagonal Gaussian posterior, which Adam trains.

    unit: the size of a typical value. Adam moves every number at the same pace, so the mean is
    stored in that unit.
    """

    def __init__(self, mean: Tensor, variance: float, *, unit: float = 1.0) -> None:
        super().__init__()
        self.unit = unit
        self.location = nn.Parameter(mean / unit)
        self.log_variance = nn.Parameter(torch.full_like(mean, math.log(variance)))

    @property
    def mean(self) -> Tensor:
        return self.unit * self.location

    @property
    def variance(self) -> Tensor:
        return self.log_variance.exp()

    def forward(self) -> tuple[Tensor, Tensor]:
        return self.mean, self.variance

    def kl(self) -> Tensor:
        return (self.mean**2 + self.variance - self.log_variance - 1).sum() / 2

    def sample(self, generator: torch.Generator) -> Tensor:
        """One draw, differentiable in the mean and the variance."""
        noise = torch.randn(self.location.shape, generator=generator).to(self.location)
        return self.mean + noise * (self.log_variance / 2).exp()

    def extra_repr(self) -> str:
        return f"Normal, shape={tuple(self.location.shape)}{frozen_mark(self)}"
