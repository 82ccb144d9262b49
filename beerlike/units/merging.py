"""Moves that shrink the inventory between epochs, judged without any labels."""

import math

import numpy as np
import torch
from pydantic import Field, PositiveInt
from torch import Tensor

from beerlike.choices import SILENCE
from beerlike.core.phone_loop import PhoneLoop
from beerlike.core.statistics import Statistics
from beerlike.features.feature_set import FeatureSet
from beerlike.settings import Section
from beerlike.units.pooling import pooled_moments
from beerlike.units.start.units import sure_pauses

# With `units` and no `merge_epochs`; units need a few epochs to show what they are.
USUAL_MERGE_EPOCHS = (3, 4, 5, 6)
SPARE_UNITS = 1.25


class InventorySettings(Section):
    """How many units there are."""

    truncation: int = Field(100, ge=1, le=2000)
    """The most speech units that the model may use."""
    units: int | None = Field(None, ge=1, le=1000)
    """Merge down to this many speech units; null leaves the number to the model."""
    merge_epochs: tuple[PositiveInt, ...] = ()
    """Merge and prune units in each of these epochs."""
    merge_below: float = Field(0.0, ge=0)
    """Without `units`, merge two units that differ by less than this, in nats a frame and
    dimension."""
    prune_below: float = Field(0.001, ge=0, lt=1)
    """A unit with less than this share of the speech joins its nearest neighbour."""

    def starting_units(self, last_epoch: int) -> int:
        if self.units is None:
            return self.truncation
        return (
            max(self.truncation, math.ceil(SPARE_UNITS * self.units)) if last_epoch else self.units
        )

    def schedule(self, last_epoch: int) -> list[int]:
        """The epochs that merge. A run too short for them still ends with `units` units."""
        if self.units is None:
            return sorted({epoch for epoch in self.merge_epochs if epoch <= last_epoch})
        return sorted({min(epoch, last_epoch) for epoch in self.merge_epochs or USUAL_MERGE_EPOCHS})


def merge_units(
    loop: PhoneLoop, statistics: Statistics, settings: InventorySettings, rounds_left: int
) -> Statistics:
    """Switch off units that another can stand for, and give that one their statistics."""
    own = [key for key in loop.emissions.banks[0].modules() if key in statistics.counts]
    counts = {key: value.clone() for key, value in statistics.counts.items()}
    speech = [unit for unit in loop.active_units if loop.inventory.names[unit] != SILENCE]
    if not speech:
        return statistics
    target = None
    if settings.units is not None:
        target = round(len(speech) * (settings.units / len(speech)) ** (1 / rounds_left))
    gaussians = counts[own[0]][..., : 2 * loop.emissions.dim + 1]
    for kept, dropped in choose_merges(gaussians[speech].cpu(), settings, target):
        kept, dropped = speech[kept], speech[dropped]
        loop.active[dropped] = False
        tables = [counts[key] for key in own]
        if (pairs := counts.get(loop.phonotactics)) is not None:
            tables += [pairs, pairs.T] if pairs.ndim == 2 else [pairs]
        for table in tables:
            table[kept] += table[dropped]
            table[dropped] = 0
    return Statistics(statistics.log_partition, statistics.frames, counts)


def choose_merges(
    gaussians: Tensor, settings: InventorySettings, target: int | None
) -> list[tuple[int, int]]:
    """(kept, dropped) pairs, in order. gaussians: (units, states, components, 2·dim + 1).

    Rare units go first, and then the closest pairs, down to `target` units if it is given.
    The distance is the log-likelihood lost by pooling two units state by state, over the
    harmonic sum of their frames: about the KL divergence between them, whatever their sizes.
    """
    sums = gaussians.sum(2, keepdim=True)
    _, centre, variance = pooled_moments(sums.flatten(0, 2), torch.zeros(()), torch.ones(()))

    def log_likelihood(units: Tensor) -> Tensor:
        count, _, pooled = pooled_moments(units, centre, variance)
        return -(count * pooled.log().mean(-1)).sum(-1) / 2

    def distances_from(unit: int) -> Tensor:
        frames = sums[..., -1].sum((1, 2)) + 1
        lost = log_likelihood(sums[unit]) + log_likelihood(sums) - log_likelihood(sums[unit] + sums)
        row = lost * (1 / frames[unit] + 1 / frames)
        row[unit] = math.inf
        return row.masked_fill(~alive, math.inf)

    alive = torch.ones(len(sums), dtype=torch.bool)
    distances = torch.stack([distances_from(unit) for unit in range(len(sums))])
    merges = []
    while alive.sum() > (target or 1):
        frames = sums[..., -1].sum((1, 2))
        rarest = int(frames.masked_fill(~alive, math.inf).argmin())
        if frames[rarest] < settings.prune_below * frames.sum():
            pair = rarest, int(distances[rarest].argmin())
        elif target is not None or distances.min() < settings.merge_below:
            pair = divmod(int(distances.argmin()), len(sums))
        else:
            break
        dropped, kept = sorted(pair, key=lambda unit: float(frames[unit]))
        merges.append((kept, dropped))
        sums[kept] += sums[dropped]
        sums[dropped], alive[dropped] = 0, False
        distances[dropped] = distances[:, dropped] = math.inf
        distances[kept] = distances[:, kept] = distances_from(kept)
    return merges


def name_pauses(loop: PhoneLoop, sample: FeatureSet) -> None:
    """Call `sil` each unit that lies mostly in the audio's own pauses.

    Pauses can be half of a corpus, with breaths and several rooms. However large the silence
    unit, a few others may take their share.
    """
    balance = np.zeros(len(loop.inventory))
    for index, tokens in enumerate(loop.best_tokens(sample)):
        votes = np.where(sure_pauses(sample, index), 1, -1)
        for token in tokens:
            balance[token.unit] += votes[token.start : token.end].sum()
    pairs = zip(loop.inventory.names, balance, strict=True)
    loop.inventory.names = tuple(SILENCE if lead > 0 else name for name, lead in pairs)
