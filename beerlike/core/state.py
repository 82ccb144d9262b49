"""Between a module's tensors and the named arrays of a stored file."""

from collections.abc import Callable, Mapping
from typing import Any, TypeVar

import numpy as np
import torch
from torch import Tensor, nn

from beerlike.storage.model_files import Stored

Network = TypeVar("Network", bound=nn.Module)


def arrays_of(tensors: Mapping[str, Tensor], prefix: str) -> dict[str, np.ndarray]:
    return {prefix + name: tensor.numpy(force=True) for name, tensor in tensors.items()}


def tensors_of(arrays: Mapping[str, np.ndarray], prefix: str) -> dict[str, Tensor]:
    """Copies of the arrays whose names start with `prefix`, without it."""
    return {
        name.removeprefix(prefix): torch.tensor(array)
        for name, array in arrays.items()
        if name.startswith(prefix)
    }


def stored_network(kind: str, description: dict[str, Any], network: nn.Module) -> Stored:
    """With its weights in 16 bits, which halves the file and changes no answer that matters."""
    halves = {name: weights.half() for name, weights in network.state_dict().items()}
    return Stored(kind, description, arrays_of(halves, ""))


def built(make: Callable[[], Network], stored: Stored) -> Network:
    """The network that `make` lays out, with the stored weights, ready to use."""
    with torch.device("meta"):
        network = make()
    weights = {name: each.float() for name, each in tensors_of(stored.arrays, "").items()}
    network.load_state_dict(weights, assign=True)
    return network.requires_grad_(False).eval()
