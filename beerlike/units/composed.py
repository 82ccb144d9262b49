"""A phone loop that was composed from `beerlike.parts`, as a model to save, decode and export."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Self

import numpy as np
import torch

from beerlike.core.emissions import MixtureEmissions
from beerlike.core.graphs.inventory import Inventory
from beerlike.core.graphs.topology import Topology
from beerlike.core.parameters.parameter import Fixed, Parameter
from beerlike.core.phone_loop import PhoneLoop
from beerlike.core.state import arrays_of, tensors_of
from beerlike.corpus.records import Corpus
from beerlike.features.feature_set import FeatureSet
from beerlike.features.settings import FeatureSettings
from beerlike.formats.segments import Alignment
from beerlike.recognisers.front_end import FeatureFunction, FrontEnd, Origin, check_dim
from beerlike.recognisers.recogniser import Recogniser
from beerlike.storage.model_files import Stored
from beerlike.units.loop import best_units

KIND = "composed-loop"


def freeze(
    loop: PhoneLoop, features: FeatureSettings | None = None, *, origin: Origin = "audio"
) -> Recogniser:
    """A copy of `loop` as it stands, which can be saved and goes wherever a model does.

    It keeps each parameter's expectation. That is all that decoding needs, so a parameter of any
    class can be stored, and loading runs no code.

    features: the settings that its features were extracted with. origin: what from.
    """
    return ComposedRecogniser(frozen(loop), FrontEnd(features or FeatureSettings(), origin))


def frozen(loop: PhoneLoop) -> PhoneLoop:
    """A copy of `loop` on the host, with each parameter fixed at its expectation."""

    def fixed(parameter: Parameter) -> Fixed:
        return Fixed(parameter.expectation().detach().cpu().clone())

    copy = PhoneLoop(
        Inventory(loop.inventory.names, loop.inventory.topologies),
        MixtureEmissions(*map(fixed, loop.emissions.banks)),
        fixed(loop.phonotactics),
        transitions=fixed(loop.transitions),
        acoustic_scale=loop.acoustic_scale,
    )
    copy.active.copy_(loop.active)
    return copy


@dataclass(frozen=True, eq=False)
class ComposedRecogniser(Recogniser):
    """A phone loop of any shape, whose parameters are all `Fixed`."""

    loop: PhoneLoop
    front_end: FrontEnd

    @property
    def names(self) -> tuple[str, ...]:
        return self.loop.classes

    def prepare(self, corpus: Corpus, *, front_end: FeatureFunction | None = None) -> FeatureSet:
        features = self.front_end.extract(corpus, function=front_end)
        check_dim(corpus, features, self.loop.emissions.dim)
        return features

    def segment(self, features: FeatureSet) -> Alignment:
        return best_units(self.loop, features)

    def posteriorgrams(self, features: FeatureSet) -> Iterator[np.ndarray]:
        return self.loop.posteriorgrams(features)

    def to(self, device: torch.device) -> Self:
        self.loop.to(device)
        self.front_end.to(device)
        return super().to(device)

    def stored(self) -> Stored:
        _, description, arrays = self.front_end.stored()
        description |= {
            "names": self.loop.inventory.names,
            "topologies": [topology.dump() for topology in self.loop.inventory.topologies],
            "banks": len(self.loop.emissions.banks),
            "acoustic_scale": float(self.loop.acoustic_scale),
        }
        return Stored(KIND, description, arrays | arrays_of(self.loop.state_dict(), "loop."))

    @classmethod
    def from_stored(cls, stored: Stored) -> Self:
        description, tensors = stored.description, tensors_of(stored.arrays, "loop.")
        inventory = Inventory(
            [str(name) for name in description["names"]],
            [Topology.model_validate(each) for each in description["topologies"]],
        )
        banks = (tensors[f"emissions.bank{at}.value"] for at in range(description["banks"]))
        loop = PhoneLoop(
            inventory,
            MixtureEmissions(*map(Fixed, banks)),
            Fixed(tensors["phonotactics.value"]),
            transitions=Fixed(tensors["transitions.value"]),
            acoustic_scale=float(description["acoustic_scale"]),
        )
        loop.active.copy_(tensors["active"])
        # The kernels trust these sizes, and would read outside arrays that had others.
        units, pdfs = len(inventory), sum(shape[:-1].numel() for shape in loop.emissions.shapes)
        if (
            pdfs != inventory.first_pdfs[-1]
            or loop.transitions.expectation().shape != inventory.probabilities.shape
            or loop.phonotactics.expectation().shape not in ((units,), (units, units))
        ):
            raise ValueError("its arrays do not fit its units")
        return cls(loop, FrontEnd.from_stored(stored))
