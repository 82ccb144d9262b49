"""The Dirichlet distribution, and the Beta as its case of two outcomes."""

from typing import Self

import torch
from torch import Tensor

from beerlike.core.distributions.family import ExponentialFamily


class Dirichlet(ExponentialFamily):
    """The conjugate prior of the probabilities of several outcomes.

    T(π) = log π, and η is the concentrations: (*batch, outcomes).

    The usual −1 lies in the base measure, where it cannot round a tiny concentration away.
    """

    def log_normaliser(self) -> Tensor:
        return self.natural.lgamma().sum(-1) - self.natural.sum(-1).lgamma()

    def expected_statistics(self) -> Tensor:
        return self.natural.digamma() - self.natural.sum(-1, keepdim=True).digamma()

    def mean(self) -> Tensor:
        return self.natural / self.natural.sum(-1, keepdim=True)


class Beta(Dirichlet):
    """The conjugate prior of one probability. T(v) = [log v, log(1 − v)]."""

    @classmethod
    def from_standard(cls, successes: Tensor, failures: Tensor) -> Self:
        return cls(torch.stack(torch.broadcast_tensors(successes, failures), -1))
