"""Gaussian mixture emissions, over any kind of parameter."""

import torch
from torch import Tensor, nn

from beerlike.core.kernels.mixtures import Mixtures
from beerlike.core.parameters.parameter import Parameter


class MixtureEmissions(nn.Module):
    """One mixture for each pdf, from banks laid end to end.

    A bank is any parameter whose expectation is (..., components, 2·dim + 3), for the statistics
    [x, x², 1, 1, 1]. Its leading axes are its pdfs; banks may differ in their components.
    """

    def __init__(self, *banks: Parameter) -> None:
        super().__init__()
        self.banks = banks
        for index, bank in enumerate(banks):
            self.add_module(f"bank{index}", bank)
        with torch.no_grad():
            shapes = [bank.expectation().shape for bank in banks]
        self.shapes = [shape[:-1] for shape in shapes]
        self.dim = (shapes[0][-1] - 3) // 2

    @torch.no_grad()
    def mixtures(self) -> Mixtures:
        """The expected log-densities, in the form that the kernels take."""
        rows = torch.cat([bank.expectation().flatten(0, -2).double() for bank in self.banks])
        weights = torch.cat([rows[:, :-3], rows[:, -3:].sum(1, keepdim=True)], 1)
        sizes = [shape[-1] for shape in self.shapes for _ in range(shape[:-1].numel())]
        return Mixtures(weights, torch.tensor([0, *sizes], device=rows.device).cumsum(0))

    def by_bank(self, gaussians: Tensor) -> list[Tensor]:
        """Statistics [x, x², 1] of all Gaussians, (gaussians, 2·dim + 1), in each bank's shape."""
        parts = gaussians.split([shape.numel() for shape in self.shapes])
        return [part.view(*shape, -1) for part, shape in zip(parts, self.shapes, strict=True)]

    def credit(self, gaussians: Tensor) -> dict[Parameter, Tensor]:
        """Share those statistics among the parameters."""
        counts: dict[Parameter, Tensor] = {}
        for bank, part in zip(self.banks, self.by_bank(gaussians), strict=True):
            counts |= bank.credit(torch.cat([part, part[..., -1:], part[..., -1:]], -1))
        return counts
