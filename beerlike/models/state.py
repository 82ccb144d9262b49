"""Between a module's tensors and the named arrays of a stored file."""

from collections.abc import Mapping

import numpy as np
import torch
from torch import Tensor


def arrays_of(tensors: Mapping[str, Tensor], prefix: str) -> dict[str, np.ndarray]:
    return {prefix + name: tensor.numpy(force=True) for name, tensor in tensors.items()}


def tensors_of(arrays: Mapping[str, np.ndarray], prefix: str) -> dict[str, Tensor]:
    """Copies of the arrays whose names start with `prefix`, without it."""
    return {
        name.removeprefix(prefix): torch.tensor(array)
        for name, array in arrays.items()
        if name.startswith(prefix)
    }
