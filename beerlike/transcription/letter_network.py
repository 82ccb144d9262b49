"""The network that scores a spelling's letters, from an encoder's frames, energies and pitch."""

from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor, nn

from beerlike.encoders.networks import (
    ENERGIES,
    Block,
    NetworkShape,
    PhoneNetwork,
    stacked,
)
from beerlike.transcription.melody import MELODY

_DROPOUT = 0.15
_MELODY_STEPS, _MELODY_WIDTH = 9, 64
_STEPS_MULTIPLE = 64


class Frames(NamedTuple):
    """What a letter network reads, in steps of 20 ms.

    energies: (steps, 2, bins). middle, top: (steps, width), the encoder's layers; an encoder with
    no top layer gives one of no width. melody: (steps, 2, MELODY).
    """

    energies: Tensor
    middle: Tensor
    top: Tensor
    melody: Tensor

    @classmethod
    def of(cls, rows: Mapping[str, np.ndarray]) -> "Frames":
        """rows: as `Clips.read` gives them."""
        rows = {"top": rows["middle"][:, :0], **rows}
        return cls(*(torch.from_numpy(rows[name]) for name in cls._fields))

    def map(self, change: Callable[[Tensor], Tensor]) -> "Frames":
        return Frames(*map(change, self))


class LetterNetwork(nn.Module):
    """A phone network's trunk, with the pitch as a further input and letters as its output.

    traits: for each letter, numbers that letters share if they have something in common. Its
    weights are the sum of its traits', so a rare `ú` learns from `u` and from `á`.
    middle, top: the widths of the encoder's layers; 0 if it has no top one.
    """

    def __init__(
        self, shape: NetworkShape, traits: Sequence[Sequence[int]], middle: int, top: int = 0
    ) -> None:
        super().__init__()
        self.shape, self.traits = shape, traits
        self.sound = nn.Linear(middle + 4 * ENERGIES.bins, shape.width)
        self.top = nn.Linear(top, shape.width) if top else None
        self.melody = nn.Sequential(
            nn.Linear(2 * MELODY * _MELODY_STEPS, _MELODY_WIDTH),
            nn.ReLU(),
            nn.Linear(_MELODY_WIDTH, shape.width),
        )
        self.blocks = nn.Sequential(
            *(Block(shape.width, shape.kernel, _DROPOUT) for _ in range(shape.blocks)),
            nn.LayerNorm(shape.width),
        )
        self.dropout = nn.Dropout(_DROPOUT)
        # For each trait: weights for both of a letter's pdfs, and a further set for each.
        self.output = nn.Parameter(torch.zeros(1 + max(map(max, traits)), 3, shape.width + 1))

    def start_from(self, phones: PhoneNetwork) -> None:
        """Take over the trunk of a phone network of the same shape."""
        _, sound, *blocks, _ = phones.coarse
        self.sound.load_state_dict(sound.state_dict())
        self.blocks.load_state_dict(nn.Sequential(*blocks).state_dict())

    def take_over(self, other: "LetterNetwork", letters: Mapping[int, int]) -> None:
        """Take all that a network of another alphabet has learnt.

        letters: from its numbers to ours. A new letter starts with the weights of its traits.
        """
        output = torch.zeros_like(self.output)
        for theirs, ours in letters.items():
            output[list(self.traits[ours])] = other.output[list(other.traits[theirs])].to(output)
        self.load_state_dict(other.state_dict() | {"output": output})

    def forward(self, frames: Frames) -> Tensor:
        """(steps, 2 · letters), scores that need not be normalised."""
        energies, middle, top, melody = frames.map(lambda part: part.to(self.output))
        sound = self.sound(torch.cat([middle, stacked(energies.flatten(0, 1)[None])[0]], 1))
        if self.top:
            sound = sound + self.top(top)
        reach = _MELODY_STEPS // 2
        around = nn.functional.pad(melody.flatten(1), (0, 0, reach, reach))
        around = around.unfold(0, _MELODY_STEPS, 1).flatten(1)
        hidden = self.blocks((sound + self.melody(around))[None])[0]
        by_letter = self.output[torch.tensor(self.traits, device=hidden.device)].sum(1)
        weights = (by_letter[:, :1] + by_letter[:, 1:]).flatten(0, 1)
        return nn.functional.linear(self.dropout(hidden), weights[:, :-1], weights[:, -1])


def padded(steps: Tensor) -> Tensor:
    """With zeros after it, since oneDNN compiles its products anew for each size of batch."""
    return torch.cat([steps, steps.new_zeros(-len(steps) % _STEPS_MULTIPLE, *steps.shape[1:])])
