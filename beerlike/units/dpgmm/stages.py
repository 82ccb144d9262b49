"""Discovery with the DPGMM: cluster, learn transforms from the clusters, and cluster again."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import torch

from beerlike.core.blueprint import Blueprint, LoopSettings
from beerlike.core.transforms.projections import Moments, solve_pca
from beerlike.corpus.records import Corpus
from beerlike.errors import BeerlikeError
from beerlike.features.feature_set import FeatureSet
from beerlike.features.settings import FeatureSettings
from beerlike.features.splice import splice
from beerlike.progress import log
from beerlike.recognisers.front_end import FrontEnd, origin_of
from beerlike.units.adaptation.fmllr import report_unadapted
from beerlike.units.dpgmm.clustering import Excerpt, draw_speech, fit_dpgmm
from beerlike.units.dpgmm.combination import match_classes
from beerlike.units.dpgmm.recogniser import DpgmmRecogniser, side_by_side, system_posteriors
from beerlike.units.dpgmm.settings import DpgmmSettings, SystemSettings
from beerlike.units.dpgmm.systems import Mapper, System, Warping
from beerlike.units.dpgmm.transforms import fit_fmllr, fit_lda, fit_mllt, fit_tied_states
from beerlike.units.dpgmm.warping import WarpSearch
from beerlike.units.findings import Findings, Trained
from beerlike.units.loop import unit_names
from beerlike.units.loop_stages import LoopRecipe, Start
from beerlike.units.stage import Context, Stage
from beerlike.units.start.pseudo_labels import PseudoAlignment, labelled_units
from beerlike.units.start.units import Sample, silence_units

MAX_DIM = 130
"""A full covariance costs the square of this, for every frame and cluster."""
PLAIN = SystemSettings(transform="none")


@dataclass(frozen=True)
class Dpgmm(Stage[Corpus, Findings]):
    """The clusterings, and then a phone loop whose units start as the first one's clusters."""

    recipe: LoopRecipe
    features: FeatureSettings
    settings: DpgmmSettings

    def run(self, context: Context[Corpus], found: Findings) -> Findings:
        corpus = context.corpus
        front_end = FrontEnd(self.features, origin_of(corpus, context.function))
        plain = front_end.extract(corpus, function=context.function)
        clusterings = Clusterings(context, front_end, plain, self.settings)
        systems = clusterings.systems()
        if adapting := [system for system in systems if system.mapper.canonical]:
            report_unadapted(adapting[0].mapper.speakers, plain)
        mapped = [clusterings.mapped(system.mapper) for system in systems]
        class_maps = clusterings.class_maps(systems)

        features = mapped[0].materialise()
        start = clusterings.start_loop(systems[0], features, self.recipe.loop)
        units, heard, epochs = self.recipe.train(context, front_end, features, start)
        model = DpgmmRecogniser(
            units,
            clusterings.warping,
            systems,
            class_maps,
            self.settings.fmllr,
            corpus.fingerprint(),
            plain.dim,
            context.device,
        )
        return replace(found, trained=Trained(model, side_by_side([heard, *mapped]), epochs))


@dataclass
class Clusterings:
    """The DPGMM's systems and what they share, each trained when it is first needed.

    Each draws from the seed alone, so it comes out the same after any interruption.
    plain: the front end's features, not warped.
    """

    context: Context[Corpus]
    front_end: FrontEnd
    plain: FeatureSet
    settings: DpgmmSettings

    def __post_init__(self) -> None:
        origin = self.context.corpus.origin
        self._mel = self.front_end.origin == "audio" and self.front_end.settings.kind != "ssl"
        if self.plain.dim > MAX_DIM:
            raise BeerlikeError(
                f"{origin}: its features have {self.plain.dim} dimensions, and the "
                f"DPGMM's full covariances take at most {MAX_DIM}. Use fewer, or --model hmm."
            )
        if not self._mel and any(system.kind for system in self.settings.systems):
            raise BeerlikeError(
                f"{origin}: a system's own `kind` needs audio and a front end of "
                "mel filters. Leave it out of dpgmm.systems."
            )

    def systems(self) -> list[System]:
        wanted = self.settings.systems
        return [self.system(each, wanted[:at].count(each)) for at, each in enumerate(wanted)]

    def system(self, settings: SystemSettings, repeat: int = 0) -> System:
        """repeat: how many systems of the same settings came before; each has its own draws."""

        def train() -> System:
            mapper, sampler = self._train_mapper(settings), self.settings.sampler
            rng = np.random.default_rng([self.context.seed, repeat])
            frames = draw_speech(self.mapped(mapper), sampler.max_frames, rng)
            mixture = fit_dpgmm(
                frames, sampler, seed=int(rng.integers(2**31)), device=self.context.device
            )
            log.info(
                "transform %s: %d clusters in %d frames of %d dimensions",
                *(settings.transform, len(mixture), *frames.shape),
            )
            return System(mapper, mixture)

        name = "-".join(map(str, (*settings.model_dump().values(), repeat)))
        return self.context.checkpoints.once(name, train, System.from_stored)

    def mapped(self, mapper: Mapper) -> FeatureSet:
        return mapper.apply(self._features(mapper.settings))

    def class_maps(self, systems: list[System]) -> list[np.ndarray]:
        if len(systems) == 1:
            return [np.arange(len(systems[0].mixture))]
        pieces = zip(*(self.mapped(system.mapper) for system in systems), strict=True)
        return match_classes(
            system_posteriors(systems, each, self.context.device) for each in pieces
        )

    def start_loop(self, system: System, features: FeatureSet, loop: LoopSettings) -> Start:
        """The acoustic model of the system's own labels, with a silence unit from the pauses."""
        rng = np.random.default_rng(self.context.seed)
        count, frames = len(system.mixture), self._excerpt.frames(features)
        blueprint = Blueprint(loop=loop, dim=features.dim, units={"": unit_names(count)})
        speech = labelled_units(frames, self._labels(system, frames), count, loop.speech, rng)
        silence = silence_units([Sample.draw(features, rng)], loop.silence, rng)
        return Start(blueprint, blueprint.assemble(speech, silence))

    @cached_property
    def warping(self) -> Warping:
        def train() -> Warping:
            search = WarpSearch(self.context.corpus, self.plain, self.front_end.settings)
            background = search.train(seed=self.context.seed, device=self.context.device)
            return Warping(background, search.warps(background)) if background else Warping()

        if not (self._mel and self.settings.vtln):
            return Warping()
        return self.context.checkpoints.once("warps", train, Warping.from_stored)

    def _train_mapper(self, settings: SystemSettings) -> Mapper:
        if settings.transform == "none":
            return Mapper(settings)
        features, statics = self._features(settings), self.plain.dim
        if self.front_end.origin != "feature matrices" or self.front_end.settings.process_matrices:
            statics //= 1 + self.front_end.settings.deltas
        spliced = self._excerpt.frames(
            features.map(lambda frames, _: splice(frames[:, :statics], settings.context))
        )
        if settings.transform == "pca":
            return Mapper(settings, solve_pca(Moments.accumulate(spliced), settings.dim))
        projection = fit_lda(spliced, self._alignment, settings.dim)
        if settings.transform == "lda":
            return Mapper(settings, projection)
        rotation = fit_mllt(projection(spliced), self._alignment)
        rotated = rotation(projection(spliced))
        projection = projection.then(rotation)
        if settings.transform == "mllt":
            return Mapper(settings, projection)
        fmllr, speakers = self.settings.fmllr, self._excerpt.speakers
        alignment = self._alignment.realigned(rotated)
        canonical = fit_fmllr(projection(spliced), alignment, speakers, fmllr).model
        # Its own speakers are met as new ones will be, so that the clusters suit both.
        return Mapper(settings, projection, canonical).meet(features, fmllr)

    @cached_property
    def _alignment(self) -> PseudoAlignment:
        """The tied states of the first clustering, which every system learns from."""
        frames = self._excerpt.frames(self._features(PLAIN))
        labels = self._labels(self.system(PLAIN), frames)
        alignment = fit_tied_states(frames, labels, self.settings.tied_states)
        log.info("%d tokens aligned to %d tied states", len(alignment.units), alignment.pdf_count)
        return alignment

    @cached_property
    def _excerpt(self) -> Excerpt:
        rng = np.random.default_rng(self.context.seed)
        return Excerpt(self.plain, self.settings.sampler.max_frames, rng)

    @cached_property
    def _by_kind(self) -> dict[str, FeatureSet]:
        own = self.front_end.settings
        kinds = {own.kind, *(system.kind or own.kind for system in self.settings.systems)}
        return self.warping.extract(self.context.corpus, self.plain, own, kinds)

    def _features(self, system: SystemSettings) -> FeatureSet:
        return self._by_kind[system.kind or self.front_end.settings.kind]

    def _labels(self, system: System, frames: np.ndarray) -> np.ndarray:
        return system.mixture.labels(torch.from_numpy(frames).to(self.context.device)).numpy(
            force=True
        )
