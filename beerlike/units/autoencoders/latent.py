"""The small networks of the auto-encoders, which map one frame at a time."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import torch
from torch import Tensor, nn

from beerlike import threads
from beerlike.core.state import arrays_of, built
from beerlike.corpus.records import Corpus
from beerlike.features.feature_set import FeatureSet, Piece
from beerlike.recognisers.learnt_features import LearntFeatures
from beerlike.storage.model_files import Stored


class FrameNetwork(nn.Module):
    """A linear map, plus what two hidden layers add to it."""

    def __init__(self, inputs: int, hidden: int, outputs: int) -> None:
        super().__init__()
        self.linear = nn.Linear(inputs, outputs)
        self.first = nn.Linear(inputs, hidden)
        self.second = nn.Linear(hidden, hidden)
        self.last = nn.Linear(hidden, outputs)

    def forward(self, frames: Tensor, bias: Tensor | float = 0.0) -> Tensor:
        """(frames, inputs) to (frames, outputs). bias: (frames, hidden), for the first layer."""
        hidden = self.second((self.first(frames) + bias).relu()).relu()
        return self.linear(frames) + self.last(hidden)

    @torch.no_grad()
    def as_identity(self) -> Self:
        """Make it hand its input on unchanged, until it learns."""
        nn.init.eye_(self.linear.weight)
        for weights in (self.linear.bias, self.last.weight, self.last.bias):
            weights.zero_()
        return self


class LatentNetwork(nn.Module):
    """From features to latent frames. centre, spread: (inputs,), their mean and deviation."""

    centre: Tensor
    spread: Tensor

    def __init__(self, centre: Tensor, spread: Tensor, layers: FrameNetwork) -> None:
        super().__init__()
        self.register_buffer("centre", centre.float())
        self.register_buffer("spread", spread.float())
        self.layers = layers

    def standardised(self, features: Tensor) -> Tensor:
        return (features - self.centre) / self.spread

    def forward(self, features: Tensor) -> Tensor:
        return self.layers(self.standardised(features))


def latent_frames(network: LatentNetwork, features: FeatureSet) -> FeatureSet:
    """What `network` makes of `features`, with the weights that it has when a piece is read."""

    @torch.no_grad()
    def encode(frames: np.ndarray, _: Piece) -> np.ndarray:
        return network(torch.tensor(frames, device=network.centre.device)).numpy(force=True)

    return features.map(encode)


KIND = "latent"


@dataclass(frozen=True)
class LatentFeatures(LearntFeatures):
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
