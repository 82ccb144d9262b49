"""A prior and its posterior in one exponential family."""

from typing import Generic, TypeVar

from torch import Tensor

from beerlike.core.distributions.family import ExponentialFamily
from beerlike.core.parameters.freezing import frozen_mark, is_frozen
from beerlike.core.parameters.parameter import ClosedForm, Latent

Family = TypeVar("Family", bound=ExponentialFamily)


class ConjugateParameter(ClosedForm, Latent, Generic[Family]):
    """A batch of parameters with a conjugate prior. The posterior starts at the prior."""

    natural_prior: Tensor
    natural_posterior: Tensor

    def __init__(self, prior: Family, posterior: Family | None = None) -> None:
        super().__init__()
        self.family = type(prior)
        self.register_buffer("natural_prior", prior.natural.detach().clone())
        self.register_buffer("natural_posterior", (posterior or prior).natural.detach().clone())

    @property
    def prior(self) -> Family:
        return self.family(self.natural_prior)

    @property
    def posterior(self) -> Family:
        return self.family(self.natural_posterior)

    def expectation(self) -> Tensor:
        return self.posterior.expected_statistics()

    def kl(self) -> Tensor:
        return self.posterior.kl(self.prior).sum()

    def update(self, statistics: Tensor, rate: float = 1.0) -> None:
        """Step along the natural gradient of the bound: prior + statistics − posterior."""
        if is_frozen(self):
            return
        target = self.natural_prior + statistics.to(self.natural_prior)
        self.natural_posterior = self.natural_posterior.lerp(target, rate)

    def extra_repr(self) -> str:
        *batch, size = self.natural_posterior.shape
        return f"{self.family.__name__}, batch={tuple(batch)}, size={size}{frozen_mark(self)}"
