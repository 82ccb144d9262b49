"""What all exponential families share: natural parameters, and one KL formula."""

from abc import ABC, abstractmethod
from bisect import bisect_left
from dataclasses import dataclass, replace
from typing import Self

import torch
from torch import Tensor
from torch.distributions import Distribution


@dataclass(frozen=True, repr=False)
class ExponentialFamily(ABC):
    """The base of all priors and posteriors: a batch of densities exp(η·T(θ) − A(η)).

    η is `natural`, of shape (*batch, size). Each family's T is chosen so that observing data adds
    their statistics to η. A new family needs only `log_normaliser`, and to score frames in
    `MixtureEmissions`, `statistics` too.
    """

    natural: Tensor

    @abstractmethod
    def log_normaliser(self) -> Tensor:
        """A(η): (*batch,)."""

    def expected_statistics(self) -> Tensor:
        """E[T(θ)], which is the gradient of A: (*batch, size)."""
        return torch.func.grad(lambda at: replace(self, natural=at).log_normaliser().sum())(
            self.natural
        )

    def kl(self, other: Self) -> Tensor:
        """KL(self ‖ other) in nats: (*batch,)."""
        slope = ((self.natural - other.natural) * self.expected_statistics()).sum(-1)
        return other.log_normaliser() - self.log_normaliser() + slope

    @staticmethod
    def statistics(frames: Tensor) -> Tensor:
        """What each frame adds to η, so that log p(x | θ) = statistics(x)·T(θ): (frames, size)."""
        raise NotImplementedError("This family has no `statistics`, so it cannot score frames.")

    @staticmethod
    def likelihood(expectation: Tensor) -> Distribution:
        """The distribution of a frame, given one E[T(θ)]: (size,). `PhoneLoop.sample` needs it."""
        raise NotImplementedError("Give the family a `likelihood`, from which to draw frames.")

    @classmethod
    def frame_size(cls, size: int) -> int:
        """The dimensions of a frame that has `size` statistics."""
        dims = range(1, size + 1)
        return dims[
            bisect_left(dims, size, key=lambda d: cls.statistics(torch.ones(1, d)).shape[1])
        ]

    def __repr__(self) -> str:
        return f"{type(self).__name__}(natural: {tuple(self.natural.shape)})"
