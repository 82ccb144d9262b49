"""The bottleneck network as an encoder."""

from dataclasses import dataclass
from typing import Self

import torch

from beerlike import threads
from beerlike.corpus.records import Corpus
from beerlike.features.bottleneck import CONTEXTS, Bottleneck, BottleneckShape
from beerlike.features.feature_set import FeatureSet
from beerlike.formats.model_files import Stored
from beerlike.models.state import arrays_of, tensors_of
from beerlike.systems.encoder import Encoder

KIND = "bottleneck"


@dataclass(frozen=True)
class BottleneckEncoder(Encoder):
    """It reads the front end's log mel energies, and gives a frame for each of theirs."""

    network: Bottleneck

    def encode(self, corpus: Corpus, features: FeatureSet) -> FeatureSet:
        with threads.one_each():
            return features.map(lambda frames, _: self.network.extract(frames)).materialise()

    def to(self, device: torch.device) -> None:
        self.network.to(device)

    def stored(self) -> Stored:
        return Stored(KIND, self.network.shape.dump(), arrays_of(self.network.state_dict(), ""))

    @classmethod
    def from_stored(cls, stored: Stored) -> Self:
        bands = stored.arrays["hidden.0.0.weight"].shape[1] // CONTEXTS[0][0]
        with torch.device("meta"):
            network = Bottleneck(bands, BottleneckShape.model_validate(stored.description))
        network.load_state_dict(tensors_of(stored.arrays, ""), assign=True)
        return cls(network.requires_grad_(False))
