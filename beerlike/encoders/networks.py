"""The two convolutional networks that ship: the student, and the phone network."""

from typing import NamedTuple

import torch
from pydantic import Field
from torch import Tensor, nn

from beerlike.corpus.phone_set import PHONES
from beerlike.features.settings import FeatureSettings
from beerlike.settings import Section

ENERGIES = FeatureSettings(kind="fbank", bins=64, deltas=0, normalise_on="speech")
"""What both networks read, every 10 ms. The low bands are narrow enough to show the pitch."""
DIM = 128
"""Values in each frame of a student, every 20 ms, and of any encoder that is given no other."""
STATES = 3
PAUSE_STATE = STATES * len(PHONES)
"""Phone p has the states from STATES · p, and this one follows them all."""
NARROW = 64

# Log energies spread over several nats; this brings them near unit variance.
_ENERGY_SCALE = 1 / 3
_HAS_BFLOAT16 = torch.cpu._is_avx512_bf16_supported()


class NetworkShape(Section):
    """The size of a stack of convolutional blocks."""

    width: int = Field(256, ge=1, le=2048)
    """Channels."""
    blocks: int = Field(8, ge=0, le=64)
    """Residual blocks."""
    kernel: int = Field(9, ge=1, le=63)
    """Frames that each block reads; an odd number."""


class StudentShape(NetworkShape):
    """The same, with a second stack that may lie in its middle."""

    slow: NetworkShape | None = Field(None, exclude_if=lambda shape: shape is None)
    """Blocks that read a frame every 40 ms."""


class Block(nn.Module):
    """A residual step that mixes each channel over time, and then the channels of each frame."""

    def __init__(self, width: int, kernel: int, dropout: float = 0.0) -> None:
        super().__init__()
        self.over_time = nn.Conv2d(width, width, (1, kernel), padding="same", groups=width)
        self.over_channels = nn.Sequential(
            nn.LayerNorm(width),
            nn.Linear(width, 2 * width),
            nn.ReLU(),
            nn.Linear(2 * width, width),
            nn.Dropout(dropout),
        )

    def forward(self, frames: Tensor) -> Tensor:
        """(batch, frames, width) to the same."""
        # As an image of one column the frames are already channels-last, which is far the fastest.
        image, layer = frames[:, :, None].permute(0, 3, 1, 2), self.over_time
        mixed = nn.functional.conv2d(
            image, layer.weight.mT, layer.bias, padding="same", groups=layer.groups
        )
        return frames + self.over_channels(frames + mixed.permute(0, 2, 3, 1)[:, :, 0])


class SlowBlocks(nn.Module):
    """A residual stack on pairs of frames, where a weight costs half and hears twice as far."""

    def __init__(self, width: int, shape: NetworkShape) -> None:
        super().__init__()
        self.layers = nn.Sequential(nn.LayerNorm(2 * width), *_stack(2 * width, shape, 2 * width))
        for weights in self.layers[-1].parameters():
            nn.init.zeros_(weights)  # So it can be put into a network that has learnt without it.

    def forward(self, frames: Tensor) -> Tensor:
        """(batch, frames, width) to the same."""
        even = nn.functional.pad(frames, (0, 0, 0, frames.shape[1] % 2))
        changes = self.layers(even.unflatten(1, (-1, 2)).flatten(2)).view_as(even)
        return frames + changes[:, : frames.shape[1]]


class Student(nn.Module):
    """A small encoder that has learnt to give the frames of a large one."""

    def __init__(self, shape: StudentShape) -> None:
        super().__init__()
        self.shape = shape
        self.layers = nn.Sequential(*_stack(4 * ENERGIES.bins, shape, DIM))
        self.slow = shape.slow and SlowBlocks(shape.width, shape.slow)

    def forward(self, energies: Tensor) -> Tensor:
        """(batch, 2 · frames, bins) to (batch, frames, DIM)."""
        frames = stacked(energies)
        for place, layer in enumerate(self.layers):
            frames = layer(frames)
            if self.slow and place == self.shape.blocks // 2:
                frames = self.slow(frames)
        return frames


class Phonetics(NamedTuple):
    """What a phone network makes of each 10 ms; all begin with (batch, frames).

    features: (NARROW,), the layer from which the rest is read. states: (PAUSE_STATE + 1,) logits.
    edges: (2,), the log-odds that a phone, and that a word, begins or ends at the frame's start.
    """

    features: Tensor
    states: Tensor
    edges: Tensor


class PhoneNetwork(nn.Module):
    """Tells the phones of any language from an encoder's frames.

    It reads the energies too, since an encoder knows what was said better than just when.
    dim: the width of the encoder's frames.
    """

    def __init__(self, shape: NetworkShape, dim: int = DIM, dropout: float = 0.0) -> None:
        super().__init__()
        self.shape = shape
        layers = _stack(dim + 4 * ENERGIES.bins, shape, 2 * NARROW, dropout)
        self.coarse = nn.Sequential(nn.Dropout(dropout), *layers)
        self.fine = Block(NARROW, shape.kernel)
        self.states = nn.Linear(NARROW, PAUSE_STATE + 1)
        self.edges = nn.Linear(NARROW, 2)

    def forward(self, encoded: Tensor, energies: Tensor) -> Phonetics:
        """encoded: (batch, frames, dim). energies: (batch, 2 · frames, bins)."""
        features = self.features(encoded, energies)
        return Phonetics(features, self.states(features), self.edges(features))

    def features(self, encoded: Tensor, energies: Tensor) -> Tensor:
        """(batch, 2 · frames, NARROW)."""
        pairs = self.coarse(torch.cat([encoded, stacked(energies)], 2))
        return self.fine(pairs.reshape(len(pairs), -1, NARROW))


def _stack(inputs: int, shape: NetworkShape, outputs: int, dropout: float = 0.0) -> list[nn.Module]:
    return [
        nn.Linear(inputs, shape.width),
        *(Block(shape.width, shape.kernel, dropout) for _ in range(shape.blocks)),
        nn.LayerNorm(shape.width),
        nn.Linear(shape.width, outputs),
    ]


def in_bfloat16(weights: Tensor) -> torch.autocast:
    """A processor that has bfloat16 trains twice as fast in it, and to the same errors."""
    return torch.autocast("cpu", enabled=weights.is_cpu and _HAS_BFLOAT16)


def stacked(energies: Tensor) -> Tensor:
    """For each 20 ms, its own two frames of energies and one on either side."""
    padded = torch.cat([energies[:, :1], energies, energies[:, -1:]], 1) * _ENERGY_SCALE
    pairs = padded.unflatten(1, (-1, 2)).flatten(2)
    return torch.cat([pairs[:, :-1], pairs[:, 1:]], 2)
