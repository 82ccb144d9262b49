"""The codebook of a VQ-VAE."""

import torch
from torch import Tensor

from beerlike.parameters.parameter import ClosedForm

# A speech code with less than this share of the busiest one's frames takes half of them.
STARVED = 1e-3
# The two then start this many standard deviations apart.
PARTING = 0.1
SMALLEST_VARIANCE = 1e-6


class Codebook(ClosedForm):
    """Codes that each follow the moving average of the frames assigned to them.

    The expectation makes each a Gaussian, all with one variance: (codes, 1, 1, 2·dim + 3), a bank
    of one-state units. The statistics are [x, x², 1, 1, 1], as for any bank.

    codes: (codes, dim), where they start. speech: how many of the first are not for pauses.
    """

    sums: Tensor

    def __init__(self, codes: Tensor, speech: int) -> None:
        super().__init__()
        self.speech = speech
        codes = codes.double()
        self.register_buffer("sums", torch.cat([codes, codes**2, codes.new_ones(len(codes), 1)], 1))

    @property
    def codes(self) -> Tensor:
        """(codes, dim)."""
        return self._moments()[0]

    def expectation(self) -> Tensor:
        codes, variances = self._moments()
        counts = self.sums[: self.speech, -1]
        variance = counts @ variances[: self.speech].mean(1) / counts.sum()
        constants = torch.nn.functional.pad((codes**2).sum(1, keepdim=True), (0, 2))
        rows = torch.cat([2 * codes, -torch.ones_like(codes), -constants], 1)
        return (rows / (2 * variance))[:, None, None]

    def update(self, statistics: Tensor, rate: float = 1.0) -> None:
        moved = self.sums.lerp(statistics.flatten(1)[:, :-2].to(self.sums), rate)
        self.sums = torch.where(moved[:, -1:] > torch.finfo().tiny, moved, self.sums)
        counts = self.sums[: self.speech, -1].cpu()
        if counts.min() < STARVED * counts.max():
            self._split(int(counts.argmax()), int(counts.argmin()))

    def _split(self, busy: int, starved: int) -> None:
        code, variance = (moment[busy] for moment in self._moments())
        beside = code + PARTING * variance.sqrt()
        self.sums[busy] /= 2
        moments = torch.cat([beside, beside**2 + variance, beside.new_ones(1)])
        self.sums[starved] = self.sums[busy, -1] * moments

    def _moments(self) -> tuple[Tensor, Tensor]:
        means, squares = (self.sums[:, :-1] / self.sums[:, -1:]).chunk(2, 1)
        return means, (squares - means**2).clamp(min=SMALLEST_VARIANCE)
