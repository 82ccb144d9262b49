"""Discovery with the DPGMM: cluster, learn transforms from the clusters, and cluster again."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TypeVar

import numpy as np
import torch

from beerlike.corpus.records import Corpus
from beerlike.errors import BeerlikeError
from beerlike.features.feature_set import FeatureSet
from beerlike.features.splice import splice
from beerlike.formats.model_files import read_snapshot, reading, write_snapshot
from beerlike.models.blueprint import Blueprint
from beerlike.models.combination import match_classes
from beerlike.models.phone_loop import PhoneLoop
from beerlike.progress import log
from beerlike.stages.loop import train_loop
from beerlike.stages.settings import Settings
from beerlike.systems.dpgmm import (
    DpgmmRecogniser,
    cluster_names,
    side_by_side,
    system_posteriors,
)
from beerlike.systems.dpgmm_parts import Mapper, System, Warping
from beerlike.systems.dpgmm_settings import SystemSettings
from beerlike.systems.front_end import FeatureFunction, FrontEnd, origin_of
from beerlike.training import distributed
from beerlike.training.adaptation.fmllr import report_unadapted
from beerlike.training.adaptation.transforms import (
    state_moments,
    train_mllt,
    train_speaker_adaptively,
    train_tied_states,
)
from beerlike.training.adaptation.warping import WarpSearch
from beerlike.training.clustering import Excerpt, cluster, draw_speech
from beerlike.training.start.pseudo_labels import PseudoAlignment, labelled_units
from beerlike.training.start.units import Sample, silence_units
from beerlike.training.trainer import Epoch
from beerlike.transforms.moments import Moments
from beerlike.transforms.projections import solve_lda, solve_pca

MAX_DIM = 130
"""A full covariance costs the square of this, for every frame and cluster."""
PLAIN = SystemSettings(transform="none")

Part = TypeVar("Part", Warping, System)


def discover_dpgmm(
    corpus: Corpus,
    settings: Settings,
    front_end: FeatureFunction | None,
    device: torch.device,
    checkpoints: Path | None,
) -> tuple[DpgmmRecogniser, FeatureSet, list[Epoch]]:
    """The trained model, the features as it takes them, and the epochs of its loop."""
    front = FrontEnd(settings.features, origin_of(corpus, front_end))
    plain = front.extract(corpus, front_end=front_end)
    stages = Stages(corpus, front, plain, settings, device, checkpoints)
    systems = stages.systems()
    if adapting := [system for system in systems if system.mapper.canonical]:
        report_unadapted(adapting[0].mapper.speakers, plain)
    mapped = [stages.mapped(system.mapper) for system in systems]
    class_maps = stages.class_maps(systems)

    features = mapped[0].materialise()
    blueprint, loop = stages.start_loop(systems[0], features)
    units, heard, history, _ = train_loop(
        corpus, features, front, blueprint, loop.to(device), settings, checkpoints
    )
    fmllr, fingerprint = settings.dpgmm.fmllr, corpus.fingerprint()
    model = DpgmmRecogniser(
        units, stages.warping, systems, class_maps, fmllr, fingerprint, plain.dim, device
    )
    return model, side_by_side([heard, *mapped]), history


@dataclass
class Stages:
    """Each stage draws from the seed alone, so it comes out the same after any interruption.

    plain: the front end's features, not warped.
    """

    corpus: Corpus
    front: FrontEnd
    plain: FeatureSet
    settings: Settings
    device: torch.device
    checkpoints: Path | None

    def __post_init__(self) -> None:
        self._mel = self.front.origin == "audio" and self.front.settings.kind != "ssl"
        if self.plain.dim > MAX_DIM:
            raise BeerlikeError(
                f"{self.corpus.origin}: its features have {self.plain.dim} dimensions, and the "
                f"DPGMM's full covariances take at most {MAX_DIM}. Use fewer, or --model hmm."
            )
        if not self._mel and any(system.kind for system in self.settings.dpgmm.systems):
            raise BeerlikeError(
                f"{self.corpus.origin}: a system's own `kind` needs audio and a front end of "
                "mel filters. Leave it out of dpgmm.systems."
            )

    def systems(self) -> list[System]:
        wanted = self.settings.dpgmm.systems
        return [self.system(each, wanted[:at].count(each)) for at, each in enumerate(wanted)]

    def system(self, settings: SystemSettings, repeat: int = 0) -> System:
        """repeat: how many systems of the same settings came before; each has its own draws."""

        def train() -> System:
            mapper, sampler = self._train_mapper(settings), self.settings.dpgmm.sampler
            rng = np.random.default_rng([self.settings.seed, repeat])
            frames = draw_speech(self.mapped(mapper), sampler.max_frames, rng)
            mixture = cluster(frames, sampler, seed=int(rng.integers(2**31)), device=self.device)
            log.info(
                "transform %s: %d clusters in %d frames of %d dimensions",
                *(settings.transform, len(mixture), *frames.shape),
            )
            return System(mapper, mixture)

        name = "-".join(map(str, (*settings.model_dump().values(), repeat)))
        return self._checkpointed(name, System, train)

    def mapped(self, mapper: Mapper) -> FeatureSet:
        return mapper.apply(self._features(mapper.settings))

    def class_maps(self, systems: list[System]) -> list[np.ndarray]:
        if len(systems) == 1:
            return [np.arange(len(systems[0].mixture))]
        pieces = zip(*(self.mapped(system.mapper) for system in systems), strict=True)
        return match_classes(system_posteriors(systems, each, self.device) for each in pieces)

    def start_loop(self, system: System, features: FeatureSet) -> tuple[Blueprint, PhoneLoop]:
        """The acoustic model of the system's own labels, with a silence unit from the pauses."""
        rng, loop = np.random.default_rng(self.settings.seed), self.settings.loop
        count, frames = len(system.mixture), self._excerpt.frames(features)
        blueprint = Blueprint(loop=loop, dim=features.dim, units={"": cluster_names(count)})
        speech = labelled_units(frames, self._labels(system, frames), count, loop.speech, rng)
        silence = silence_units([Sample.draw(features, rng)], loop.silence, rng)
        return blueprint, blueprint.assemble(speech, silence)

    @cached_property
    def warping(self) -> Warping:
        def train() -> Warping:
            search = WarpSearch(self.corpus, self.plain, self.front.settings)
            background = search.train(seed=self.settings.seed, device=self.device)
            return Warping(background, search.warps(background)) if background else Warping()

        wanted = self._mel and self.settings.dpgmm.vtln
        return self._checkpointed("warps", Warping, train) if wanted else Warping()

    def _train_mapper(self, settings: SystemSettings) -> Mapper:
        if settings.transform == "none":
            return Mapper(settings)
        features, statics = self._features(settings), self.plain.dim
        if self.front.origin != "feature matrices" or self.front.settings.process_matrices:
            statics //= 1 + self.front.settings.deltas
        spliced = self._excerpt.frames(
            features.map(lambda frames, _: splice(frames[:, :statics], settings.context))
        )
        if settings.transform == "pca":
            return Mapper(settings, solve_pca(Moments.accumulate(spliced), settings.dim))
        projection = solve_lda(state_moments(self._alignment, spliced), settings.dim)
        if settings.transform == "lda":
            return Mapper(settings, projection)
        rotation, alignment = train_mllt(self._alignment, projection(spliced))
        projection = projection.then(rotation)
        if settings.transform == "mllt":
            return Mapper(settings, projection)
        fmllr, speakers = self.settings.dpgmm.fmllr, self._excerpt.speakers
        canonical = train_speaker_adaptively(alignment, projection(spliced), speakers, fmllr)
        # Its own speakers are met as new ones will be, so that the clusters suit both.
        return Mapper(settings, projection, canonical).meet(features, fmllr)

    @cached_property
    def _alignment(self) -> PseudoAlignment:
        """The tied states of the first clustering, which every system learns from."""
        frames = self._excerpt.frames(self._features(PLAIN))
        labels = self._labels(self.system(PLAIN), frames)
        alignment = train_tied_states(frames, labels, self.settings.dpgmm.tied_states)
        log.info("%d tokens aligned to %d tied states", len(alignment.units), alignment.pdf_count)
        return alignment

    @cached_property
    def _excerpt(self) -> Excerpt:
        rng = np.random.default_rng(self.settings.seed)
        return Excerpt(self.plain, self.settings.dpgmm.sampler.max_frames, rng)

    @cached_property
    def _by_kind(self) -> dict[str, FeatureSet]:
        own = self.front.settings
        kinds = {own.kind, *(system.kind or own.kind for system in self.settings.dpgmm.systems)}
        return self.warping.extract(self.corpus, self.plain, own, kinds)

    def _features(self, system: SystemSettings) -> FeatureSet:
        return self._by_kind[system.kind or self.front.settings.kind]

    def _labels(self, system: System, frames: np.ndarray) -> np.ndarray:
        return system.mixture.labels(torch.from_numpy(frames).to(self.device)).numpy(force=True)

    def _checkpointed(self, name: str, kind: type[Part], train: Callable[[], Part]) -> Part:
        path = self.checkpoints and self.checkpoints / f"{name}.safetensors"
        if path and path.exists():
            stored = read_snapshot(path)
            with reading(path):
                return kind.from_stored(stored)
        part = train()
        if path and distributed.rank() == 0:
            write_snapshot(path, part.stored())
        return part
