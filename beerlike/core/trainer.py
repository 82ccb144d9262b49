"""The epoch loop: batch or stochastic VB, when to stop, and going on from a checkpoint."""

import math
import time
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from pydantic import Field
from tqdm import tqdm

from beerlike import threads
from beerlike.core import collectives, distributed
from beerlike.core.graphs.compiler import UnitGraph
from beerlike.core.optimiser import VariationalBayes
from beerlike.core.parameters.bigram import HierarchicalBigram
from beerlike.core.phone_loop import PhoneLoop
from beerlike.core.selection import Selection, draw
from beerlike.core.state import arrays_of, tensors_of
from beerlike.core.statistics import Statistics
from beerlike.errors import BeerlikeError
from beerlike.progress import log, track
from beerlike.settings import Section
from beerlike.storage.checkpoints import NO_CHECKPOINTS, Checkpoints
from beerlike.storage.model_files import Stored

# An E-step reports its progress after each part of about this many frames.
PART_FRAMES = 500_000
EPOCH_COLUMNS = ("epoch", "elbo", "frames", "seconds")


class TrainingSettings(Section):
    """The epochs of variational Bayes."""

    epochs: int | None = Field(None, ge=0)
    """Run exactly this many epochs; null stops by `min_gain` or at `max_epochs`."""
    max_epochs: int = Field(50, ge=0)
    """The most epochs to run when `epochs` is null."""
    min_gain: float = Field(0.01, ge=0)
    """Stop once an epoch raises the ELBO by less than this many nats a frame."""
    epoch_frames: int | None = Field(None, ge=1)
    """Each epoch takes a new random sample of about this many frames; null takes them all."""
    batch_frames: int | None = Field(None, ge=1)
    """Update after each random batch of about this many frames (stochastic VB); null updates
    once an epoch."""
    stochastic_epochs: int | None = Field(None, ge=0)
    """Use those batches only in this many epochs at the start; null uses them in all."""
    forgetting: float = Field(0.6, ge=0, le=1)
    """Stochastic VB's step in epoch e is `first_rate` / e^forgetting."""
    first_rate: float = Field(0.7, gt=0, le=1)
    """Stochastic VB's step in the first epoch."""
    bigram_from: int = Field(6, ge=1)
    """With bigram phonotactics, the epochs before this one use the unigram."""
    adam_steps: int = Field(50, ge=0)
    """Adam steps in each update of a subspace model."""
    learning_rate: float = Field(0.05, gt=0)
    """Adam's learning rate at the start of an update; it falls to zero by the end. For an
    auto-encoder, its rate in the first epoch."""
    tolerance: float = Field(0.01, ge=0, le=0.5)
    """The posterior probability that the E-step may neglect in a frame; 0 is exact."""
    rounding: bool = False
    """On a CPU, score in 16-bit integers wherever that errs by less than `tolerance` nats."""

    @property
    def last_epoch(self) -> int:
        return self.max_epochs if self.epochs is None else self.epochs

    @property
    def score_error(self) -> float:
        """The standard deviation, in nats, that rounding may give a Gaussian's score."""
        return self.tolerance if self.rounding else 0.0


class Epoch(NamedTuple):
    """elbo: in nats, of the model as the epoch found it (in stochastic VB, as each batch did)."""

    number: int
    elbo: float
    frames: int
    seconds: float

    @property
    def elbo_per_frame(self) -> float:
        return self.elbo / max(self.frames, 1)

    def row(self) -> dict[str, float]:
        """Its line in epochs.tsv, where the ELBO is per frame."""
        values = self.number, round(self.elbo_per_frame, 7), self.frames, round(self.seconds, 3)
        return dict(zip(EPOCH_COLUMNS, values, strict=True))


class Trainer:
    """Trains `loop` on pieces of `lengths` frames.

    graphs: for each piece the graph of its transcript, or None for the free loop, so that
    transcribed and untranscribed speech train together. By default every piece is free.

    Every random choice comes from the seed and the epoch's number, so a checkpoint needs no
    generator's state.
    """

    def __init__(
        self,
        loop: PhoneLoop,
        features: Sequence[np.ndarray],
        lengths: np.ndarray,
        settings: TrainingSettings,
        *,
        graphs: Sequence[UnitGraph | None] | None = None,
        seed: int = 0,
    ) -> None:
        self.loop = loop
        self.features = features
        self.lengths = lengths
        self.settings = settings
        self.graphs = [None] * len(lengths) if graphs is None else graphs
        self.seed = seed
        self.optimiser = VariationalBayes(
            loop, adam_steps=settings.adam_steps, learning_rate=settings.learning_rate
        )
        self.history: list[Epoch] = []

    def run(self, checkpoints: Checkpoints = NO_CHECKPOINTS, name: str = "epoch") -> list[Epoch]:
        """Train to the end, going on from the snapshot `name` and renewing it after each epoch."""
        checkpoints.resume(name, self.restore)
        if self.history:
            log.info("going on after epoch %d", len(self.history))
        collectives.follow_first(self.loop)
        while len(self.history) < self.settings.last_epoch and not self.converged():
            started, number = time.monotonic(), len(self.history) + 1
            phonotactics = self.loop.phonotactics
            if isinstance(phonotactics, HierarchicalBigram) and number == self.settings.bigram_from:
                phonotactics.start()
            elbo, frames = self.epoch(number)
            if not math.isfinite(elbo):
                raise BeerlikeError(
                    f"training diverged in epoch {number}. Look for bad numbers in the features "
                    "with `beerlike check`; for a subspace model or an auto-encoder, lower "
                    "training.learning_rate."
                )
            collectives.follow_first(self.loop)
            seconds = time.monotonic() - started
            self.history.append(Epoch(number, collectives.agreed(elbo), frames, seconds))
            checkpoints.keep(name, self.snapshot)
            self._announce()
        return self.history

    def converged(self) -> bool:
        if self.settings.epochs is not None or len(self.history) < 2:
            return False
        if (
            isinstance(self.loop.phonotactics, HierarchicalBigram)
            and len(self.history) <= self.settings.bigram_from
        ):
            return False
        before, after = self.history[-2:]
        return abs(after.elbo_per_frame - before.elbo_per_frame) < self.settings.min_gain

    def epoch(self, number: int) -> tuple[float, int]:
        """One pass over the epoch's pieces: the ELBO, and the frames that it covers."""
        batches = self._batches(number)
        rate = 1.0
        if len(batches) > 1:
            rate = self.settings.first_rate / number**self.settings.forgetting
        elbo, frames = 0.0, 0
        for batch in track(batches, f"epoch {number}", len(batches)) if batches[1:] else batches:
            statistics = self.accumulate(batch)
            weight = float(self.lengths.sum() / self.lengths[batch].sum())
            elbo += self.update(statistics, weight, rate) / weight
            frames += statistics.frames
        return elbo, frames

    def places(self, number: int) -> np.ndarray:
        """The pieces that this epoch takes, in order."""
        if (frames := self.settings.epoch_frames) is None:
            return np.arange(len(self.lengths))
        return draw(self.lengths, frames, np.random.default_rng([self.seed, number, frames]))

    def update(self, statistics: Statistics, weight: float, rate: float) -> float:
        return self.optimiser.step(statistics, weight=weight, rate=rate)

    def accumulate(self, batch: np.ndarray) -> Statistics:
        """The statistics of the utterances at these places, over all ranks."""
        own = batch[distributed.rank() :: distributed.ranks()]
        parts = np.array_split(own, 1 + int(self.lengths[own].sum()) // PART_FRAMES)
        total = Statistics()
        for part in track(parts, f"epoch {len(self.history) + 1}", len(parts)):
            transcribed = {
                at: graph for at in part.tolist() if (graph := self.graphs[at]) is not None
            }
            free = [at for at in part.tolist() if at not in transcribed]
            # A rank with no pieces must still have counts, of zero, to add to the others'.
            if free or not transcribed:
                total += self._expect(free, None)
            if transcribed:
                total += self._expect(list(transcribed), list(transcribed.values()))
        return collectives.summed(total)

    def snapshot(self) -> Stored:
        arrays = arrays_of(self.loop.state_dict(), "loop.")
        arrays |= arrays_of(self.optimiser.state(), "adam.")
        return Stored("checkpoint", {"epochs": self.history}, arrays)

    def restore(self, snapshot: Stored) -> None:
        self.loop.load_state_dict(tensors_of(snapshot.arrays, "loop."))
        self.optimiser.restore(tensors_of(snapshot.arrays, "adam."))
        self.history = [Epoch(*epoch) for epoch in snapshot.description["epochs"]]

    def _expect(self, places: list[int], graphs: list[UnitGraph] | None) -> Statistics:
        # After each small operation, torch's idle threads would spin beside the kernels' own.
        with threads.one_each():
            return self.loop.accumulate(
                Selection(self.features, indices=places),
                graphs,
                tolerance=self.settings.tolerance,
                rounding=self.settings.score_error,
                lengths=self.lengths[places],
            )

    def _batches(self, number: int) -> list[np.ndarray]:
        places = self.places(number)
        size, until = self.settings.batch_frames, self.settings.stochastic_epochs
        count = min(round(self.lengths[places].sum() / size), len(places)) if size else 1
        if count <= 1 or (until is not None and number > until):
            return [places]
        shuffled = np.random.default_rng([self.seed, number]).permutation(places)
        return [np.sort(batch) for batch in np.array_split(shuffled, count)]

    def _announce(self) -> None:
        epoch = self.history[-1]
        at_most = "at most " if self.settings.epochs is None else ""
        left = tqdm.format_interval(epoch.seconds * (self.settings.last_epoch - epoch.number))
        log.info(
            f"epoch {epoch.number} of {at_most}{self.settings.last_epoch}: ELBO "
            f"{epoch.elbo_per_frame:.4f} a frame, {epoch.seconds:.1f} s, {at_most}{left} left"
        )
