"""The parameters of a bank of diagonal Gaussian mixtures."""

import torch
from torch import Tensor

from beerlike.core.distributions.dirichlet import Dirichlet
from beerlike.core.distributions.normal_gamma import NormalGamma
from beerlike.core.parameters.conjugate import ConjugateParameter
from beerlike.core.parameters.parameter import Parameter

# Posteriors start as if they had seen this many frames. One as vague as the prior would lose
# tens of nats a frame to whichever unit first gets data, and never be heard from again.
START = 100.0


class MixtureParameter(Parameter):
    """Gaussians (..., components, 2·dim + 2) beside their log-weights (..., components).

    The expectation is (..., components, 2·dim + 3), for the statistics [x, x², 1, 1, 1].
    """

    def __init__(self, gaussians: Parameter, weights: Parameter) -> None:
        super().__init__()
        self.gaussians = gaussians
        self.weights = weights

    def expectation(self) -> Tensor:
        gaussians = self.gaussians.expectation()
        return torch.cat([gaussians, self.weights.expectation()[..., None].to(gaussians)], -1)

    def credit(self, statistics: Tensor) -> dict[Parameter, Tensor]:
        gaussians, weights = statistics[..., :-1], statistics[..., -1]
        return self.gaussians.credit(gaussians) | self.weights.credit(weights)


def conjugate_mixtures(means: Tensor, centre: Tensor, variance: Tensor) -> MixtureParameter:
    """Mixtures under a vague prior, worth one frame, around the data's centre and variance.

    means: (..., components, dim), where the posteriors start. centre, variance: (dim,).
    """
    means = means.double()
    one = torch.ones(means.shape[:-1], dtype=torch.float64)
    rate = variance.double().expand_as(means)
    prior = NormalGamma.from_standard(centre.double().expand_as(means), one, one, rate)
    posterior = NormalGamma.from_standard(means, START * one, START * one, START * rate)
    return MixtureParameter(
        ConjugateParameter(prior, posterior), ConjugateParameter(Dirichlet(one))
    )
