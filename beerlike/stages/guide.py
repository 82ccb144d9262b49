"""A subspace model, trained on a sample, as the start of a plain HMM.

A subspace learnt from other languages leads the units to phones, but fits the target loosely.
A plain HMM fits closely, and stays near wherever it starts. The guide takes the best of each.
"""

from pathlib import Path

import numpy as np
import torch

from beerlike.corpus.records import Corpus
from beerlike.features.feature_set import FeatureSet
from beerlike.kernels.graph import Graph
from beerlike.progress import log
from beerlike.stages.loop import Discovered, discover_in, start_loop, train_loop
from beerlike.stages.settings import Settings
from beerlike.stages.subspaces import fitted_to
from beerlike.systems.front_end import FeatureFunction, FrontEnd, origin_of
from beerlike.systems.loop import LoopRecogniser
from beerlike.training.aligned import UNALIGNED, align_pdfs
from beerlike.training.merging import InventorySettings
from beerlike.training.start.pseudo_labels import aligned_units
from beerlike.training.start.units import random_pieces


def discover_guided(
    corpus: Corpus,
    settings: Settings,
    source: LoopRecogniser,
    front_end: FeatureFunction | None,
    device: torch.device,
    checkpoints: Path | None,
) -> Discovered:
    """As `discover_loop` for a plain HMM, whose units start as those of a guide in `source`."""
    assert settings.guide is not None
    frames_wanted = settings.guide.max_frames
    front = FrontEnd(settings.features, origin_of(corpus, front_end))
    features = front.extract(corpus, front_end=front_end)
    rng = np.random.default_rng(settings.seed)
    sample = source.to(device).extract(
        corpus,
        front_end=front_end if source.front.origin == front.origin else None,
        choose=lambda pieces: random_pieces(pieces, rng, frames_wanted),
    )
    guide = discover_in(
        corpus,
        sample,
        _own_settings(settings, source),
        source,
        device,
        checkpoints and checkpoints / "guide",
    )

    log.info("a plain HMM takes over the guide's units")
    topology = guide.model.blueprint.loop.speech
    count = guide.model.blueprint.speech_units
    frames, pdfs = _labelled_frames(guide, features)
    speech = pdfs < count * topology.states
    units = None
    if speech.any():
        units = aligned_units(
            frames[speech], pdfs[speech], (count, topology.states), settings.loop.speech, rng
        )
    blueprint, loop = start_loop(features, settings, None, units)
    found = train_loop(corpus, features, front, blueprint, loop.to(device), settings, checkpoints)
    found.model.nearest_phones = {
        name: hint for name, hint in guide.model.hints.items() if name in found.model.names
    }
    embeddings = [
        row
        for row in guide.embeddings
        if row["kind"] == "phone" or row["name"] in found.model.names
    ]
    return found._replace(embeddings=embeddings)


def _own_settings(settings: Settings, source: LoopRecogniser) -> Settings:
    assert settings.guide is not None
    count = settings.inventory.starting_units(settings.training.last_epoch)
    own = Settings(
        model=source.model,
        seed=settings.seed,
        subspace=settings.subspace,
        inventory=InventorySettings(truncation=count),
        loop=settings.guide.loop.model_copy(update={"speech": source.blueprint.loop.speech}),
        adaptation=settings.guide.adaptation,
        training=settings.guide.training,
    )
    return fitted_to(own, source)


def _labelled_frames(guide: Discovered, features: FeatureSet) -> tuple[np.ndarray, np.ndarray]:
    """Those frames of `features` that the guide heard, and its pdf at the time of each."""
    loop, heard = guide.model.loop, guide.features
    graph = loop.weighted(loop.loop_graph())
    assert isinstance(graph, Graph)
    paths = align_pdfs(graph, loop.emissions.mixtures(), heard, scale=loop.acoustic_scale)
    places: dict[str, list[int]] = {}
    for place, piece in enumerate(features.pieces):
        places.setdefault(piece.utterance, []).append(place)

    frames, pdfs = [np.empty((0, features.dim), np.float32)], [np.empty(0, np.int64)]
    for own, path in zip(heard.pieces, paths, strict=True):
        for place in places.get(own.utterance, ()):
            piece = features.pieces[place]
            times = (piece.first_frame + np.arange(piece.frames) + 0.5) * features.frame_shift
            steps = (times / heard.frame_shift).astype(int) - own.first_frame
            inside = (steps >= 0) & (steps < own.frames) & (path[0] != UNALIGNED)
            if inside.any():
                frames.append(features[place][inside])
                pdfs.append(path[steps[inside]])
    return np.concatenate(frames), np.concatenate(pdfs)
