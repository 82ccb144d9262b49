"""A network's weights as a parameter, so that one optimiser trains them beside the others."""

import torch
from torch import Tensor, nn

from beerlike.core.parameters.parameter import Credit, Parameter, gradients


class NetworkParameter(Parameter):
    """The weights of some networks, as a point estimate with no prior. Call them as usual.

    Any parameter's statistics are the bound's gradient with respect to its expectation. Here the
    expectation is the weights themselves, end to end, so the statistics are their gradient: they
    add over batches and machines like counts. A gradient holds only where it was taken, so
    `VariationalBayes` takes one Adam step with it.
    """

    def __init__(self, *networks: nn.Module) -> None:
        super().__init__()
        self.networks = nn.ModuleList(networks)

    def expectation(self) -> Tensor:
        return torch.cat([weights.flatten() for weights in self.parameters()])

    def gradient(self, bound: Tensor) -> Credit:
        """The statistics of the weights, given a scalar `bound` that was computed with them."""
        learning = {weights: weights for weights in self.parameters() if weights.requires_grad}
        slopes = gradients([bound], [torch.ones_like(bound)], learning)
        each = (slopes.get(weights, torch.zeros_like(weights)) for weights in self.parameters())
        return {self: torch.cat([slope.flatten() for slope in each]).double()}
