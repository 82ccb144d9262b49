"""Muon (Jordan et al. 2024): momentum whose singular values are all set near one.

Small networks learn from it in far fewer steps than from Adam. PyTorch's own works in bfloat16,
which most laptops only emulate, many times slower.
"""

from collections.abc import Iterable
from typing import Any

import torch
from torch import Tensor

MOMENTUM = 0.95
_ITERATIONS = 5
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
                direction = orthogonalised(matrix.grad.lerp(momentum, MOMENTUM))
                matrix.mul_(1 - group["lr"] * group["weight_decay"])
                matrix.sub_(direction, alpha=group["lr"] * _STEP_SIZE * max(matrix.shape) ** 0.5)


def orthogonalised(matrix: Tensor) -> Tensor:
    """Roughly U Vᵀ, where `matrix` is U S Vᵀ, by Newton-Schulz iterations."""
    if matrix.shape[0] > matrix.shape[1]:
        return orthogonalised(matrix.T).T
    linear, cubic, quintic = _QUINTIC
    result = matrix / matrix.norm().clamp(min=1e-12)
    for _ in range(_ITERATIONS):
        gram = result @ result.T
        result = result.addmm(
            gram.addmm(gram, gram, beta=cubic, alpha=quintic), result, beta=linear
        )
    return result
