"""The truncated stick-breaking prior over units, with a Gamma prior on its concentration."""

import torch
from torch import Tensor

from beerlike.core.distributions.dirichlet import Beta
from beerlike.core.distributions.gamma import Gamma
from beerlike.core.parameters.conjugate import ConjugateParameter
from beerlike.core.parameters.freezing import frozen_mark, is_frozen
from beerlike.core.parameters.parameter import ClosedForm, Latent, total_kl

# The sticks and their concentration depend on each other; alternating them is nearly free.
ALTERNATIONS = 5


class StickBreaking(ClosedForm, Latent):
    """The Dirichlet process as a prior over units, which leaves those that are not needed unused.

    Its weights are ψ_k = v_k ∏_{j<k} (1 − v_j), with v_k ~ Beta(1, γ) and γ ~ Gamma(1, 1 / units).

    The last stick takes all that is left. The expectation is E[log ψ]: (units,), and the
    statistics are the units' counts. Unit `order[k]` holds stick k, so sorting the sticks
    renames no unit.
    """

    order: Tensor
    counts: Tensor

    def __init__(self, units: int) -> None:
        super().__init__()
        one = torch.ones((), dtype=torch.float64)
        self.concentration = ConjugateParameter(Gamma.from_standard(one, one / units))
        self.register_buffer("order", torch.arange(units))
        self.register_buffer("counts", torch.zeros(units, dtype=torch.float64))
        # This posterior makes all units equally likely; the prior would favour the first and last.
        even = Beta.from_standard(one, torch.arange(units - 1, 0, -1, dtype=torch.float64))
        self.sticks = ConjugateParameter(self._stick_prior(), even)

    def expectation(self) -> Tensor:
        return self._log_weights(self.sticks.expectation())

    def mean(self) -> Tensor:
        """E[ψ]: (units,)."""
        return self._log_weights(self.sticks.posterior.mean().log()).exp()

    def kl(self) -> Tensor:
        """The sticks' own KL is taken at γ = E[γ]; this is the rest of its mean over γ."""
        concentration = self.concentration.posterior
        gap = concentration.mean().log() - concentration.expected_statistics()[0]
        return (len(self.order) - 1) * gap

    def update(self, statistics: Tensor, rate: float = 1.0) -> None:
        """Refit, with the sticks sorted by count only if that gives the higher bound."""
        if is_frozen(self):
            return
        self.counts = self.counts.lerp(statistics.to(self.counts), rate)
        unsorted = self._refit()
        if is_frozen(self.sticks):
            return
        kept = {name: value.clone() for name, value in self.state_dict().items()}
        self.order = self.counts.argsort(descending=True, stable=True)
        if self._refit() < unsorted:
            self.load_state_dict(kept)

    def extra_repr(self) -> str:
        return f"units={len(self.order)}{frozen_mark(self)}"

    def _refit(self) -> float:
        """Fit the sticks and γ to the counts in the present order; return the bound."""
        counts = self.counts[self.order]
        later = counts.flip(0).cumsum(0).flip(0)[1:]
        for _ in range(ALTERNATIONS):
            self.sticks.update(torch.stack([counts[:-1], later], -1))
            log_rest = self.sticks.expectation()[:, 1]
            self.concentration.update(torch.stack([torch.ones_like(log_rest), -log_rest]).sum(1))
            self.sticks.natural_prior = self._stick_prior().natural
        return float(self.counts @ self.expectation() - total_kl(self))

    def _stick_prior(self) -> Beta:
        return Beta.from_standard(
            torch.ones_like(self.counts[1:]), self.concentration.posterior.mean()
        )

    def _log_weights(self, log_sticks: Tensor) -> Tensor:
        taken, left = log_sticks.unbind(-1)
        zero = taken.new_zeros(1)
        by_stick = torch.cat([taken, zero]) + torch.cat([zero, left.cumsum(0)])
        return by_stick[self.order.argsort()]
