"""Running a trained network in integers, which is some three times as fast on a processor."""

import copy
import os

import torch
from torch import nn

from beerlike.core.state import Network
from beerlike.encoders.whisper import Attention

# A narrower layer would be mostly padding.
_LEAST_INPUTS = 192


def largest_weight(device: torch.device) -> int:
    """The steps that weights are rounded to on `device`, or 0 where they stay in float32."""
    from beerlike.core.kernels.cpu.products import LARGEST_WEIGHT  # It brings numba.

    is_asked = os.environ.get("BEERLIKE_FLOAT32", "") not in ("", "0")
    return 0 if is_asked or device.type != "cpu" else LARGEST_WEIGHT


def rounded(network: Network) -> Network:
    """For inference: a copy whose large layers multiply in integers, if its device gains by it."""
    from beerlike.core.kernels.cpu import products

    if not largest_weight(next(network.parameters()).device):
        return network
    network = copy.deepcopy(network, {id(each): each for each in network.parameters()})
    for name, module in list(network.named_modules()):
        if isinstance(module, nn.Linear) and module.in_features >= _LEAST_INPUTS:
            # WavLM's attention reads the weights of its layers itself.
            if not hasattr(network.get_submodule(name.rpartition(".")[0]), "gru_rel_pos_linear"):
                network.set_submodule(name, products.EightBitLinear(module))
        elif isinstance(module, Attention) and products.can_attend(module.size):
            network.set_submodule(name, products.SixteenBitAttention())
    return network
