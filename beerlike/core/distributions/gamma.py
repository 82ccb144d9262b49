"""The Gamma distribution."""

from typing import Self

import torch
from torch import Tensor

from beerlike.core.distributions.family import ExponentialFamily


class Gamma(ExponentialFamily):
    """The conjugate prior of a rate or a precision. T(γ) = [log γ, −γ], and η = [shape, rate]."""

    @classmethod
    def from_standard(cls, shape: Tensor, rate: Tensor) -> Self:
        return cls(torch.stack(torch.broadcast_tensors(shape, rate), -1))

    def log_normaliser(self) -> Tensor:
        shape, rate = self.natural.unbind(-1)
        return shape.lgamma() - shape * rate.log()

    def expected_statistics(self) -> Tensor:
        shape, rate = self.natural.unbind(-1)
        return torch.stack([shape.digamma() - rate.log(), -shape / rate], -1)

    def mean(self) -> Tensor:
        shape, rate = self.natural.unbind(-1)
        return shape / rate
