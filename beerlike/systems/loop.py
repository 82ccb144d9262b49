"""A trained phone loop with its front end: an HMM, an SHMM or an H-SHMM."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Literal, Self

import numpy as np
import torch

from beerlike.corpus.records import Corpus
from beerlike.errors import BeerlikeError
from beerlike.features.feature_set import FeatureSet
from beerlike.formats.model_files import Stored
from beerlike.formats.segments import Alignment
from beerlike.models.blueprint import Blueprint
from beerlike.models.phone_loop import PhoneLoop
from beerlike.models.state import arrays_of, tensors_of
from beerlike.progress import log, track
from beerlike.systems.front_end import Choice, FeatureFunction, FrontEnd
from beerlike.systems.recogniser import Recogniser
from beerlike.training.adaptation.speakers import Speakers

KIND = "phone-loop"


@dataclass
class LoopRecogniser(Recogniser):
    """narrow_band: its training audio was."""

    blueprint: Blueprint
    loop: PhoneLoop
    front: FrontEnd
    narrow_band: bool = False
    speakers: Speakers | None = None
    nearest_phones: dict[str, str] = field(default_factory=dict)

    @property
    def names(self) -> tuple[str, ...]:
        return self.loop.classes

    @property
    def hints(self) -> Mapping[str, str]:
        return self.nearest_phones

    @property
    def model(self) -> Literal["hmm", "shmm", "hshmm"]:
        """The name that --model gives to its kind."""
        subspace = self.blueprint.subspace
        return "hmm" if subspace is None else "hshmm" if subspace.language_dim else "shmm"

    def extract(
        self,
        corpus: Corpus,
        *,
        front_end: FeatureFunction | None = None,
        cut: bool = True,
        choose: Choice | None = None,
    ) -> FeatureSet:
        """The features of `corpus`, before any adaptation to its speakers."""
        features = self.front.extract(corpus, front_end=front_end, cut=cut, choose=choose)
        if features.dim != self.blueprint.dim:
            raise BeerlikeError(
                f"{corpus.origin}: its features have {features.dim} dimensions and the model's "
                f"{self.blueprint.dim}. Give features of the kind that it was trained on."
            )
        if features.narrow_band and not self.narrow_band:
            log.warning(
                "%s: the audio is narrow-band (little above 4 kHz), but the %s was trained on "
                "wide-band speech, so the units will be worse. `discover --model hmm` learns "
                "from this audio alone.",
                corpus.origin,
                "subspace" if self.blueprint.subspace else "model",
            )
        return features

    def prepare(self, corpus: Corpus, *, front_end: FeatureFunction | None = None) -> FeatureSet:
        features = self.extract(corpus, front_end=front_end)
        if self.speakers is None:
            return features
        return self.speakers.meet(self.loop, features, corpus.fingerprint()).apply(features)

    def transcribe(self, features: FeatureSet) -> Alignment:
        names = self.loop.inventory.names
        return features.alignment(
            [(token.start, names[token.unit], sure) for token, sure in zip(*decoded, strict=True)]
            for decoded in track(self.loop.decode(features), "decoding", len(features))
        )

    def posteriorgrams(self, features: FeatureSet) -> Iterator[np.ndarray]:
        return self.loop.posteriorgrams(features)

    def to(self, device: torch.device) -> Self:
        self.loop.to(device)
        if self.front.network is not None:
            self.front.network.to(device)
        return self

    def check_language(self, language: str) -> None:
        if language not in self.blueprint.units:
            known = (
                ", ".join(filter(None, self.blueprint.units))
                or "none, since it found its own units"
            )
            raise BeerlikeError(f"the model has no language '{language}'. It has {known}.")

    def keep_language(self, language: str) -> None:
        """Leave only this language's phones in the loop."""
        self.check_language(language)
        own = [owner == language for owner in self.blueprint.languages]
        self.loop.active &= torch.tensor(own, device=self.loop.active.device)

    def stored(self) -> Stored:
        description, arrays = self.front.stored()
        description |= {
            "blueprint": self.blueprint.model_dump(mode="json"),
            "narrow_band": self.narrow_band,
            "hints": self.nearest_phones,
        }
        if self.speakers is not None:
            description["speakers"], arrays["speakers"] = self.speakers.stored()
        return Stored(KIND, description, arrays | arrays_of(self.loop.state_dict(), "loop."))

    @classmethod
    def from_stored(cls, stored: Stored) -> Self:
        description = stored.description
        blueprint = Blueprint.model_validate(description["blueprint"])
        if blueprint.least_numbers() > sum(array.size for array in stored.arrays.values()):
            raise ValueError("it describes a larger model than its arrays hold")
        loop = blueprint.blank()
        loop.load_state_dict(tensors_of(stored.arrays, "loop."))
        speakers = None
        if "speakers" in description:
            speakers = Speakers.from_stored(description["speakers"], stored.arrays["speakers"])
        return cls(
            blueprint,
            loop.requires_grad_(False),
            FrontEnd.from_stored(stored),
            bool(description["narrow_band"]),
            speakers,
            {str(name): str(hint) for name, hint in description["hints"].items()},
        )
