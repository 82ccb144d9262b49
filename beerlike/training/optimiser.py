"""Variational Bayes: natural gradients where there is a closed form, and Adam elsewhere."""

from collections.abc import Mapping

import torch
from torch import Tensor, nn

from beerlike.models.statistics import Statistics
from beerlike.parameters.parameter import ClosedForm, Latent, Parameter, total_kl


class VariationalBayes:
    """Raises a model's bound from accumulated statistics, without seeing the frames.

    Every torch parameter of `model` that requires a gradient gets `adam_steps` steps in each
    call of `step`. The learning rate falls to zero over them, so that each call ends settled.
    """

    def __init__(
        self, model: nn.Module, *, adam_steps: int = 50, learning_rate: float = 0.05
    ) -> None:
        self.model = model
        self.adam_steps = adam_steps
        self.learning_rate = learning_rate
        self._trained = [value for value in model.parameters() if value.requires_grad]
        self._adam = torch.optim.Adam(self._trained, fused=True) if self._trained else None

    @torch.no_grad()
    def bound(self, statistics: Statistics, *, weight: float = 1.0) -> float:
        """The ELBO in nats of the model that `statistics` were accumulated with."""
        return weight * statistics.log_partition - float(total_kl(self.model))

    def step(self, statistics: Statistics, *, weight: float = 1.0, rate: float = 1.0) -> float:
        """Update every parameter, and return the ELBO from before the update.

        For stochastic VB, `weight` is the corpus's size over the batch's and `rate` is below 1.
        """
        elbo = self.bound(statistics, weight=weight)
        by_gradient = {}
        for parameter, counts in statistics.counts.items():
            if isinstance(parameter, ClosedForm):
                parameter.update(weight * counts, rate)
            else:
                by_gradient[parameter] = weight * counts
        self._climb(by_gradient, rate)
        return elbo

    def state(self) -> dict[str, Tensor]:
        """Adam's moments, as named tensors."""
        return adam_state(self._adam) if self._adam else {}

    def restore(self, state: Mapping[str, Tensor]) -> None:
        if self._adam:
            restore_adam(self._adam, state)

    @torch.enable_grad()
    def _climb(self, counts: Mapping[Parameter, Tensor], rate: float) -> None:
        if self._adam is None or not counts:
            return
        learning = [
            module
            for module in self.model.modules()
            if isinstance(module, Latent) and any(v.requires_grad for v in module.parameters())
        ]
        counts = {key: value.to(self._trained[0]) for key, value in counts.items()}
        for step in range(self.adam_steps):
            self._adam.param_groups[0]["lr"] = (
                self.learning_rate * rate * (1 - step / self.adam_steps)
            )
            fit = sum((value * key.expectation()).sum() for key, value in counts.items())
            loss = sum(latent.kl() for latent in learning) - fit
            self._adam.zero_grad()
            torch.autograd.backward(torch.as_tensor(loss))
            self._adam.step()


def adam_state(adam: torch.optim.Optimizer) -> dict[str, Tensor]:
    return {
        f"{index}.{name}": value
        for index, values in adam.state_dict()["state"].items()
        for name, value in values.items()
    }


def restore_adam(adam: torch.optim.Optimizer, state: Mapping[str, Tensor]) -> None:
    moments: dict[int, dict[str, Tensor]] = {}
    for key, value in state.items():
        index, name = key.split(".")
        moments.setdefault(int(index), {})[name] = value
    adam.load_state_dict(adam.state_dict() | {"state": moments})
