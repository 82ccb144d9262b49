"""The encoder of a VAE-HMM or a VQ-VAE, without the decoder that only training needs."""

from dataclasses import dataclass
from typing import Self

import torch

from beerlike import threads
from beerlike.corpus.records import Corpus
from beerlike.features.feature_set import FeatureSet
from beerlike.features.latent import FrameNetwork, LatentNetwork, latent_frames
from beerlike.formats.model_files import Stored
from beerlike.models.state import arrays_of, built
from beerlike.systems.encoder import Encoder

KIND = "latent"


@dataclass(frozen=True)
class LatentEncoder(Encoder):
    """It gives a latent frame for each of the front end's frames."""

    network: LatentNetwork

    @property
    def input_dim(self) -> int:
        return len(self.network.centre)

    def encode(self, corpus: Corpus, features: FeatureSet) -> FeatureSet:
        with threads.one_each():
            return latent_frames(self.network, features).materialise()

    def to(self, device: torch.device) -> None:
        self.network.to(device)

    def stored(self) -> Stored:
        return Stored(KIND, {}, arrays_of(self.network.state_dict(), ""))

    @classmethod
    def from_stored(cls, stored: Stored) -> Self:
        hidden, inputs = stored.arrays["layers.first.weight"].shape
        outputs = len(stored.arrays["layers.last.weight"])

        def blank() -> LatentNetwork:
            layers = FrameNetwork(inputs, hidden, outputs)
            return LatentNetwork(torch.empty(inputs), torch.empty(inputs), layers)

        return cls(built(blank, stored))
