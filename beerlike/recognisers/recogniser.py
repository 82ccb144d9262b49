"""What every trained model can do."""

from abc import ABC, abstractmethod
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path
from typing import Any, ClassVar, Protocol, Self

import numpy as np
import torch

from beerlike.core.blueprint import Blueprint
from beerlike.core.kernels.modes import plainly
from beerlike.core.phone_loop import PhoneLoop
from beerlike.corpus.records import Corpus
from beerlike.errors import BeerlikeError
from beerlike.features.feature_set import FeatureSet
from beerlike.formats.segments import Alignment
from beerlike.recognisers.annotator import Annotator
from beerlike.recognisers.front_end import FeatureFunction, FrontEnd
from beerlike.results.annotations import Annotations
from beerlike.storage.model_files import MODEL, Stored, write_model
from beerlike.voices import Voices


class Aligner(Protocol):
    """A phone loop that a transcript can be forced through."""

    @property
    def blueprint(self) -> Blueprint: ...

    @property
    def loop(self) -> PhoneLoop: ...

    @property
    def front_end(self) -> FrontEnd: ...

    def check_language(self, language: str) -> None: ...

    def extract(self, corpus: Corpus, *, cut: bool) -> FeatureSet: ...


@dataclass(frozen=True, eq=False, kw_only=True)
class Recogniser(ABC):
    """A trained model together with its front end.

    annotators: the parts that give it further tiers and tables, in the order in which they run.
    voices: those that it has met, if it finds the voices of speech that names no speakers.
    """

    tier: ClassVar[str] = "units"
    """The name of the tier that `segment` gives."""

    annotators: tuple[Annotator, ...] = ()
    voices: Voices | None = None

    def __init_subclass__(cls) -> None:
        """A program calls these directly, perhaps inside `torch.autocast` or the like."""
        for name in vars(cls).keys() & {"prepare", "segment", "posteriorgrams"}:
            setattr(cls, name, plainly(vars(cls)[name]))

    @property
    @abstractmethod
    def names(self) -> tuple[str, ...]:
        """The columns of a posteriorgram."""

    @abstractmethod
    def prepare(self, corpus: Corpus, *, front_end: FeatureFunction | None = None) -> FeatureSet:
        """The features of `corpus` as the model takes them, adapted to its speakers.

        front_end: the callable that the model was trained with, if any.
        """

    @abstractmethod
    def segment(self, features: FeatureSet) -> Alignment:
        """The most probable units, with confidences, covering every utterance."""

    @abstractmethod
    def posteriorgrams(self, features: FeatureSet) -> Iterator[np.ndarray]:
        """(frames, names) for each piece."""

    @abstractmethod
    def stored(self) -> Stored:
        """The model without its annotators. Its kind is its key in `kinds.RECOGNISERS`."""

    @property
    def hints(self) -> Mapping[str, str]:
        """For each unit that has them, the nearest source phones in IPA."""
        return {}

    def with_hints(self, hints: Mapping[str, str]) -> Self:
        """A copy with these hints, if it is a model that keeps any."""
        return self

    @property
    def aligner(self) -> Aligner | None:
        """The part that can align a transcript, if it has one."""
        return None

    @property
    def trainable_loop(self) -> PhoneLoop | None:
        """The phone loop, if there is one that can go on learning from the prepared features."""
        return None

    def meet(self, corpus: Corpus, taken: Collection[str] = ()) -> tuple[Self, Corpus]:
        """The model with any new voices of `corpus`, and `corpus` with who speaks when.

        taken: ids that a new voice must not get.
        """
        if self.voices is None:
            return self, corpus
        voices, corpus = self.voices.meet(corpus, taken=taken)
        return self if voices.ids == self.voices.ids else replace(self, voices=voices), corpus

    def for_language(self, language: str) -> Self:
        """A copy that uses only this language's phones."""
        raise BeerlikeError("the model has no languages. Leave out --language.")

    def unadapted(self) -> Self:
        """A copy that takes every speaker as they are, and looks for no voices."""
        return replace(self, voices=None)

    def rebuilt(self, build: Any) -> Self:
        """A copy whose `loop` is of the user's own classes again; see `load_model`."""
        raise BeerlikeError("the model has no parts of your own. Load it without `build`.")

    def to(self, device: torch.device) -> Self:
        """Move the model, and return it."""
        for annotator in self.annotators:
            annotator.to(device)
        return self

    def annotate(
        self, corpus: Corpus, features: FeatureSet, known: Annotations | None = None
    ) -> Annotations:
        """Every tier and table that the model gives, laid over those that are `known`.

        features: those of `corpus`, as from `prepare`.
        """
        found = known or Annotations()
        if self.tier not in found.tiers:
            found |= Annotations({self.tier: self.segment(features)})
        for annotator in self.annotators:
            found |= annotator.annotate(corpus, found)
        return found

    def save(self, folder: str | PathLike[str]) -> None:
        """Write model.json and model.safetensors, which `load_model` reads."""
        write_model(Path(folder), MODEL, self._stored_whole())

    def fingerprint(self) -> str:
        """Changes with any of the model's numbers or settings."""
        return self._stored_whole().fingerprint()

    def _stored_whole(self) -> Stored:
        stored, parts = self.stored(), [annotator.stored() for annotator in self.annotators]
        if self.voices:
            stored = stored.with_parts({"voices": self.voices.stored()})
        if parts:
            stored.description["annotators"] = [part.kind for part in parts]
        return stored.with_parts({f"annotator{at}": part for at, part in enumerate(parts)})
