"""Changes of low rank to a network's linear layers (Hu et al., 2022), which are small to store."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import TypeAlias

import numpy as np
import torch
from torch import Tensor, nn

Changes: TypeAlias = Mapping[str, np.ndarray]
"""For each linear layer by name, (rank, outputs + inputs): two factors of what its weights gain."""

_RANK = 32


class Changing(nn.Module):
    """Freezes `network`, and learns changes, from zero, to the linear layers that are `chosen`.

    gain: multiplies the changes, and so the rate at which they are learnt.
    """

    def __init__(self, network: nn.Module, chosen: Callable[[str], bool], gain: float) -> None:
        super().__init__()
        self.network, self.gain = network.requires_grad_(False), gain
        layers = {name: layer for name, layer in linear_layers(network).items() if chosen(name)}
        self.names, self.downs, self.ups = list(layers), nn.ParameterList(), nn.ParameterList()
        for place, layer in enumerate(layers.values()):
            inputs = layer.in_features
            self.downs.append(torch.randn(_RANK, inputs) / (3 * inputs) ** 0.5)
            self.ups.append(torch.zeros(_RANK, layer.out_features))
            layer.register_forward_hook(partial(self._changed, place))

    def train(self, mode: bool = True) -> "Changing":
        return self  # Somebody else's model would drop whole layers.

    def changes(self) -> Changes:
        return {
            name: torch.hstack([self.gain * up, down]).half().numpy(force=True)
            for name, up, down in zip(self.names, self.ups, self.downs, strict=True)
        }

    def _changed(self, place: int, _: nn.Module, inputs: tuple[Tensor], outputs: Tensor) -> Tensor:
        narrow = self.gain * (inputs[0].flatten(0, -2) @ self.downs[place].T)
        return torch.addmm(outputs.flatten(0, -2), narrow, self.ups[place]).view_as(outputs)


def add_changes(network: nn.Module, changes: Changes) -> None:
    """To those of the changed layers that `network` has."""
    for name, layer in linear_layers(network).items():
        if name in changes:
            factors = torch.tensor(changes[name]).to(layer.weight)
            up, down = factors.split([layer.out_features, layer.in_features], 1)
            layer.weight = nn.Parameter(layer.weight + up.T @ down, requires_grad=False)


def linear_layers(network: nn.Module) -> dict[str, nn.Linear]:
    return {name: each for name, each in network.named_modules() if isinstance(each, nn.Linear)}
