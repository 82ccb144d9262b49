"""A trained phone loop with its front end: an HMM, an SHMM or an H-SHMM."""

import copy
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np
import torch
from pydantic import Field

from beerlike.choices import LoopModel
from beerlike.core.blueprint import Blueprint
from beerlike.core.parameters.subspace import Subspace
from beerlike.core.phone_loop import PhoneLoop
from beerlike.core.state import arrays_of, tensors_of
from beerlike.corpus.records import Corpus
from beerlike.errors import BeerlikeError
from beerlike.features.feature_set import FeatureSet
from beerlike.formats.segments import Alignment
from beerlike.progress import log, track
from beerlike.recognisers.front_end import Choice, FeatureFunction, FrontEnd, check_dim
from beerlike.recognisers.recogniser import Aligner, Recogniser
from beerlike.settings import Section
from beerlike.storage.model_files import Stored
from beerlike.units.adaptation.speakers import Speakers
from beerlike.units.building import Builder
from beerlike.units.frozen_loop import FrozenLoop

KIND = "phone-loop"


class Precision(Section):
    """What decoding may neglect to gain speed, as in `PhoneLoop.accumulate`. By default nothing."""

    tolerance: float = Field(0.0, ge=0, le=0.5)
    rounding: float = Field(0.0, ge=0, le=0.5)


EXACT = Precision()


@dataclass(frozen=True, eq=False)
class LoopRecogniser(Recogniser):
    """A phone loop of the shape that `blueprint` describes.

    narrow_band: whether its training audio was. speakers: their transforms, if it adapts to them.
    precision: that of its training, which it keeps so that it decodes alike when loaded again.
    options: those of the user's own `build`, if one made the loop from that of `blueprint`.
    """

    blueprint: Blueprint
    loop: PhoneLoop
    front_end: FrontEnd
    narrow_band: bool = False
    speakers: Speakers | None = None
    nearest_phones: Mapping[str, str] = field(default_factory=dict)
    precision: Precision = EXACT
    options: Mapping[str, Any] | None = None

    @property
    def names(self) -> tuple[str, ...]:
        return self.loop.classes

    @property
    def hints(self) -> Mapping[str, str]:
        return self.nearest_phones

    def with_hints(self, hints: Mapping[str, str]) -> Self:
        return replace(self, nearest_phones=hints)

    @property
    def aligner(self) -> Aligner:
        return self

    @property
    def trainable_loop(self) -> PhoneLoop | None:
        return None if isinstance(self.loop, FrozenLoop) else self.loop

    @property
    def model(self) -> LoopModel:
        """The name that --model gives to its kind."""
        subspace = self.blueprint.subspace
        return "hmm" if subspace is None else "hshmm" if subspace.language_dim else "shmm"

    def extract(
        self,
        corpus: Corpus,
        *,
        function: FeatureFunction | None = None,
        cut: bool = True,
        choose: Choice | None = None,
    ) -> FeatureSet:
        """The features of `corpus`, before any adaptation to its speakers."""
        features = self.front_end.extract(corpus, function=function, cut=cut, choose=choose)
        check_dim(corpus, features, self.blueprint.dim)
        if features.narrow_band and not self.narrow_band:
            log.warning(
                "%s: the audio is narrow-band (little above 4 kHz), but the %s was trained on "
                "wide-band speech, so the units will be worse. `discover` with no --model "
                "takes such audio.",
                corpus.origin,
                "subspace" if self.blueprint.subspace else "model",
            )
        return features

    def prepare(self, corpus: Corpus, *, front_end: FeatureFunction | None = None) -> FeatureSet:
        _, corpus = self.meet(corpus)
        features = self.extract(corpus, function=front_end)
        if self.speakers is None:
            return features
        return self.speakers.meet(self.loop, features, corpus.fingerprint()).apply(features)

    def segment(self, features: FeatureSet) -> Alignment:
        return best_units(self.loop, features, self.precision)

    def posteriorgrams(self, features: FeatureSet) -> Iterator[np.ndarray]:
        return self.loop.posteriorgrams(features)

    def unadapted(self) -> Self:
        return replace(super().unadapted(), speakers=None)

    def rebuilt(self, build: Any) -> Self:
        if self.options is None:
            return super().rebuilt(build)
        if not isinstance(build, PhoneLoop):
            build = Builder(build, self.options)(_blank(self.blueprint))
        return replace(self, loop=FrozenLoop.of(self.loop).thaw(build))

    def to(self, device: torch.device) -> Self:
        self.loop.to(device)
        self.front_end.to(device)
        return super().to(device)

    def check_language(self, language: str) -> None:
        if language not in self.blueprint.units:
            known = (
                ", ".join(filter(None, self.blueprint.units))
                or "none, since it found its own units"
            )
            raise BeerlikeError(f"the model has no language '{language}'. It has {known}.")

    def for_language(self, language: str) -> Self:
        self.check_language(language)
        loop = copy.deepcopy(self.loop)
        own = [owner == language for owner in self.blueprint.languages]
        loop.active &= torch.tensor(own, device=loop.active.device)
        return replace(self, loop=loop)

    def stored(self) -> Stored:
        _, description, arrays = self.front_end.stored()
        description |= {
            "blueprint": self.blueprint.dump(),
            "narrow_band": self.narrow_band,
            "hints": dict(self.nearest_phones),
        }
        # A model from before this key must keep its fingerprint.
        if self.precision != EXACT:
            description["precision"] = self.precision.dump()
        parts = {"speakers": self.speakers.stored()} if self.speakers else {}
        # A user may have replaced parts of the loop since it was trained.
        if self.options is None and _outline(self.loop) == _outline(self.blueprint.blank()):
            arrays |= arrays_of(self.loop.state_dict(), "loop.")
        else:
            description["options"] = self.options or {}
            parts["built"] = FrozenLoop.of(self.loop).stored()
        return Stored(KIND, description, arrays).with_parts(parts)

    @classmethod
    def from_stored(cls, stored: Stored) -> Self:
        description = stored.description
        blueprint = Blueprint.model_validate(description["blueprint"])
        loop: PhoneLoop
        if "built" in description:
            loop = FrozenLoop.from_stored(stored.part("built"))
        elif blueprint.least_numbers() > sum(array.size for array in stored.arrays.values()):
            raise ValueError("it describes a larger model than its arrays hold")
        else:
            loop = _blank(blueprint)
            loop.load_state_dict(tensors_of(stored.arrays, "loop."))
        speakers = None
        if "speakers" in description:
            speakers = Speakers.from_stored(stored.part("speakers"))
        return cls(
            blueprint,
            loop,
            FrontEnd.from_stored(stored),
            bool(description["narrow_band"]),
            speakers,
            {str(name): str(hint) for name, hint in description["hints"].items()},
            Precision.model_validate(description.get("precision", {})),
            dict(description["options"]) if "built" in description else None,
        )


def _blank(blueprint: Blueprint) -> PhoneLoop:
    """A loop to load into. Its subspace is frozen, and all else can be trained further."""
    loop = blueprint.blank()
    for module in loop.modules():
        if isinstance(module, Subspace):
            module.requires_grad_(False)
    return loop


def _outline(loop: PhoneLoop) -> tuple[object, ...]:
    """What a loop must share with a blank one, for its `state_dict` to be all that differs."""
    kinds = map(type, loop.modules())
    foreign = [kind for kind in kinds if not kind.__module__.startswith(("beerlike.", "torch."))]
    shapes = {name: each.shape for name, each in loop.state_dict().items()}
    return loop.acoustic_scale, foreign, shapes


def unit_names(count: int) -> tuple[str, ...]:
    """What discovered units are called."""
    return tuple(f"u{number}" for number in range(1, count + 1))


def best_units(loop: PhoneLoop, features: FeatureSet, precision: Precision = EXACT) -> Alignment:
    """Each utterance's most probable units in `loop`, with their confidences."""
    names = loop.inventory.names
    paths = loop.decode(features, tolerance=precision.tolerance, rounding=precision.rounding)
    return features.alignment(
        [(token.start, names[token.unit], sure) for token, sure in zip(*decoded, strict=True)]
        for decoded in track(paths, "decoding", len(features))
    )
