"""Discovery with an auto-encoder, which learns its own frames from the target speech alone."""

from dataclasses import dataclass, replace

import numpy as np
import torch

from beerlike.choices import SILENCE
from beerlike.core.kernels.devices import CPU
from beerlike.core.kernels.modes import seeded
from beerlike.core.trainer import TrainingSettings
from beerlike.corpus.records import Corpus
from beerlike.features.feature_set import FeatureSet
from beerlike.features.sampling import random_pieces
from beerlike.features.settings import FeatureSettings
from beerlike.progress import log
from beerlike.recognisers.front_end import FrontEnd, origin_of
from beerlike.units.adaptation.fmllr import report_unadapted
from beerlike.units.autoencoders.autoencoder import AutoEncoder, Decoder
from beerlike.units.autoencoders.latent import (
    FrameNetwork,
    LatentFeatures,
    LatentNetwork,
    latent_frames,
)
from beerlike.units.autoencoders.training import AutoEncoderTrainer, VaeHmmTrainer, speaker_numbers
from beerlike.units.autoencoders.vae_hmm import VaeHmm, VaeHmmSettings
from beerlike.units.autoencoders.vqvae import Codebook, VqVae, VqVaeSettings
from beerlike.units.composed import ComposedRecogniser
from beerlike.units.findings import Findings, Trained
from beerlike.units.frozen_loop import FrozenLoop
from beerlike.units.loop import unit_names
from beerlike.units.loop_stages import LoopRecipe, PlainLoop, TrainedLoop
from beerlike.units.stage import Context, Stage
from beerlike.units.start.units import Sample

# The plain HMM from which a VAE-HMM starts: the frames that it hears, and its epochs.
START_FRAMES = 400_000
START_TRAINING = {"epochs": 6, "batch_frames": 60_000, "bigram_from": 3}
PAUSE_CODES = 8


@dataclass(frozen=True)
class VaeHmmStage(Stage[Corpus, Findings]):
    """A VAE-HMM. Its networks start as the identity, so it starts as a plain HMM."""

    recipe: LoopRecipe
    features: FeatureSettings
    settings: VaeHmmSettings

    def run(self, context: Context[Corpus], found: Findings) -> Findings:
        front_end, features = _extract(context, self.features)
        sample = Sample.draw(features, np.random.default_rng(context.seed))
        with seeded(context.seed, CPU):
            shape = features.dim, self.settings.hidden, features.dim
            encoder = _encoder(sample, FrameNetwork(*shape).as_identity())
            decoder = Decoder(FrameNetwork(*shape).as_identity(), len(speaker_numbers(features)))
            latents = latent_frames(encoder.to(context.device), features)
            start = self._start(context, front_end, latents).model
            model = VaeHmm(encoder, decoder, start.loop, self.settings.noise).to(context.device)

        log.info("vae-hmm: the networks and the loop now learn together")
        trainer = VaeHmmTrainer(model, features, self.recipe.training, seed=context.seed)
        trainer.speakers, trainer.adaptation = start.speakers, self.recipe.adaptation
        epochs = trainer.run(context.checkpoints)

        front_end, latents = _encoded(context, front_end, features, model)
        if speakers := trainer.speakers:
            speakers = replace(speakers, fingerprint=context.corpus.fingerprint())
            report_unadapted(speakers.transforms, latents)
            latents = speakers.transforms.apply(latents)
        recogniser = replace(start, front_end=front_end, speakers=speakers)
        return replace(found, trained=Trained(recogniser, latents, epochs))

    def _start(
        self, context: Context[Corpus], front_end: FrontEnd, latents: FeatureSet
    ) -> TrainedLoop:
        """A plain HMM on a sample. It settles how many units there are, and which are pauses."""
        precision = self.recipe.training.model_dump(include={"tolerance", "rounding"})
        training = TrainingSettings.model_validate(START_TRAINING | precision)
        recipe = replace(self.recipe, name="a plain HMM to start from", training=training)
        sample = random_pieces(latents, np.random.default_rng(context.seed), START_FRAMES)
        sample = sample.materialise()
        start = PlainLoop(recipe, self.features).start(sample, context.seed, Findings())
        own = replace(context, checkpoints=context.checkpoints.inside("start"))
        return recipe.train(own, front_end, sample, start)


@dataclass(frozen=True)
class VqVaeStage(Stage[Corpus, Findings]):
    """A VQ-VAE with `units` codes for speech, which start at random frames of it."""

    units: int
    training: TrainingSettings
    features: FeatureSettings
    settings: VqVaeSettings

    def run(self, context: Context[Corpus], found: Findings) -> Findings:
        front_end, features = _extract(context, self.features)
        model = self._start(features, context.seed, context.device)
        trainer = AutoEncoderTrainer(model, features, self.training, seed=context.seed)
        epochs = trainer.run(context.checkpoints)
        front_end, latents = _encoded(context, front_end, features, model)
        loop = FrozenLoop.of(model.loop, posteriors=False)
        recogniser = ComposedRecogniser(loop, front_end).to(context.device)
        return replace(found, trained=Trained(recogniser, latents, epochs))

    @torch.no_grad()
    def _start(self, features: FeatureSet, seed: int, device: torch.device) -> VqVae:
        rng, hidden, dim = np.random.default_rng(seed), self.settings.hidden, self.settings.dim
        sample = Sample.draw(features, rng)
        with seeded(seed, CPU):
            encoder = _encoder(sample, FrameNetwork(features.dim, hidden, dim))
            layers = FrameNetwork(dim, hidden, features.dim)
            decoder = Decoder(layers, len(speaker_numbers(features)))
        names, frames = unit_names(self.units), _some(sample.speech, self.units, rng)
        if sample.pauses:
            names += (SILENCE,) * PAUSE_CODES
            frames = torch.cat([frames, _some(sample.pauses, PAUSE_CODES, rng)])
        codebook = Codebook(encoder.to(device)(frames.to(device)), self.units)
        return VqVae(encoder, decoder, codebook, names, self.settings).to(device)


def _extract(context: Context[Corpus], settings: FeatureSettings) -> tuple[FrontEnd, FeatureSet]:
    front_end = FrontEnd(settings, origin_of(context.corpus, context.function))
    return front_end, front_end.extract(context.corpus, function=context.function)


def _encoder(sample: Sample, layers: FrameNetwork) -> LatentNetwork:
    return LatentNetwork(sample.centre, sample.variance.sqrt(), layers)


def _encoded(
    context: Context[Corpus], front_end: FrontEnd, features: FeatureSet, model: AutoEncoder
) -> tuple[FrontEnd, FeatureSet]:
    """The front end with the trained encoder, and the corpus's latent frames."""
    learnt = LatentFeatures(model.encoder.requires_grad_(False))
    return replace(front_end, learnt=learnt), learnt.encode(context.corpus, features)


def _some(runs: list[np.ndarray], count: int, rng: np.random.Generator) -> torch.Tensor:
    """(count, dim): random frames of `runs`, all different if there are enough."""
    frames = np.concatenate(runs)
    return torch.from_numpy(rng.choice(frames, count, replace=count > len(frames)))
