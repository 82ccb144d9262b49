"""The epochs of discovery, with what happens between them: adapting to speakers, and merging."""

from collections.abc import Sequence

import numpy as np
from pydantic import PositiveInt

from beerlike.core.graphs.compiler import UnitGraph
from beerlike.core.phone_loop import PhoneLoop
from beerlike.core.statistics import Statistics
from beerlike.core.trainer import Epoch, Folder, Trainer, TrainingSettings
from beerlike.features.feature_set import FeatureSet
from beerlike.features.sampling import random_pieces
from beerlike.progress import log
from beerlike.settings import Section
from beerlike.storage.model_files import Stored
from beerlike.units.adaptation.fmllr import FmllrSettings
from beerlike.units.adaptation.speakers import Speakers
from beerlike.units.merging import InventorySettings, merge_units, name_pauses

# The statistics of fMLLR grow with the cube of the dimensions.
MOST_ADAPTED_DIMENSIONS = 200


class AdaptationSettings(Section):
    """Speaker adaptation by fMLLR."""

    epochs: tuple[PositiveInt, ...] = ()
    """Estimate each speaker's transform before each of these epochs."""
    fmllr: FmllrSettings = FmllrSettings()


class DiscoveryTrainer(Trainer):
    """A trainer that also adapts to the speakers, merges units and names the pauses."""

    def __init__(
        self,
        loop: PhoneLoop,
        features: FeatureSet,
        settings: TrainingSettings,
        *,
        inventory: InventorySettings,
        adaptation: AdaptationSettings,
        seed: int,
        graphs: Sequence[UnitGraph | None] | None = None,
    ) -> None:
        super().__init__(loop, features, settings, graphs=graphs, seed=seed)
        self.unadapted = features
        self.inventory = inventory
        self.adaptation = adaptation
        if adaptation.epochs and features.dim > MOST_ADAPTED_DIMENSIONS:
            log.warning("%d dimensions are too many to adapt to speakers", features.dim)
            self.adaptation = AdaptationSettings()
        elif adaptation.epochs and not loop.is_diagonal:
            log.warning("only diagonal Gaussians adapt to speakers, so this model does not")
            self.adaptation = AdaptationSettings()
        self.speakers: Speakers | None = None
        self._merge_epochs = inventory.schedule(settings.last_epoch)
        self._merge_rounds_left = 0

    @property
    def adapted(self) -> FeatureSet:
        return self.speakers.transforms.apply(self.unadapted) if self.speakers else self.unadapted

    def run(self, checkpoints: Folder = None, name: str = "epoch") -> list[Epoch]:
        history = super().run(checkpoints, name)
        # A number of units that was asked for has been met, and must stay so.
        if self.inventory.units is None:
            self._name_pauses()
        return history

    def converged(self) -> bool:
        moves = (*self.adaptation.epochs, *self._merge_epochs)
        return len(self.history) > max(moves, default=0) and super().converged()

    def epoch(self, number: int) -> tuple[float, int]:
        if number in self.adaptation.epochs:
            speakers = self.speakers or Speakers(self.adaptation.fmllr)
            self.speakers = speakers.adapted(self.loop, self.unadapted)
        self.features = self.adapted
        rounds = [epoch for epoch in self._merge_epochs if epoch >= number]
        if number in rounds:
            self._merge_rounds_left = len(rounds)
            if self.inventory.units is not None:
                self._name_pauses()
        elbo, frames = super().epoch(number)
        if self.speakers:
            heard = self.unadapted.subset(self.places(number).tolist())
            elbo += self.loop.acoustic_scale * self.speakers.transforms.log_jacobian(heard)
        return elbo, frames

    def update(self, statistics: Statistics, weight: float, rate: float) -> float:
        if self._merge_rounds_left:
            statistics = merge_units(self.loop, statistics, self.inventory, self._merge_rounds_left)
            self._merge_rounds_left = 0
        return super().update(statistics, weight, rate)

    def snapshot(self) -> Stored:
        snapshot = super().snapshot()
        snapshot.description["names"] = self.loop.inventory.names
        return snapshot.with_parts({"speakers": self.speakers.stored()} if self.speakers else {})

    def restore(self, snapshot: Stored) -> None:
        super().restore(snapshot)
        self.loop.inventory.names = tuple(snapshot.description["names"])
        if "speakers" in snapshot.description:
            self.speakers = Speakers.from_stored(snapshot.part("speakers"))

    def _name_pauses(self) -> None:
        name_pauses(self.loop, random_pieces(self.adapted, np.random.default_rng(self.seed)))
