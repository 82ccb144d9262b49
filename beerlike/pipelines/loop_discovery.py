"""Discovery with a phone loop: set it up from the speech or from a subspace, and train it."""

import copy
from dataclasses import replace
from pathlib import Path

import numpy as np
import torch

from beerlike.corpus.records import Corpus
from beerlike.features.feature_set import FeatureSet
from beerlike.models.blueprint import Blueprint
from beerlike.models.phone_loop import PhoneLoop
from beerlike.parameters.parameter import Parameter
from beerlike.pipelines.front import Front, FrontEnd, origin_of
from beerlike.pipelines.loop_recogniser import LoopRecogniser
from beerlike.pipelines.settings import Settings
from beerlike.pipelines.subspaces import nearest_phones, subspace_units
from beerlike.progress import log
from beerlike.training.discovery import DiscoveryTrainer
from beerlike.training.start import Sample, clustered_units, silence_units
from beerlike.training.subspace_start import borrowed_units
from beerlike.training.trainer import Epoch


def discover_loop(
    corpus: Corpus,
    settings: Settings,
    source: LoopRecogniser | None,
    front_end: FrontEnd | None,
    device: torch.device,
    checkpoints: Path | None,
) -> tuple[LoopRecogniser, FeatureSet, list[Epoch]]:
    """The trained model, the features as it takes them, and its epochs.

    source: the model whose subspace the units lie in; None for a plain HMM.
    """
    if source:
        front, features = source.front, source.to(device).extract(corpus, front_end=front_end)
    else:
        front = Front(settings.features, origin_of(corpus, front_end))
        features = front.extract(corpus, front_end=front_end)
    minutes = features.lengths.sum() * features.frame_shift / 60
    log.info("%s: %.1f minutes in %d pieces", settings.model, minutes, len(features))

    blueprint, loop = start_loop(features, settings, source)
    found, adapted, history = train_loop(
        corpus, features, front, blueprint, loop.to(device), settings, checkpoints
    )
    if source:
        found.narrow_band, found.nearest_phones = source.narrow_band, nearest_phones(found, source)
    return found, adapted, history


def train_loop(
    corpus: Corpus,
    features: FeatureSet,
    front: Front,
    blueprint: Blueprint,
    loop: PhoneLoop,
    settings: Settings,
    checkpoints: Path | None,
) -> tuple[LoopRecogniser, FeatureSet, list[Epoch]]:
    """Run the epochs of a loop that has been set up; the answer is `discover_loop`'s."""
    trainer = DiscoveryTrainer(
        loop,
        features,
        settings.training,
        inventory=settings.inventory,
        adaptation=settings.adaptation,
        seed=settings.seed,
    )
    history = trainer.run(checkpoints and checkpoints / "epoch.safetensors")
    speakers = trainer.speakers and replace(trainer.speakers, fingerprint=corpus.fingerprint())
    blueprint = blueprint.model_copy(update={"units": {"": loop.inventory.names[:-1]}})
    loop.requires_grad_(False)
    found = LoopRecogniser(blueprint, loop, front, features.narrow_band, speakers)
    return found, trainer.adapted, history


def start_loop(
    features: FeatureSet, settings: Settings, source: LoopRecogniser | None
) -> tuple[Blueprint, PhoneLoop]:
    rng = np.random.default_rng(settings.seed)
    sample = Sample.draw(features, rng)
    count = settings.inventory.starting_units(settings.training.last_epoch)
    shape = source.blueprint.subspace if source else None
    blueprint = Blueprint(
        loop=settings.loop,
        dim=features.dim,
        units={"": tuple(f"u{number}" for number in range(1, count + 1))},
        subspace=shape and shape.model_copy(update={"samples": settings.subspace.samples}),
    )
    speech: Parameter
    if source:
        speech = borrowed_units(blueprint, copy.deepcopy(subspace_units(source)), sample, rng)
        speech.subspace.requires_grad_(settings.subspace.finetune)
    else:
        speech = clustered_units(sample, count, settings.loop.speech, rng)
    return blueprint, blueprint.assemble(
        speech, silence_units([sample], settings.loop.silence, rng)
    )
