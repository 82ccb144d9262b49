"""Multilingual bottleneck features: the narrow layer of a network that tells phones apart."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import torch
from pydantic import Field
from torch import Tensor, nn

from beerlike.core.kernels.devices import for_networks, running_networks
from beerlike.core.state import arrays_of, tensors_of
from beerlike.corpus.records import Corpus
from beerlike.features.feature_set import FeatureSet
from beerlike.recognisers.learnt_features import LearntFeatures
from beerlike.settings import Section
from beerlike.storage.model_files import Stored

# (frames, spacing) that each hidden layer reads from the one below.
CONTEXTS = ((5, 1), (3, 2), (3, 3))
REACH = sum(frames // 2 * spacing for frames, spacing in CONTEXTS)


class BottleneckShape(Section):
    """The size of the network."""

    width: int = Field(256, ge=1, le=4096)
    """Units in each hidden layer."""
    dim: int = Field(39, ge=1, le=1024)
    """Dimensions of the features."""


class Bottleneck(nn.Module):
    """A time-delay network from log mel energies, less their mean over the speech."""

    def __init__(self, bands: int, shape: BottleneckShape) -> None:
        super().__init__()
        self.bands, self.shape = bands, shape
        sizes = [bands, *[shape.width] * (len(CONTEXTS) - 1)]
        self.hidden = nn.ModuleList(
            nn.Sequential(
                nn.Linear(frames * size, shape.width), nn.ReLU(), nn.LayerNorm(shape.width)
            )
            for size, (frames, _) in zip(sizes, CONTEXTS, strict=True)
        )
        self.narrow = nn.Linear(shape.width, shape.dim)

    def forward(self, energies: Tensor) -> Tensor:
        """(..., frames, bands) to (..., frames − 2·REACH, dim)."""
        # Log energies spread over several nats; this brings them near unit variance.
        values = energies / 3
        for layer, (frames, spacing) in zip(self.hidden, CONTEXTS, strict=True):
            length = values.shape[-2] - (frames - 1) * spacing
            values = layer(
                torch.cat([values.narrow(-2, k * spacing, length) for k in range(frames)], -1)
            )
        return self.narrow(values)

    def extract(self, energies: np.ndarray) -> np.ndarray:
        """One utterance's features: (frames, bands) to (frames, dim)."""
        padded = np.pad(energies, ((REACH, REACH), (0, 0)), mode="edge")
        with torch.inference_mode():
            return self(torch.from_numpy(padded).to(self.narrow.weight)).numpy(force=True)


KIND = "bottleneck"


@dataclass(frozen=True)
class BottleneckFeatures(LearntFeatures):
    """It reads the front end's log mel energies, and gives a frame for each of theirs."""

    network: Bottleneck

    def encode(self, corpus: Corpus, features: FeatureSet) -> FeatureSet:
        with running_networks():
            return features.map(lambda frames, _: self.network.extract(frames)).materialise()

    def to(self, device: torch.device) -> None:
        self.network.to(for_networks(device))

    def stored(self) -> Stored:
        return Stored(KIND, self.network.shape.dump(), arrays_of(self.network.state_dict(), ""))

    @classmethod
    def from_stored(cls, stored: Stored) -> Self:
        bands = stored.arrays["hidden.0.0.weight"].shape[1] // CONTEXTS[0][0]
        with torch.device("meta"):
            network = Bottleneck(bands, BottleneckShape.model_validate(stored.description))
        network.load_state_dict(tensors_of(stored.arrays, ""), assign=True)
        return cls(network.requires_grad_(False))
