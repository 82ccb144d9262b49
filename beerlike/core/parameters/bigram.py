"""Bigram weights under a hierarchical Dirichlet process."""

import torch
from torch import Tensor

from beerlike.core.distributions.dirichlet import Dirichlet
from beerlike.core.parameters.conjugate import ConjugateParameter
from beerlike.core.parameters.freezing import is_frozen
from beerlike.core.parameters.parameter import ClosedForm
from beerlike.core.parameters.stick_breaking import StickBreaking

# Keeps the digamma of a unit at the far end of the stick finite.
SMALLEST_CONCENTRATION = 1e-30


class HierarchicalBigram(ClosedForm):
    """A bigram over units whose rows back off to a unigram: a hierarchical Dirichlet process.

    After each unit, the next is drawn from DP(concentration, ψ), with ψ from `base`. The
    expectation is (previous, next). The rows' prior takes ψ at its posterior mean, and ψ learns
    from the expected numbers of tables in the Chinese restaurant franchise, so unlike the
    unigram's, this update is not certain to raise the bound.

    base: any closed-form prior over units that has a `mean()`, and if `delayed` its `counts`.
    delayed: be that unigram until `start` is called, as a `Trainer` does at `bigram_from`.
    """

    started: Tensor

    def __init__(
        self, base: StickBreaking, concentration: float = 50.0, *, delayed: bool = False
    ) -> None:
        super().__init__()
        self.base = base
        self.concentration = concentration
        self.rows = ConjugateParameter(self._row_prior())
        self.register_buffer("started", torch.tensor(not delayed))

    def start(self) -> None:
        """Become a bigram in which every row is the unigram learnt so far."""
        if self.started or is_frozen(self.rows):
            return
        self.rows.natural_prior = self._row_prior().natural
        self.rows.update(torch.outer(self.base.mean(), self.base.counts))
        self.started.fill_(True)

    def expectation(self) -> Tensor:
        return self.rows.expectation() if self.started else self.base.expectation()

    def update(self, statistics: Tensor, rate: float = 1.0) -> None:
        if not self.started:
            self._update_base(statistics, rate)
            return
        if is_frozen(self.rows):
            return
        self.rows.update(statistics, rate)
        prior, posterior = self.rows.natural_prior, self.rows.natural_posterior
        tables = prior * (posterior.digamma() - prior.digamma())
        self._update_base(tables.sum(0).clamp(min=0), 1.0)
        self.rows.natural_prior = self._row_prior().natural
        self.rows.update((posterior - prior).clamp(min=0))

    def extra_repr(self) -> str:
        return f"concentration={self.concentration:g}, started={bool(self.started)}"

    def _update_base(self, counts: Tensor, rate: float) -> None:
        if not is_frozen(self.base):
            self.base.update(counts, rate)

    def _row_prior(self) -> Dirichlet:
        row = (self.concentration * self.base.mean()).clamp(min=SMALLEST_CONCENTRATION)
        return Dirichlet(row.repeat(len(row), 1))
