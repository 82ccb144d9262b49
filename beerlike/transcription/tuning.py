"""Tuning the student's own layers with a letter network, on energies that are perturbed.

What is learnt and stored is a change of low rank to each layer's weights (Hu et al., 2022).
"""

import copy
from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import TypeAlias

import numpy as np
import torch
from torch import Generator, Tensor, nn

from beerlike.encoders.encoder import Encoder
from beerlike.encoders.networks import Student
from beerlike.features.augmentation import interpolate, mask_bands, scale_frequencies, uniform
from beerlike.transcription.letter_network import Frames, in_bfloat16, padded

Changes: TypeAlias = Mapping[str, np.ndarray]
"""For each linear layer by name, (rank, outputs + inputs): two factors of what its weights gain."""

# The gain multiplies the changes, and so the rate at which they are learnt.
_RANK, _GAIN = 32, 4.0
_WARP, _TILT_NATS = 1.12, 0.5


class Tuner(nn.Module):
    """A copy of `student` with changes that start at zero, in every block but the first."""

    def __init__(self, student: Student) -> None:
        super().__init__()
        self.student = copy.deepcopy(student).requires_grad_(False)
        layers = {
            name: layer
            for name, layer in self.student.named_modules()
            if isinstance(layer, nn.Linear) and "over_channels" in name and ".1.over" not in name
        }
        self.names, self.downs, self.ups = list(layers), nn.ParameterList(), nn.ParameterList()
        for place, layer in enumerate(layers.values()):
            inputs = layer.in_features
            self.downs.append(torch.randn(_RANK, inputs) / (3 * inputs) ** 0.5)
            self.ups.append(torch.zeros(_RANK, layer.out_features))
            layer.register_forward_hook(partial(self._changed, place))

    def forward(self, frames: Frames, lengths: list[int], generator: Generator) -> Frames:
        """Each of the phrases in `frames` in another voice and channel, as the student hears it."""
        parts, bins = [], frames.energies.shape[2]
        for energies in frames.energies.split(lengths):
            energies = scale_frequencies(energies, _WARP ** uniform(-1, 1, 1, generator))
            tilt = _TILT_NATS * torch.randn(1, 1, 6, generator=generator)
            energies += interpolate(tilt, torch.linspace(0, 5, bins)[None, None], 2)
            shown = mask_bands(mask_bands(torch.ones(1, 1, bins), generator), generator)
            parts.append(energies * shown)
        energies, like = torch.cat(parts), next(self.student.parameters())
        with in_bfloat16(like):
            middle = self.student(padded(energies).flatten(0, 1)[None].to(like))[0]
        return frames._replace(energies=energies, middle=middle[: len(energies)].float().cpu())

    def changes(self) -> Changes:
        return {
            name: torch.hstack([_GAIN * up, down]).half().numpy(force=True)
            for name, up, down in zip(self.names, self.ups, self.downs, strict=True)
        }

    def _changed(self, place: int, _: nn.Module, inputs: tuple[Tensor], outputs: Tensor) -> Tensor:
        return outputs + (_GAIN * (inputs[0] @ self.downs[place].T)) @ self.ups[place]


def changed_encoder(encoder: Encoder, changes: Changes) -> Encoder:
    """With `changes` added to its student's weights, which gives its frames new keys."""
    if not isinstance(student := copy.deepcopy(encoder.trunk), Student):
        raise ValueError("its changes are not of its encoder")
    for name, layer in student.named_modules():
        if name in changes and isinstance(layer, nn.Linear):
            factors = torch.tensor(changes[name]).to(layer.weight)
            up, down = factors.split([layer.out_features, layer.in_features], 1)
            layer.weight = nn.Parameter(layer.weight + up.T @ down, requires_grad=False)
    return replace(encoder, trunk=student)
