"""What the VAE-HMM and the VQ-VAE share: an encoder, a decoder, and units between the two."""

from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np
from pydantic import Field
from torch import Tensor, nn

from beerlike.core.parameters.network import NetworkParameter
from beerlike.core.phone_loop import PhoneLoop
from beerlike.core.statistics import Statistics
from beerlike.settings import Section
from beerlike.units.autoencoders.latent import FrameNetwork, LatentNetwork


class AutoEncoderSettings(Section):
    """The keys that both auto-encoders have."""

    hidden: int = Field(128, ge=1, le=4096)
    """The width of the two hidden layers of the encoder, and of the decoder's."""


class Batch(NamedTuple):
    """Pieces end to end, on the model's device.

    features: (frames, dim). lengths: each piece's frames. speakers: (frames,), their numbers.
    pauses: (frames,), true in the audio's own pauses.
    """

    features: Tensor
    lengths: list[int]
    speakers: Tensor
    pauses: Tensor


class Decoder(nn.Module):
    """From latent frames back to standardised features.

    It is told who speaks, so that the latent frames need not say.
    """

    def __init__(self, layers: FrameNetwork, speakers: int) -> None:
        super().__init__()
        self.layers = layers
        self.voices = nn.Embedding(speakers, layers.first.out_features)
        nn.init.zeros_(self.voices.weight)

    def forward(self, latents: Tensor, speakers: Tensor) -> Tensor:
        return self.layers(latents, self.voices(speakers))


class AutoEncoder(nn.Module, ABC):
    """A model whose `loop` finds units in the latent frames of its `encoder`."""

    encoder: LatentNetwork
    loop: PhoneLoop
    networks: NetworkParameter

    @abstractmethod
    def accumulate(self, batch: Batch, rng: np.random.Generator) -> Statistics:
        """The bound on `batch`, with the statistics of the units and of the networks."""
