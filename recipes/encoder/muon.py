"""Muon (Jordan et al. 2024): momentum whose singular values are all set near one.

Small networks learn from it in far fewer steps than from Adam. PyTorch's own always works in
bfloat16, which most laptops only emulate, many times slower.
"""

from collections.abc import Iterable
from typing import Any

import torch
from torch import Tensor

from beerlike.encoders.networks import in_bfloat16

MOMENTUM = 0.95
# A matrix is taken so many rows at a time, since the cost grows with their square.
_ROWS, _ITERATIONS = 256, 5
_QUINTIC = (3.4445, -4.775, 2.0315)
# The size of a typical step of Adam, so that one learning rate serves both.
_STEP_SIZE = 0.2


class Muon(torch.optim.Optimizer):
    """For weight matrices; biases, gains and output layers are better left to Adam."""

    def __init__(self, matrices: Iterable[Tensor], *, weight_decay: float) -> None:
        super().__init__([{"params": list(matrices)}], {"lr": 0.0, "weight_decay": weight_decay})

    @torch.no_grad()
    def step(self, closure: Any = None) -> Any:
        for group in self.param_groups:
            for matrix in group["params"]:
                momentum = self.state[matrix].setdefault("momentum", torch.zeros_like(matrix))
                momentum.lerp_(matrix.grad, 1 - MOMENTUM)
                direction = matrix.grad.lerp(momentum, MOMENTUM)
                matrix.mul_(1 - group["lr"] * group["weight_decay"])
                wide = (each.T if len(each) > len(each.T) else each for each in (matrix, direction))
                for rows, slopes in zip(*(each.split(_ROWS) for each in wide), strict=True):
                    with in_bfloat16(matrix):
                        step = orthogonalised(slopes)
                    rows.sub_(step, alpha=group["lr"] * _STEP_SIZE * rows.shape[1] ** 0.5)


def orthogonalised(matrix: Tensor) -> Tensor:
    """Roughly U Vᵀ, where a wide `matrix` is U S Vᵀ, by Newton-Schulz iterations."""
    linear, cubic, quintic = _QUINTIC
    result = matrix / matrix.norm().clamp(min=1e-12)
    for _ in range(_ITERATIONS):
        gram = result @ result.T
        factor = torch.addmm(gram, gram, gram, beta=cubic, alpha=quintic)
        result = torch.addmm(result, factor, result, beta=linear)
    return result
