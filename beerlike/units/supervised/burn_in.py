"""Thousands of Adam steps on a subspace of many languages, each step on a few of them."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import islice
from typing import Any

import torch
from pydantic import Field
from torch import Tensor

from beerlike.core.emissions import MixtureEmissions
from beerlike.core.optimiser import Adam
from beerlike.core.parameters.parameter import total_kl
from beerlike.core.parameters.subspace import SubspaceParameter
from beerlike.core.state import arrays_of, tensors_of
from beerlike.core.statistics import Statistics
from beerlike.core.trainer import Trainer
from beerlike.progress import track
from beerlike.settings import Section
from beerlike.storage.checkpoints import Checkpoints
from beerlike.storage.model_files import Stored

SNAPSHOT = "burn-in"
WARM_UP_STEPS = 20
# The languages' embeddings keep this standard deviation in every direction, at the least.
LEAST_SPREAD = 0.3
SPREADING_STEPS = 100


class BurnInSettings(Section):
    """The first training of a subspace, on the flat start's alignment."""

    steps: int = Field(3000, ge=1)
    """Adam steps before the first epoch."""
    learning_rate: float = Field(0.02, gt=0)
    """Their learning rate at the start; it falls to zero by the end."""
    languages: int = Field(4, ge=1)
    """The languages in one step, here and in the epochs."""
    language_frames: int = Field(40_000, ge=1)
    """A language with more frames of speech has only the weight of this many, here and in the
    epochs."""


class FewLanguagesTrainer(Trainer):
    """A trainer whose subspace takes its Adam steps as in the burn-in."""

    def __init__(self, *arguments: Any, burn_in: BurnInSettings, **options: Any) -> None:
        super().__init__(*arguments, **options)
        self.burn_in = burn_in

    def update(self, statistics: Statistics, weight: float, rate: float) -> float:
        units, others = self.loop.emissions.banks[0], dict(statistics.counts)
        assert isinstance(units, SubspaceParameter)
        counts = weight * others.pop(units)
        elbo = super().update(replace(statistics, counts=others), weight, rate)
        pace = {
            "steps": self.settings.adam_steps,
            "learning_rate": rate * self.settings.learning_rate,
        }
        climb(units, counts, self.burn_in.model_copy(update=pace))
        return elbo


def burn_in(
    units: SubspaceParameter, sums: Tensor, settings: BurnInSettings, checkpoints: Checkpoints
) -> None:
    """Fit `units` to sums of [x, x², 1], unless an earlier try has kept the outcome."""

    def restore(snapshot: Stored) -> object:
        return units.load_state_dict(tensors_of(snapshot.arrays, ""))

    if checkpoints.resume(SNAPSHOT, restore) is None:
        climb(units, MixtureEmissions(units).credit(sums.flatten(0, -2))[units], settings)
        checkpoints.keep(
            SNAPSHOT, lambda: Stored("checkpoint", {}, arrays_of(units.state_dict(), ""))
        )


@torch.enable_grad()
def climb(units: SubspaceParameter, counts: Tensor, settings: BurnInSettings) -> None:
    """Raise the bound on fixed `counts`, which are shaped as the units' expectation.

    A step takes one draw of each chosen language's embedding, and the rest in closed form.
    """
    units.draws += 1
    generator = torch.Generator().manual_seed(int(units.draws))
    counts = _capped(counts, units.units_per_language, settings.language_frames)
    counts = counts.to(units.embeddings.location)
    everyone = len(units.units_per_language)
    turns, few = _turns(everyone, generator), min(settings.languages, everyone)
    adam = Adam(units)
    for step in track(range(settings.steps), "Adam steps", settings.steps):
        pace = min((step + 1) / WARM_UP_STEPS, 1) * (1 - step / settings.steps)
        chosen = list(islice(turns, few))
        drawn = units.languages.sample(generator)[chosen]
        expectation = units.link(*units.moments_given(chosen, drawn))
        fit = (counts[units.units_of(chosen)] * expectation).sum()
        adam.step(total_kl(units) - fit * everyone / few, settings.learning_rate * pace)
        _keep_apart(units.languages.location, LEAST_SPREAD * min(step / SPREADING_STEPS, 1))


def _capped(counts: Tensor, units_per_language: tuple[int, ...], most: int) -> Tensor:
    """The counts, with those of each language scaled down to at `most` so many frames."""
    languages = counts.split(units_per_language)
    return torch.cat([each * (most / each[..., -1].sum().clamp(min=most)) for each in languages])


def _turns(languages: int, generator: torch.Generator) -> Iterator[int]:
    """The languages in a random order, again and again."""
    while True:
        yield from torch.randperm(languages, generator=generator).tolist()


@torch.no_grad()
def _keep_apart(languages: Tensor, least: float) -> None:
    """Centre the embeddings (languages, language_dim), and spread them where they lie too close.

    The bound gains by shrinking a dimension of α while its basis grows vague. At the end of that
    road the basis is its prior, and no language can use it again.
    """
    if languages.numel():
        left, sizes, right = torch.linalg.svd(languages - languages.mean(0), full_matrices=False)
        # Around their mean, n languages span only n − 1 directions.
        sizes[: len(languages) - 1].clamp_(min=least * len(languages) ** 0.5)
        languages.copy_(left * sizes @ right)
