"""The trained parts of the DPGMM pipeline, each of which can be stored on its own."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from typing import Self

from beerlike.core.transforms.affine import AffineTransform
from beerlike.corpus.records import Corpus
from beerlike.features.extract import extract_features
from beerlike.features.feature_set import FeatureSet
from beerlike.features.settings import FeatureSettings
from beerlike.features.splice import splice
from beerlike.storage.model_files import Stored
from beerlike.units.adaptation.fmllr import FmllrSettings, SpeakerTransforms
from beerlike.units.dpgmm.full_mixture import FullMixture
from beerlike.units.dpgmm.settings import SystemSettings
from beerlike.units.dpgmm.transforms import CanonicalModel
from beerlike.units.dpgmm.warping import WarpSearch


@dataclass(frozen=True)
class Warping:
    """Each speaker's VTLN factor, and the mixture that chose them; without it, no warping."""

    background: FullMixture | None = None
    warps: Mapping[str, float] = field(default_factory=dict)

    def meet(self, corpus: Corpus, features: FeatureSet, settings: FeatureSettings) -> Self:
        """With the speakers of `corpus` estimated afresh, where they say enough."""
        if self.background is None:
            return self
        found = WarpSearch(corpus, features, settings).warps(self.background)
        return replace(self, warps={**self.warps, **found})

    def extract(
        self, corpus: Corpus, plain: FeatureSet, settings: FeatureSettings, kinds: Collection[str]
    ) -> dict[str, FeatureSet]:
        """The warped features of each kind. plain: those of `settings`, not warped."""
        speakers = {piece.speaker for piece in plain.pieces}
        warps = {speaker: warp for speaker, warp in self.warps.items() if speaker in speakers}
        return {
            kind: plain
            if kind == settings.kind and not warps
            else extract_features(corpus, settings.model_copy(update={"kind": kind}), warps=warps)
            for kind in kinds
        }

    def stored(self) -> Stored:
        arrays = self.background.arrays("") if self.background else {}
        return Stored("warping", {"warps": dict(self.warps)}, arrays)

    @classmethod
    def from_stored(cls, stored: Stored) -> Self:
        warps = {name: float(warp) for name, warp in stored.description["warps"].items()}
        return cls(FullMixture.from_arrays(stored.arrays, "") if stored.arrays else None, warps)


@dataclass(frozen=True)
class Mapper:
    """From a front end's features to those that one system clusters.

    projection: of the spliced static features; None leaves the features as they are.
    canonical: the model towards which `speakers` move the projected features.
    """

    settings: SystemSettings
    projection: AffineTransform | None = None
    canonical: CanonicalModel | None = None
    speakers: SpeakerTransforms = field(default_factory=SpeakerTransforms)

    def apply(self, features: FeatureSet) -> FeatureSet:
        return self.speakers.apply(self._project(features))

    def meet(self, features: FeatureSet, settings: FmllrSettings) -> Self:
        """With the speakers of `features` estimated afresh, where they say enough."""
        if self.canonical is None:
            return self
        found = self.canonical.adapt(self._project(features), settings).by_speaker
        return replace(self, speakers=SpeakerTransforms({**self.speakers.by_speaker, **found}))

    def _project(self, features: FeatureSet) -> FeatureSet:
        projection, context = self.projection, self.settings.context
        if projection is None:
            return features
        statics = projection.linear.shape[1] // (2 * context + 1)
        return features.map(lambda frames, _: projection(splice(frames[:, :statics], context)))


@dataclass(frozen=True)
class System:
    """A clustering of mapped features."""

    mapper: Mapper
    mixture: FullMixture

    def stored(self) -> Stored:
        mapper = self.mapper
        arrays = self.mixture.arrays("mixture.")
        speakers = mapper.speakers.stored()
        names, arrays["speakers"] = speakers.description["names"], speakers.arrays[""]
        if mapper.projection:
            arrays["projection"] = mapper.projection.matrix
        if mapper.canonical:
            arrays["states"] = mapper.canonical.weights
            arrays["state_priors"] = mapper.canonical.log_priors
        description = {"settings": mapper.settings.model_dump(mode="json"), "speakers": names}
        return Stored("dpgmm-system", description, arrays)

    @classmethod
    def from_stored(cls, stored: Stored) -> Self:
        arrays, settings = stored.arrays, SystemSettings(**stored.description["settings"])
        part = stored.part("speakers")  # Its description is the bare list of names.
        speakers = SpeakerTransforms.from_stored(
            part._replace(description={"names": part.description})
        )
        projection = canonical = None
        if settings.transform != "none":
            projection = AffineTransform(arrays["projection"])
        if settings.transform == "fmllr":
            canonical = CanonicalModel(arrays["states"], arrays["state_priors"])
        mixture = FullMixture.from_arrays(arrays, "mixture.")
        return cls(Mapper(settings, projection, canonical, speakers), mixture)
