"""The epochs of an auto-encoder: small batches, each of which updates its networks and units."""

import numpy as np
import torch

from beerlike.core import collectives, distributed
from beerlike.core.kernels.devices import upload
from beerlike.core.optimiser import VariationalBayes
from beerlike.core.selection import draw
from beerlike.core.state import arrays_of, tensors_of
from beerlike.core.statistics import Statistics
from beerlike.core.trainer import Trainer, TrainingSettings
from beerlike.core.transforms.affine import AffineTransform
from beerlike.features.feature_set import FeatureSet
from beerlike.progress import track
from beerlike.storage.model_files import Stored
from beerlike.units.adaptation.speakers import Speakers
from beerlike.units.autoencoders.autoencoder import AutoEncoder, Batch
from beerlike.units.autoencoders.latent import latent_frames
from beerlike.units.autoencoders.vae_hmm import VaeHmm
from beerlike.units.epochs import MOST_ADAPTED_DIMENSIONS, AdaptationSettings
from beerlike.units.start.units import sure_pauses

# A larger batch goes through the networks in parts of about this many frames.
PART_FRAMES = 10_000


def speaker_numbers(features: FeatureSet) -> dict[str, int]:
    """The number by which a decoder knows each speaker."""
    return {name: at for at, name in enumerate(sorted({each.speaker for each in features.pieces}))}


class AutoEncoderTrainer(Trainer):
    """Stochastic VB in which every epoch draws a sample of `corpus`, of `epoch_frames` frames.

    So the cost of training does not grow with the corpus. Adam's step starts at the settings'
    `learning_rate`, and shrinks from epoch to epoch as the natural-gradient step does.
    """

    def __init__(
        self,
        model: AutoEncoder,
        corpus: FeatureSet,
        settings: TrainingSettings,
        *,
        seed: int,
    ) -> None:
        # No epoch has the number 0, so the phonotactics stay of the kind that they are.
        settings = settings.model_copy(update={"bigram_from": 0})
        super().__init__(model.loop, corpus, settings, seed=seed)
        self.model, self.corpus = model, corpus
        self.numbers = speaker_numbers(corpus)
        self.optimiser = VariationalBayes(
            model, adam_steps=1, learning_rate=settings.learning_rate / settings.first_rate
        )

    def epoch(self, number: int) -> tuple[float, int]:
        rng = np.random.default_rng([self.seed, number])
        wanted = self.settings.epoch_frames or int(self.lengths.sum())
        sample = rng.permutation(draw(self.lengths, wanted, rng))
        batches = self._split(sample, self.settings.batch_frames or wanted)
        rate = self.settings.first_rate / number**self.settings.forgetting
        own_rng = rng.spawn(distributed.ranks())[distributed.rank()]
        elbo, frames = 0.0, 0
        for batch in track(batches, f"epoch {number}", len(batches)):
            statistics = self._statistics(batch, own_rng)
            weight = float(self.lengths.sum() / self.lengths[batch].sum())
            elbo += self.update(statistics, weight, rate) / weight
            frames += statistics.frames
        collectives.follow_first(self.model.networks)
        return elbo, frames

    def snapshot(self) -> Stored:
        snapshot = super().snapshot()
        snapshot.arrays.update(arrays_of(self.model.networks.state_dict(), "networks."))
        return snapshot

    def restore(self, snapshot: Stored) -> None:
        super().restore(snapshot)
        self.model.networks.load_state_dict(tensors_of(snapshot.arrays, "networks."))

    def _statistics(self, batch: np.ndarray, rng: np.random.Generator) -> Statistics:
        """Those of the pieces at these places, over all ranks."""
        own = batch[distributed.rank() :: distributed.ranks()]
        if len(own):
            parts = self._split(own, PART_FRAMES)
            total = sum((self.model.accumulate(self._read(at), rng) for at in parts), Statistics())
        else:
            # A rank with no pieces must still have counts, of zero, to add to the others'.
            total = self.model.accumulate(self._read(batch[:1]), rng).zeros()
        return collectives.summed(total)

    def _split(self, places: np.ndarray, frames: int) -> list[np.ndarray]:
        count = round(self.lengths[places].sum() / frames)
        return np.array_split(places, min(max(count, 1), len(places)))

    def _read(self, places: np.ndarray) -> Batch:
        corpus, lengths, device = self.corpus, self.lengths[places], self.loop.active.device
        speakers = [self.numbers[corpus.pieces[at].speaker] for at in places]
        return Batch(
            upload(np.concatenate([corpus[at] for at in places]), device),
            lengths.tolist(),
            upload(np.repeat(speakers, lengths), device),
            upload(np.concatenate([sure_pauses(corpus, at) for at in places]), device),
        )


class VaeHmmTrainer(AutoEncoderTrainer):
    """It also adapts the latent frames to the speakers, in the epochs that `adaptation` names.

    speakers: their transforms so far, if there are any.
    """

    model: VaeHmm
    speakers: Speakers | None = None
    adaptation = AdaptationSettings()

    def epoch(self, number: int) -> tuple[float, int]:
        dim = self.loop.emissions.dim
        if number in self.adaptation.epochs and dim <= MOST_ADAPTED_DIMENSIONS:
            speakers = self.speakers or Speakers(self.adaptation.fmllr)
            self.speakers = speakers.adapted(
                self.loop, latent_frames(self.model.encoder, self.corpus)
            )
        if self.speakers:
            known, identity = self.speakers.transforms.by_speaker, AffineTransform.identity(dim)
            maps = np.array([known.get(name, identity).matrix for name in self.numbers])
            self.model.maps.copy_(torch.from_numpy(maps))
        return super().epoch(number)

    def snapshot(self) -> Stored:
        parts = {"speakers": self.speakers.stored()} if self.speakers else {}
        return super().snapshot().with_parts(parts)

    def restore(self, snapshot: Stored) -> None:
        super().restore(snapshot)
        if "speakers" in snapshot.description:
            self.speakers = Speakers.from_stored(snapshot.part("speakers"))
