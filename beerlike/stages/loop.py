"""Discovery with a phone loop: set it up from the speech or from a subspace, and train it."""

import copy
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import torch

from beerlike.corpus.records import Corpus
from beerlike.features.feature_set import FeatureSet
from beerlike.models.blueprint import Blueprint
from beerlike.models.phone_loop import PhoneLoop
from beerlike.parameters.parameter import Parameter
from beerlike.progress import log
from beerlike.stages.settings import Settings
from beerlike.stages.subspaces import embedding_map, nearest_phones, subspace_units
from beerlike.systems.front_end import FeatureFunction, FrontEnd, origin_of
from beerlike.systems.loop import LoopRecogniser
from beerlike.training.discovery import DiscoveryTrainer
from beerlike.training.start.subspace import borrowed_units
from beerlike.training.start.units import Sample, clustered_units, silence_units
from beerlike.training.trainer import Epoch


class Discovered(NamedTuple):
    """features: as the model takes them. embeddings: the rows of embeddings.tsv."""

    model: LoopRecogniser
    features: FeatureSet
    history: list[Epoch]
    embeddings: Sequence[dict[str, Any]] = ()


def discover_loop(
    corpus: Corpus,
    settings: Settings,
    source: LoopRecogniser | None,
    front_end: FeatureFunction | None,
    device: torch.device,
    checkpoints: Path | None,
) -> Discovered:
    """source: the model whose subspace the units lie in; None for a plain HMM."""
    if source:
        features = source.to(device).extract(corpus, front_end=front_end)
        return discover_in(corpus, features, settings, source, device, checkpoints)
    front = FrontEnd(settings.features, origin_of(corpus, front_end))
    features = front.extract(corpus, front_end=front_end)
    blueprint, loop = start_loop(features, settings, None)
    return train_loop(corpus, features, front, blueprint, loop.to(device), settings, checkpoints)


def discover_in(
    corpus: Corpus,
    features: FeatureSet,
    settings: Settings,
    source: LoopRecogniser,
    device: torch.device,
    checkpoints: Path | None,
) -> Discovered:
    """Units in the subspace of `source`, from features of its kind."""
    blueprint, loop = start_loop(features, settings, source)
    found = train_loop(
        corpus, features, source.front, blueprint, loop.to(device), settings, checkpoints
    )
    found.model.narrow_band = source.narrow_band
    found.model.nearest_phones = nearest_phones(found.model, source)
    return found._replace(embeddings=embedding_map(found.model, source))


def train_loop(
    corpus: Corpus,
    features: FeatureSet,
    front: FrontEnd,
    blueprint: Blueprint,
    loop: PhoneLoop,
    settings: Settings,
    checkpoints: Path | None,
) -> Discovered:
    """Run the epochs of a loop that has been set up."""
    minutes = features.lengths.sum() * features.frame_shift / 60
    log.info("%s: %.1f minutes in %d pieces", settings.model, minutes, len(features))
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
    return Discovered(found, trainer.adapted, history)


def start_loop(
    features: FeatureSet,
    settings: Settings,
    source: LoopRecogniser | None,
    speech: Parameter | None = None,
) -> tuple[Blueprint, PhoneLoop]:
    """speech: the units to start from, in place of the subspace's phones or of k-means."""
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
    if source:
        speech = borrowed_units(blueprint, copy.deepcopy(subspace_units(source)), sample, rng)
        speech.subspace.requires_grad_(settings.subspace.finetune)
    elif speech is None:
        speech = clustered_units(sample, count, settings.loop.speech, rng)
    return blueprint, blueprint.assemble(
        speech, silence_units([sample], settings.loop.silence, rng)
    )
