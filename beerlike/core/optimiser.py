"""Variational Bayes: natural gradients where there is a closed form, and Adam elsewhere."""

from collections.abc import Mapping, Sequence

import torch
from torch import Tensor, nn
from torch.optim.adamw import adamw

from beerlike.core.kernels.modes import plainly
from beerlike.core.parameters.freezing import is_frozen
from beerlike.core.parameters.network import NetworkParameter
from beerlike.core.parameters.parameter import (
    Credit,
    Parameter,
    has_update,
    kl_terms,
    learning_latents,
    total_kl,
)
from beerlike.core.statistics import Statistics


class VariationalBayes:
    """The optimiser, which raises a model's bound from statistics without seeing the frames.

    In each `step`, a parameter with an `update` takes that, and any other `adam_steps` steps of
    Adam. The learning rate falls to zero over them, so that each call ends settled. A network's
    statistics are a gradient, which holds only where it was taken, so a network takes one step.
    What is frozen, and what the model is made of, may change between calls.
    """

    def __init__(
        self, model: nn.Module, *, adam_steps: int = 50, learning_rate: float = 0.05
    ) -> None:
        self.model = model
        self.adam_steps = adam_steps
        self.learning_rate = learning_rate
        self.adam = Adam(model)

    @torch.no_grad()
    def bound(self, statistics: Statistics, *, weight: float = 1.0) -> float:
        """The ELBO in nats of the model that `statistics` were accumulated with."""
        return weight * statistics.log_partition - float(total_kl(self.model))

    @plainly
    def step(self, statistics: Statistics, *, weight: float = 1.0, rate: float = 1.0) -> float:
        """Update the model's parameters that are not frozen, and return the ELBO from before.

        For stochastic VB, `weight` is the corpus's size over the batch's and `rate` is below 1.
        """
        elbo = self.bound(statistics, weight=weight)
        own, by_gradient = _parts(self.model), {}
        if statistics.counts and all(own.isdisjoint(_parts(key)) for key in statistics.counts):
            raise ValueError("The statistics are another model's. Accumulate them with this one.")
        for key, counts in statistics.counts.items():
            if not key.requires_grad if isinstance(key, Tensor) else is_frozen(key):
                continue
            if has_update(key) and key in own:
                with torch.no_grad():
                    key.update(weight * counts, rate)
            # A closed-form parameter may hold another whose weights are Adam's.
            if not has_update(key) or (isinstance(key, Parameter) and trained_weights(key)):
                by_gradient[key] = weight * counts
        if by_gradient:
            self._climb(by_gradient, rate)
        return elbo

    def state(self) -> dict[str, Tensor]:
        """Adam's moments, as named tensors."""
        return self.adam.state()

    def restore(self, state: Mapping[str, Tensor]) -> None:
        self.adam.restore(state)

    def _climb(self, counts: Credit, rate: float) -> None:
        weights = trained_weights(self.model)
        if not weights:
            return
        latents = [latent for latent in learning_latents(self.model) if trained_weights(latent)]
        counts = {key: value.to(weights[0]) for key, value in counts.items()}
        slopes = {key for key in counts if isinstance(key, Tensor | NetworkParameter)}
        once = {w for key in slopes for w in ([key] if torch.is_tensor(key) else key.parameters())}
        for step in range(self.adam_steps):
            if not (counts and weights):
                return
            fit = sum(
                (value * (key if isinstance(key, Tensor) else key.expectation())).sum()
                for key, value in counts.items()
            )
            loss = torch.as_tensor(sum(kl_terms(latents)) - fit)
            self.adam.step(loss, self.learning_rate * rate * (1 - step / self.adam_steps), weights)
            if step == 0:
                counts = {key: value for key, value in counts.items() if key not in slopes}
                weights = [each for each in weights if each not in once]


class Adam:
    """Adam on whichever weights of `model` are not frozen at each step.

    Its steps are those of `torch.optim.AdamW(fused=True)`, but making one of those imports torch's
    compiler, which takes over a second. clip: the largest norm that the gradient may have.
    """

    def __init__(
        self,
        model: nn.Module,
        *,
        betas: tuple[float, float] = (0.9, 0.999),
        weight_decay: float = 0.0,
        clip: float | None = None,
    ) -> None:
        self.model = model
        self.betas, self.weight_decay, self.clip = betas, weight_decay, clip
        self._moments: dict[Tensor, dict[str, Tensor]] = {}

    def step(
        self, loss: Tensor, learning_rate: float, weights: Sequence[Tensor] | None = None
    ) -> None:
        """Take one step down the gradient of `loss`. weights: those to move; by default all."""
        weights = trained_weights(self.model) if weights is None else weights
        if not (weights and loss.requires_grad):
            return
        found = torch.autograd.grad(loss, list(weights), allow_unused=True)
        with torch.no_grad():
            # The fused kernel walks memory in order, so a slope must lie as its weights do.
            slopes = {
                each: slope
                if slope.stride() == each.stride()
                else torch.empty_like(each).copy_(slope)
                for each, slope in zip(weights, found, strict=True)
                if slope is not None
            }
            if self.clip is not None:
                norm = nn.utils.get_total_norm(slopes.values())
                factor = (self.clip / (norm + 1e-6)).clamp(max=1.0)
                slopes = {each: slope * factor for each, slope in slopes.items()}
            moments = [self._moments_of(each) for each in slopes]
            adamw(
                list(slopes),
                list(slopes.values()),
                [each["exp_avg"] for each in moments],
                [each["exp_avg_sq"] for each in moments],
                [],
                [each["step"] for each in moments],
                fused=True,
                amsgrad=False,
                beta1=self.betas[0],
                beta2=self.betas[1],
                lr=learning_rate,
                weight_decay=self.weight_decay,
                eps=1e-8,
                maximize=False,
            )

    def state(self) -> dict[str, Tensor]:
        """The moments of the weights that have moved, each under its weights' name."""
        return {
            f"{name}.{kind}": moment
            for name, weights in self.model.named_parameters()
            for kind, moment in self._moments.get(weights, {}).items()
        }

    @torch.no_grad()
    def restore(self, state: Mapping[str, Tensor]) -> None:
        # The checkpoints of release 0.1.0 number the weights.
        known = {str(at): weights for at, weights in enumerate(trained_weights(self.model))}
        known |= dict(self.model.named_parameters())
        self._moments = {}
        for key, value in state.items():
            name, _, kind = key.rpartition(".")
            self._moments_of(known[name])[kind].copy_(value)

    def _moments_of(self, weights: Tensor) -> dict[str, Tensor]:
        if weights not in self._moments:
            self._moments[weights] = {
                "step": weights.new_zeros((), dtype=torch.float32),
                "exp_avg": torch.zeros_like(weights),
                "exp_avg_sq": torch.zeros_like(weights),
            }
        return self._moments[weights]


def trained_weights(model: nn.Module) -> list[Tensor]:
    """The weights that Adam moves: not frozen, and not left to their own module's `update`."""
    owners = (module for module in model.modules() if not has_update(module))
    weights = (each for module in owners for each in module.parameters(recurse=False))
    return list(dict.fromkeys(each for each in weights if each.requires_grad))


def _parts(thing: nn.Module | Tensor) -> set[object]:
    return {thing} if isinstance(thing, Tensor) else {*thing.modules(), *thing.parameters()}
