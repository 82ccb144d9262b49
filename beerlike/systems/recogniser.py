"""What every trained model can do, and loading one from its folder."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping
from os import PathLike
from pathlib import Path
from typing import Any, Self

import numpy as np
import torch

from beerlike.corpus.records import Corpus
from beerlike.features.feature_set import FeatureSet
from beerlike.formats.cache import digest
from beerlike.formats.model_files import Stored, checksum, read_model, reading, write_model
from beerlike.formats.segments import Alignment

MODEL = "model"


class Recogniser(ABC):
    """A trained model together with its front end."""

    @property
    def hints(self) -> Mapping[str, str]:
        """For each unit that has them, the nearest source phones in IPA."""
        return {}

    @property
    @abstractmethod
    def names(self) -> tuple[str, ...]:
        """The columns of a posteriorgram."""

    @abstractmethod
    def prepare(self, corpus: Corpus, *, front_end: Callable[..., Any] | None = None) -> FeatureSet:
        """The features of `corpus` as the model takes them, adapted to its speakers.

        front_end: the callable that the model was trained with, if any.
        """

    @abstractmethod
    def transcribe(self, features: FeatureSet) -> Alignment:
        """The most probable units, with confidences, covering every utterance."""

    @abstractmethod
    def posteriorgrams(self, features: FeatureSet) -> Iterator[np.ndarray]:
        """(frames, names) for each piece."""

    @abstractmethod
    def to(self, device: torch.device) -> Self:
        """Move the model, and return it."""

    @abstractmethod
    def stored(self) -> Stored:
        """All that `load_model` needs."""

    def save(self, folder: str | PathLike[str]) -> None:
        write_model(Path(folder), MODEL, self.stored())

    def fingerprint(self) -> str:
        """Changes with any of the model's numbers or settings."""
        stored = self.stored()
        return digest(stored.description, checksum(stored.arrays))


def as_model(model: Recogniser | str | PathLike[str]) -> Recogniser:
    return model if isinstance(model, Recogniser) else load_model(model)


def load_model(folder: str | PathLike[str]) -> Recogniser:
    """The model in the output folder of `discover`, `train` or `decode`."""
    stored = read_model(Path(folder), MODEL)
    with reading(Path(folder) / f"{MODEL}.json"):
        # Each kind is imported only when met, since it builds on this module.
        if stored.kind == "phone-loop":
            from beerlike.systems.loop import LoopRecogniser

            return LoopRecogniser.from_stored(stored)
        if stored.kind == "dpgmm":
            from beerlike.systems.dpgmm import DpgmmRecogniser

            return DpgmmRecogniser.from_stored(stored)
        raise ValueError(f"it holds a model of the unknown kind '{stored.kind}'")
