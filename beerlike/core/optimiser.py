"""Variational Bayes: natural gradients where there is a closed form, and Adam elsewhere."""

from collections.abc import Mapping, Sequence

import torch
from torch import Tensor, nn
from torch.optim.adam import adam as functional_adam

from beerlike.core.parameters.parameter import ClosedForm, Latent, Parameter, total_kl
from beerlike.core.statistics import Statistics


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
        self._adam = _Adam(self._trained)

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
        return dict(self._adam.moments)

    def restore(self, state: Mapping[str, Tensor]) -> None:
        self._adam.restore(state)

    @torch.enable_grad()
    def _climb(self, counts: Mapping[Parameter, Tensor], rate: float) -> None:
        if not (self._trained and counts):
            return
        learning = [
            module
            for module in self.model.modules()
            if isinstance(module, Latent) and any(v.requires_grad for v in module.parameters())
        ]
        counts = {key: value.to(self._trained[0]) for key, value in counts.items()}
        for step in range(self.adam_steps):
            fit = sum((value * key.expectation()).sum() for key, value in counts.items())
            loss = sum(latent.kl() for latent in learning) - fit
            slopes = torch.autograd.grad(torch.as_tensor(loss), self._trained, allow_unused=True)
            self._adam.step(slopes, self.learning_rate * rate * (1 - step / self.adam_steps))


class _Adam:
    """Adam on some weights. Making a `torch.optim.Adam` would import torch's compiler, which
    takes over a second. moments: named as by `adam_state`, for the weights that have moved."""

    def __init__(self, weights: Sequence[Tensor]) -> None:
        self.weights = weights
        self.moments: dict[str, Tensor] = {}

    def restore(self, state: Mapping[str, Tensor]) -> None:
        self.moments = {}
        for key, value in state.items():
            index, name = key.split(".")
            self._moment(int(index), name).copy_(value)

    @torch.no_grad()
    def step(self, slopes: Sequence[Tensor | None], learning_rate: float) -> None:
        """slopes: the loss's gradient for each of the weights, or None where it has none."""
        moving = {at: slope for at, slope in enumerate(slopes) if slope is not None}
        functional_adam(
            [self.weights[at] for at in moving],
            # The fused kernel walks memory in order, so a slope must lie as its weights do.
            [torch.empty_like(self.weights[at]).copy_(slope) for at, slope in moving.items()],
            [self._moment(at, "exp_avg") for at in moving],
            [self._moment(at, "exp_avg_sq") for at in moving],
            [],
            [self._moment(at, "step") for at in moving],
            fused=True,
            amsgrad=False,
            beta1=0.9,
            beta2=0.999,
            lr=learning_rate,
            weight_decay=0.0,
            eps=1e-8,
            maximize=False,
        )

    def _moment(self, index: int, name: str) -> Tensor:
        key, weights = f"{index}.{name}", self.weights[index]
        if key not in self.moments:
            count = weights.new_zeros((), dtype=torch.float32)
            self.moments[key] = count if name == "step" else torch.zeros_like(weights)
        return self.moments[key]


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
