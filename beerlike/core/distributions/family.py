"""What all exponential families share: natural parameters, and one KL formula."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Self

from torch import Tensor


@dataclass(frozen=True)
class ExponentialFamily(ABC):
    """A batch of densities exp(η·T(θ) − A(η)), with η = `natural` of shape (*batch, size).

    Each family's T is chosen so that observing data adds their statistics to η.
    """

    natural: Tensor

    @abstractmethod
    def log_normaliser(self) -> Tensor:
        """A(η): (*batch,)."""

    @abstractmethod
    def expected_statistics(self) -> Tensor:
        """E[T(θ)], which is the gradient of A: (*batch, size)."""

    def kl(self, other: Self) -> Tensor:
        """KL(self ‖ other) in nats: (*batch,)."""
        slope = ((self.natural - other.natural) * self.expected_statistics()).sum(-1)
        return other.log_normaliser() - self.log_normaliser() + slope
