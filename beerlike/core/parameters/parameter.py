"""What a model may ask of its parameters, whichever kind they are."""

from abc import ABC, abstractmethod

import torch
from torch import Tensor, nn


class Latent(nn.Module, ABC):
    """A random variable with a prior and a variational posterior."""

    @abstractmethod
    def kl(self) -> Tensor:
        """KL(posterior ‖ prior) in nats, without that of any `Latent` inside this one."""


class Parameter(nn.Module, ABC):
    """Parameters θ of a likelihood in which log p(x | θ) = statistics(x) · T(θ)."""

    @abstractmethod
    def expectation(self) -> Tensor:
        """E[T(θ)] under the posterior."""

    def credit(self, statistics: Tensor) -> dict["Parameter", Tensor]:
        """Share statistics, shaped as the expectation, among the parameters that learn."""
        return {self: statistics}


class ClosedForm(Parameter):
    """A parameter whose best posterior is known, and so needs no gradient."""

    @abstractmethod
    def update(self, statistics: Tensor, rate: float = 1.0) -> None:
        """Move `rate` of the way to the posterior that is best for `statistics`."""


class Fixed(Parameter):
    """A value that is not learnt."""

    value: Tensor

    def __init__(self, value: Tensor) -> None:
        super().__init__()
        self.register_buffer("value", value)

    def expectation(self) -> Tensor:
        return self.value

    def credit(self, statistics: Tensor) -> dict[Parameter, Tensor]:
        return {}


def total_kl(model: nn.Module) -> Tensor:
    """The KL of every latent variable in `model`, each counted once."""
    terms = [module.kl().double() for module in model.modules() if isinstance(module, Latent)]
    return torch.stack(terms).sum() if terms else torch.zeros((), dtype=torch.float64)
