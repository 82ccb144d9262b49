"""A trained DPGMM pipeline: its posteriorgrams come from the mixtures, its units from a loop."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import torch

from beerlike.corpus.records import Corpus
from beerlike.features.feature_set import FeatureSet
from beerlike.formats.segments import Alignment
from beerlike.progress import track
from beerlike.recognisers.front_end import FeatureFunction, check_dim
from beerlike.recognisers.recogniser import Recogniser
from beerlike.storage.model_files import Stored
from beerlike.units.adaptation.fmllr import FmllrSettings, report_unadapted
from beerlike.units.dpgmm.combination import combine
from beerlike.units.dpgmm.systems import Mapper, System, Warping
from beerlike.units.loop import LoopRecogniser, unit_names

KIND = "dpgmm"
CPU = torch.device("cpu")


@dataclass(frozen=True, eq=False)
class DpgmmRecogniser(Recogniser):
    """Its prepared features are the loop's and then each system's, side by side.

    units: a loop over the first system's clusters. class_maps: as from `match_classes`.
    trained_on: the fingerprint of the corpus whose speakers it knows. dim: of the front end.
    """

    units: LoopRecogniser
    warping: Warping
    systems: Sequence[System]
    class_maps: Sequence[np.ndarray]
    fmllr: FmllrSettings
    trained_on: str
    dim: int
    device: torch.device = CPU

    @property
    def names(self) -> tuple[str, ...]:
        return unit_names(len(self.systems[0].mixture))

    def prepare(self, corpus: Corpus, *, front_end: FeatureFunction | None = None) -> FeatureSet:
        _, corpus = self.meet(corpus)
        settings, fingerprint = self.units.front_end.settings, corpus.fingerprint()
        plain = self.units.front_end.extract(corpus, function=front_end)
        check_dim(corpus, plain, self.dim)
        known = fingerprint == self.trained_on
        warping = self.warping if known else self.warping.meet(corpus, plain, settings)
        mappers = [system.mapper for system in self.systems]
        kinds = [mapper.settings.kind or settings.kind for mapper in mappers]
        by_kind = warping.extract(corpus, plain, settings, set(kinds))
        if not known:
            pairs = zip(mappers, kinds, strict=True)
            mappers = [mapper.meet(by_kind[kind], self.fmllr) for mapper, kind in pairs]
            if adapting := [mapper for mapper in mappers if mapper.canonical]:
                report_unadapted(adapting[0].speakers, plain)
        mapped = [mapper.apply(by_kind[kind]) for mapper, kind in zip(mappers, kinds, strict=True)]
        heard = mapped[0]
        if self.units.speakers:
            heard = self.units.speakers.meet(self.units.loop, heard, fingerprint).apply(heard)
        return side_by_side([heard, *mapped])

    def segment(self, features: FeatureSet) -> Alignment:
        dim = self.units.blueprint.dim
        return self.units.segment(features.map(lambda frames, _: frames[:, :dim]))

    def posteriorgrams(self, features: FeatureSet) -> Iterator[np.ndarray]:
        dims = [self.units.blueprint.dim, *(each.mixture.means.shape[1] for each in self.systems)]
        for frames in track(features, "posteriorgrams", len(features)):
            _, *parts = np.split(frames, np.cumsum(dims[:-1]), axis=1)
            yield combine(system_posteriors(self.systems, parts, self.device), self.class_maps)

    def unadapted(self) -> Self:
        systems = [
            replace(system, mapper=Mapper(system.mapper.settings, system.mapper.projection))
            for system in self.systems
        ]
        units = self.units.unadapted()
        return replace(super().unadapted(), units=units, warping=Warping(), systems=systems)

    def to(self, device: torch.device) -> Self:
        self.units.to(device)
        return replace(super().to(device), device=device)

    def stored(self) -> Stored:
        parts = {"units": self.units.stored(), "warping": self.warping.stored()}
        parts |= {f"system{number}": each.stored() for number, each in enumerate(self.systems)}
        description = {
            "systems": len(self.systems),
            "fmllr": self.fmllr.dump(),
            "trained_on": self.trained_on,
            "dim": self.dim,
        }
        arrays = {f"class_map{number}": each for number, each in enumerate(self.class_maps)}
        return Stored(KIND, description, arrays).with_parts(parts)

    @classmethod
    def from_stored(cls, stored: Stored) -> Self:
        numbers = range(stored.description["systems"])
        return cls(
            LoopRecogniser.from_stored(stored.part("units")),
            Warping.from_stored(stored.part("warping")),
            [System.from_stored(stored.part(f"system{number}")) for number in numbers],
            [stored.arrays[f"class_map{number}"] for number in numbers],
            FmllrSettings.model_validate(stored.description["fmllr"]),
            stored.description["trained_on"],
            stored.description["dim"],
        )


def side_by_side(sets: Sequence[FeatureSet]) -> FeatureSet:
    """The columns of sets that have the same pieces."""
    return replace(sets[0], read_matrix=lambda index: np.hstack([each[index] for each in sets]))


def system_posteriors(
    systems: Sequence[System], frames: Sequence[np.ndarray], device: torch.device
) -> list[np.ndarray]:
    """Each system's posteriorgram of its own frames."""
    return [
        system.mixture.posteriors(torch.from_numpy(own).to(device)).numpy(force=True)
        for system, own in zip(systems, frames, strict=True)
    ]
