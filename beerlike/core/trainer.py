"""The epoch loop: batch or stochastic VB, when to stop, and going on from a checkpoint."""

import math
import time
from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, nullcontext
from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from pydantic import Field
from tqdm import tqdm

from beerlike import threads
from beerlike.core import collectives, distributed
from beerlike.core.graphs.compiler import UnitGraph
from beerlike.core.kernels.modes import seeded
from beerlike.core.optimiser import VariationalBayes
from beerlike.core.parameters.bigram import HierarchicalBigram
from beerlike.core.phone_loop import Features, Lengths, PhoneLoop
from beerlike.core.selection import Selection, draw
from beerlike.core.state import arrays_of, tensors_of
from beerlike.core.statistics import Statistics
from beerlike.core.utterances import Utterances, frames_digest
from beerlike.errors import BeerlikeError
from beerlike.progress import log, track
from beerlike.settings import Section
from beerlike.storage.cache import digest
from beerlike.storage.checkpoints import Checkpoints
from beerlike.storage.model_files import Stored

# An E-step reports its progress after each part of about this many frames.
PART_FRAMES = 500_000
EPOCH_COLUMNS = ("epoch", "elbo", "frames", "seconds")

Folder: TypeAlias = Checkpoints | str | PathLike[str] | None


class TrainingSettings(Section):
    """How many epochs of variational Bayes to run, and on what batches."""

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
    """The record of one pass of training, with its bound and its time.

    elbo: in nats, of the model as the epoch, or each batch, found it.
    """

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
    """Trains a phone loop by variational Bayes, with checkpoints, progress and `torchrun`.

    features, lengths: the utterances, in any form that the loop takes.
    settings: by default `TrainingSettings()`; any of its keys may also be given as a keyword.
    graphs: for each utterance the graph of its transcript, or None for the free loop, so that
    transcribed and untranscribed speech train together. By default all are free.

    Under `torchrun`, give every rank all the features: each takes its share, and all end with the
    same model. Every random choice comes from the seed and the epoch's number, so a checkpoint
    needs no generator's state.
    """

    def __init__(
        self,
        loop: PhoneLoop,
        features: Features,
        settings: TrainingSettings | None = None,
        *,
        lengths: Lengths = None,
        graphs: Sequence[UnitGraph | None] | None = None,
        seed: int = 0,
        **keys: Any,
    ) -> None:
        settings = settings or TrainingSettings()
        if keys:
            settings = TrainingSettings.parse(settings.completed(keys), "Trainer")
        speech = Utterances(features, lengths)
        self.loop = loop
        self.features: Sequence[np.ndarray] = speech
        self.lengths = speech.lengths
        self.settings = settings
        self.graphs = [None] * len(speech) if graphs is None else graphs
        if not self.lengths.any() or len(self.graphs) != len(speech):
            raise BeerlikeError("a Trainer needs some frames, and if graphs, one an utterance.")
        self.seed = seed
        self.optimiser = VariationalBayes(
            loop, adam_steps=settings.adam_steps, learning_rate=settings.learning_rate
        )
        self.history: list[Epoch] = []
        loop.heard = speech.digest()

    def run(self, checkpoints: Folder = None, name: str = "epoch") -> list[Epoch]:
        """Train to the end, and return all epochs.

        checkpoints: a folder. Training goes on from the snapshot `name` in it, if there is one,
        and renews that after each epoch.
        """
        for _ in self.epochs(checkpoints, name):
            pass
        return self.history

    def epochs(self, checkpoints: Folder = None, name: str = "epoch") -> Iterator[Epoch]:
        """As `run`, but stop after each epoch, so that the caller can look at the model."""
        if not any(True for _ in self.optimiser.model.parameters()):
            raise BeerlikeError(
                "every part of the loop is fixed, so it cannot learn. To train a saved model of "
                "your own further, open it with load_model(folder, build)."
            )
        distributed.join()
        if not isinstance(checkpoints, Checkpoints):
            checkpoints = self._own_folder(checkpoints, name)
        if not self.history and checkpoints.resume(name, self._resumed):
            log.info("going on after epoch %d", len(self.history))
        collectives.follow_first(self.loop)
        while len(self.history) < self.settings.last_epoch and not self.converged():
            started, number = time.monotonic(), len(self.history) + 1
            phonotactics = self.loop.phonotactics
            if isinstance(phonotactics, HierarchicalBigram) and number == self.settings.bigram_from:
                phonotactics.start()
            with self._own_draws(number):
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
            yield self.history[-1]
        distributed.wait_for_all()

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
        if not len(own):
            # A rank with no pieces must still have counts, of zero, to add to the others'.
            return collectives.summed(self._expect(batch[:1].tolist(), None).zeros())
        parts = np.array_split(own, 1 + int(self.lengths[own].sum()) // PART_FRAMES)
        total = Statistics()
        for part in track(parts, f"epoch {len(self.history) + 1}", len(parts)):
            transcribed = {
                at: graph for at in part.tolist() if (graph := self.graphs[at]) is not None
            }
            if free := [at for at in part.tolist() if at not in transcribed]:
                total += self._expect(free, None)
            if transcribed:
                total += self._expect(list(transcribed), list(transcribed.values()))
        return collectives.summed(total)

    def snapshot(self) -> Stored:
        arrays = arrays_of(self.loop.state_dict(), "loop.")
        arrays |= arrays_of(self.optimiser.state(), "adam.")
        return Stored("checkpoint", {"epochs": self.history, "task": self._task()}, arrays)

    def restore(self, snapshot: Stored) -> None:
        self.loop.load_state_dict(tensors_of(snapshot.arrays, "loop."))
        self.optimiser.restore(tensors_of(snapshot.arrays, "adam."))
        self.history = [Epoch(*epoch) for epoch in snapshot.description["epochs"]]

    def _resumed(self, snapshot: Stored) -> bool:
        self.restore(snapshot)
        return True

    def _own_folder(self, folder: str | PathLike[str] | None, name: str) -> Checkpoints:
        """The checkpoints in a caller's folder, which unlike a job's may be those of any run."""
        checkpoints = Checkpoints(None if folder is None else Path(folder), distributed.rank() > 0)
        task = checkpoints.resume(name, lambda snapshot: snapshot.description.get("task"))
        if task not in (None, self._task()) and not self.history:
            raise BeerlikeError(
                f"{folder}: holds the checkpoint of another model, or of other features or another "
                "seed. Give another folder, or delete that one to start afresh."
            )
        return checkpoints

    def _task(self) -> str:
        """Differs for other speech, another seed, or a model of other parts or another scale."""
        parts = [type(module).__name__ for module in self.loop.modules()]
        shapes = {key: tuple(value.shape) for key, value in self.loop.state_dict().items()}
        speech = self.lengths.tolist(), frames_digest(self.features[0])
        return digest(speech, self.seed, parts, shapes, float(self.loop.acoustic_scale))

    def _own_draws(self, number: int) -> AbstractContextManager[object]:
        """Emissions of one's own may draw from torch's generator, as dropout does."""
        if self.loop.is_diagonal:
            return nullcontext()
        rng = np.random.default_rng([self.seed, number, distributed.rank()])
        return seeded(int(rng.integers(2**31)), self.loop.active.device)

    def _expect(self, places: list[int], graphs: list[UnitGraph] | None) -> Statistics:
        # After each small operation, torch's idle threads would spin beside the kernels' own.
        with threads.one_each() if self.loop.is_diagonal else nullcontext():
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
