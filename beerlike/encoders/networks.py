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
"""Values in each frame of an encoder, every 20 ms."""
STATES = 3
PAUSE_STATE = STATES * len(PHONES)
"""Phone p has the states from STATES · p, and this one follows them all."""
NARROW = 64

# Log energies spread over several nats; this brings them near unit variance.
_ENERGY_SCALE = 1 / 3
_ROWS_STEP = 32
_HAS_WIDE_ONEDNN = (
    torch.backends.mkldnn.is_available() and torch.backends.cpu.get_cpu_capability() == "AVX512"
)


class NetworkShape(Section):
    """The size of a stack of convolutional blocks."""

    width: int = Field(256, ge=1, le=2048)
    """Channels."""
    blocks: int = Field(8, ge=0, le=64)
    """Residual blocks."""
    kernel: int = Field(9, ge=1, le=63)
    """Frames that each block reads; an odd number."""


class Linear(nn.Linear):
    """In inference it multiplies through oneDNN, which gives the same to rounding.

    That is twice as fast on AMD's processors with AVX-512, which torch's usual library, MKL,
    leaves unused there.
    """

    def forward(self, frames: Tensor) -> Tensor:
        is_plain = frames.is_cpu and frames.dtype == torch.float32
        if not (_HAS_WIDE_ONEDNN and is_plain and torch.is_inference_mode_enabled()):
            return super().forward(frames)
        # oneDNN keeps code for every shape that it has met, so the shapes are kept few.
        rows = frames.flatten(0, -2)
        padded = nn.functional.pad(rows, (0, 0, 0, -len(rows) % _ROWS_STEP)).to_mkldnn()
        return super().forward(padded).to_dense()[: len(rows)].unflatten(0, frames.shape[:-1])


class Block(nn.Module):
    """A residual step that mixes each channel over time, and then the channels of each frame."""

    def __init__(self, width: int, kernel: int, dropout: float = 0.0) -> None:
        super().__init__()
        self.over_time = nn.Conv2d(width, width, (1, kernel), padding="same", groups=width)
        self.over_channels = nn.Sequential(
            nn.LayerNorm(width),
            Linear(width, 2 * width),
            nn.ReLU(),
            Linear(2 * width, width),
            nn.Dropout(dropout),
        )

    def forward(self, frames: Tensor) -> Tensor:
        """(batch, frames, width) to the same."""
        # As an image of one row the frames are already channels-last, which is far the fastest.
        mixed = self.over_time(frames[:, None].permute(0, 3, 1, 2)).permute(0, 2, 3, 1)[:, 0]
        return frames + self.over_channels(frames + mixed)


class Student(nn.Module):
    """A small encoder that has learnt to give the frames of a large one."""

    def __init__(self, shape: NetworkShape) -> None:
        super().__init__()
        self.shape = shape
        self.layers = nn.Sequential(
            Linear(4 * ENERGIES.bins, shape.width),
            *(Block(shape.width, shape.kernel) for _ in range(shape.blocks)),
            nn.LayerNorm(shape.width),
            Linear(shape.width, DIM),
        )

    def forward(self, energies: Tensor) -> Tensor:
        """(batch, 2 · frames, bins) to (batch, frames, DIM)."""
        return self.layers(stacked(energies))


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
    """

    def __init__(self, shape: NetworkShape, dropout: float = 0.0) -> None:
        super().__init__()
        self.shape = shape
        self.coarse = nn.Sequential(
            nn.Dropout(dropout),
            Linear(DIM + 4 * ENERGIES.bins, shape.width),
            *(Block(shape.width, shape.kernel, dropout) for _ in range(shape.blocks)),
            nn.LayerNorm(shape.width),
            Linear(shape.width, 2 * NARROW),
        )
        self.fine = Block(NARROW, shape.kernel)
        self.states = Linear(NARROW, PAUSE_STATE + 1)
        self.edges = Linear(NARROW, 2)

    def forward(self, encoded: Tensor, energies: Tensor) -> Phonetics:
        """encoded: (batch, frames, DIM). energies: (batch, 2 · frames, bins)."""
        features = self.features(encoded, energies)
        return Phonetics(features, self.states(features), self.edges(features))

    def features(self, encoded: Tensor, energies: Tensor) -> Tensor:
        """(batch, 2 · frames, NARROW)."""
        pairs = self.coarse(torch.cat([encoded, stacked(energies)], 2))
        return self.fine(pairs.reshape(len(pairs), -1, NARROW))


def stacked(energies: Tensor) -> Tensor:
    """For each 20 ms, its own two frames of energies and one on either side."""
    padded = torch.cat([energies[:, :1], energies, energies[:, -1:]], 1) * _ENERGY_SCALE
    pairs = padded.unflatten(1, (-1, 2)).flatten(2)
    return torch.cat([pairs[:, :-1], pairs[:, 1:]], 2)
