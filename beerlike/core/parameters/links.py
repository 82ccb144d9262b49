"""The function f in η = f(We + b): from any real vector to a model's parameters."""

import math
from abc import ABC, abstractmethod

import torch
from torch import Tensor, nn

from beerlike.core.distributions.normal_gamma import gaussian_statistics


class Link(nn.Module, ABC):
    """The base of all functions f in η = f(We + b), from `size` real numbers to a unit's T(θ).

    T(θ) is laid out as a conjugate parameter's. A link to any other emissions than diagonal
    Gaussians names their `family`.
    """

    size: int

    @abstractmethod
    def forward(self, mean: Tensor, variance: Tensor) -> Tensor:
        """E[T(θ)] for independent Gaussian pre-activations; T(θ) itself at zero variance."""

    def extra_repr(self) -> str:
        return f"size={self.size}"


class GaussianLink(Link):
    """The link to diagonal Gaussians, from their means and then their log-precisions.

    It gives (units, *shape, 2·dim + 2).

    centre, spread: (dim,), the data's mean and standard deviation. Pre-activations are in
    those units, so that a standard normal prior suits any features.
    """

    centre: Tensor
    spread: Tensor

    def __init__(self, centre: Tensor, spread: Tensor, shape: tuple[int, ...] = ()) -> None:
        super().__init__()
        self.register_buffer("centre", centre.float())
        self.register_buffer("spread", spread.float())
        self.shape = (2, *shape, len(centre))
        self.size = math.prod(self.shape)

    def forward(self, mean: Tensor, variance: Tensor) -> Tensor:
        location, log_precision = mean.unflatten(1, self.shape).unbind(1)
        location_variance, log_precision_variance = variance.unflatten(1, self.shape).unbind(1)
        log_precision = log_precision - 2 * self.spread.log()
        precision = (log_precision + log_precision_variance / 2).exp()
        return gaussian_statistics(
            self.centre + self.spread * location,
            precision,
            log_precision=log_precision,
            uncertainty=precision * location_variance * self.spread**2,
        )


class CategoricalLink(Link):
    """The link to log-probabilities, (units, *shape), from log-odds against the last outcome.

    The expected log-normaliser has no closed form; Jensen's inequality gives a lower bound.
    """

    def __init__(self, shape: tuple[int, ...]) -> None:
        super().__init__()
        self.shape = (*shape[:-1], shape[-1] - 1)
        self.size = math.prod(self.shape)

    def forward(self, mean: Tensor, variance: Tensor) -> Tensor:
        logits, variance = (
            nn.functional.pad(moment.reshape(len(moment), *self.shape), (0, 1))
            for moment in (mean, variance)
        )
        return logits - (logits + variance / 2).logsumexp(-1, keepdim=True)


class MixtureLink(Link):
    """The link to whole mixtures or HMMs: Gaussians, and then their weights.

    It gives (units, *shape, 2·dim + 3), as a `MixtureParameter` does.
    shape: (components,) for one mixture a unit, (states, components) for a whole HMM.
    """

    def __init__(self, centre: Tensor, spread: Tensor, shape: tuple[int, ...]) -> None:
        super().__init__()
        self.gaussians = GaussianLink(centre, spread, shape)
        self.weights = CategoricalLink(shape)
        self.size = self.gaussians.size + self.weights.size

    def forward(self, mean: Tensor, variance: Tensor) -> Tensor:
        sizes = [self.gaussians.size, self.weights.size]
        means, variances = mean.split(sizes, 1), variance.split(sizes, 1)
        weights = self.weights(means[1], variances[1])
        return torch.cat([self.gaussians(means[0], variances[0]), weights[..., None]], -1)

    def state_means(self, values: Tensor) -> Tensor:
        """Each mixture's mean, less the centre and over the spread: (units, *shape[:-1], dim)."""
        gaussians, logits = values.split([self.gaussians.size, self.weights.size], 1)
        weights = self.weights(logits, torch.zeros_like(logits)).exp()
        return (weights[..., None] * gaussians.unflatten(1, self.gaussians.shape)[:, 0]).sum(-2)
