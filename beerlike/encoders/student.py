"""The small encoder that ships with beerlike, which reads log mel energies."""

from dataclasses import dataclass
from functools import cached_property, partial
from typing import Self

import numpy as np
import torch

from beerlike.core.state import built, stored_network
from beerlike.corpus.records import Corpus
from beerlike.encoders.networks import NetworkShape, Student
from beerlike.encoders.window_encoder import Reader, WindowEncoder
from beerlike.encoders.windows import window_energies
from beerlike.features.feature_set import FeatureSet
from beerlike.storage.model_files import Stored

KIND = "student"


@dataclass(frozen=True)
class StudentEncoder(WindowEncoder):
    """A convolutional network that has learnt to give a pretrained model's frames."""

    network: Student

    @cached_property
    def key(self) -> object:
        return self.stored().fingerprint()

    def reader(self, corpus: Corpus, energies: FeatureSet) -> Reader:
        return partial(window_energies, energies)

    def __call__(self, heard: np.ndarray) -> np.ndarray:
        with torch.inference_mode():
            energies = torch.from_numpy(heard).to(next(self.network.parameters()))
            return self.network(energies[None])[0].numpy(force=True)

    def to(self, device: torch.device) -> None:
        self.network.to(device)

    def stored(self) -> Stored:
        return stored_network(KIND, self.network.shape.dump(), self.network)

    @classmethod
    def from_stored(cls, stored: Stored) -> Self:
        return cls(built(lambda: Student(NetworkShape.model_validate(stored.description)), stored))
