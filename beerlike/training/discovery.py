"""The epochs of discovery, with what happens between them: adapting, merging, a bigram."""

from pydantic import Field

from beerlike.features.feature_set import FeatureSet
from beerlike.formats.model_files import Stored
from beerlike.models.phone_loop import PhoneLoop
from beerlike.settings import Section
from beerlike.training.adaptation import FmllrSettings, report_unadapted
from beerlike.training.speakers import Speakers
from beerlike.training.trainer import Trainer, TrainingSettings


class InventorySettings(Section):
    """How many units there are."""

    truncation: int = Field(100, ge=1, le=2000)
    """The most speech units that the model may use."""
    units: int | None = Field(None, ge=1, le=2000)
    """Merge down to this many speech units; null leaves the number to the model."""

    @property
    def starting_units(self) -> int:
        return max(self.truncation, self.units or 0)


class AdaptationSettings(Section):
    """Speaker adaptation by fMLLR."""

    epochs: tuple[int, ...] = ()
    """Estimate each speaker's transform before each of these epochs."""
    fmllr: FmllrSettings = FmllrSettings()


class DiscoveryTrainer(Trainer):
    def __init__(
        self,
        loop: PhoneLoop,
        features: FeatureSet,
        settings: TrainingSettings,
        *,
        inventory: InventorySettings,
        adaptation: AdaptationSettings,
        seed: int,
    ) -> None:
        super().__init__(loop, features, features.lengths, settings, seed=seed)
        self.unadapted = features
        self.inventory = inventory
        self.adaptation = adaptation
        self.speakers: Speakers | None = None

    @property
    def adapted(self) -> FeatureSet:
        return self.speakers.transforms.apply(self.unadapted) if self.speakers else self.unadapted

    def epoch(self, number: int) -> tuple[float, int]:
        if number in self.adaptation.epochs:
            speakers = self.speakers or Speakers(self.adaptation.fmllr)
            self.speakers = speakers.adapted(self.loop, self.unadapted)
            if number == max(self.adaptation.epochs):
                report_unadapted(self.speakers.transforms, self.unadapted)
        self.features = self.adapted
        elbo, frames = super().epoch(number)
        if self.speakers:
            elbo += self.loop.acoustic_scale * self.speakers.transforms.log_jacobian(self.unadapted)
        return elbo, frames

    def snapshot(self) -> Stored:
        snapshot = super().snapshot()
        if self.speakers:
            snapshot.description["speakers"], snapshot.arrays["speakers"] = self.speakers.stored()
        return snapshot

    def restore(self, snapshot: Stored) -> None:
        super().restore(snapshot)
        if described := snapshot.description.get("speakers"):
            self.speakers = Speakers.from_stored(described, snapshot.arrays["speakers"])
