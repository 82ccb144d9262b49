"""The parameters of a bank of mixtures."""

import torch
from torch import Tensor

from beerlike.core.distributions.dirichlet import Dirichlet
from beerlike.core.distributions.normal_gamma import NormalGamma
from beerlike.core.distributions.normal_wishart import NormalWishart
from beerlike.core.parameters.conjugate import ConjugateParameter
from beerlike.core.parameters.parameter import Credit, Parameter

# Posteriors start as if they had seen this many frames. One as vague as the prior would lose
# tens of nats a frame to whichever unit first gets data, and never be heard from again.
START = 100.0


class MixtureParameter(Parameter):
    """A bank of mixtures, made of a parameter for the components and one for their weights.

    gaussians: (..., components, size), of any family. weights: (..., components), as logs.
    The expectation is (..., components, size + 1); for diagonal Gaussians, its statistics are
    [x, x², 1, 1, 1].
    """

    def __init__(self, gaussians: Parameter, weights: Parameter) -> None:
        super().__init__()
        self.gaussians = gaussians
        self.weights = weights

    def expectation(self) -> Tensor:
        gaussians = self.gaussians.expectation()
        return torch.cat([gaussians, self.weights.expectation()[..., None].to(gaussians)], -1)

    def credit(self, statistics: Tensor) -> Credit:
        gaussians, weights = statistics[..., :-1], statistics[..., -1]
        return self.gaussians.credit(gaussians) | self.weights.credit(weights)


def conjugate_mixtures(means: Tensor, centre: Tensor, variance: Tensor) -> MixtureParameter:
    """Make a bank of Gaussian mixtures with a vague prior, worth one frame, around the data.

    means: (..., components, dim), where the posteriors start. centre: (dim,), the data's mean.
    variance: (dim,) for diagonal Gaussians, or a covariance (dim, dim) for full ones.
    """
    means = means.double()
    one = torch.ones(means.shape[:-1], dtype=torch.float64)
    centres, dim = centre.double().expand_as(means), means.shape[-1]
    gaussians: Parameter
    if variance.shape == (dim, dim) and centre.ndim == 1:
        scatter, degrees = variance.double().expand(*means.shape, dim), (dim + 1) * one
        gaussians = ConjugateParameter(
            NormalWishart.from_standard(centres, one, degrees, (dim + 1) * scatter),
            NormalWishart.from_standard(
                means, START * one, degrees + START, (dim + 1 + START) * scatter
            ),
        )
    else:
        rate = variance.double().expand_as(means)
        gaussians = ConjugateParameter(
            NormalGamma.from_standard(centres, one, one, rate),
            NormalGamma.from_standard(means, START * one, START * one, START * rate),
        )
    return MixtureParameter(gaussians, ConjugateParameter(Dirichlet(one)))
