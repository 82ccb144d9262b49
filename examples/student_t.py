"""Student-t emissions, whose heavy tails keep odd frames from pulling at the means.

Run this file, alone or under torchrun, to learn a model back from its own samples. For speech,
give `beerlike discover --config` a file with `model: examples/student_t.py:build`.
"""

import math
import sys

import torch

from beerlike import parts


class StudentT(parts.Emissions):
    """Gaussian mixtures whose precision is scaled, in each frame, by u ~ Gamma(ν / 2, ν / 2).

    `forward` is the bound at the best q(u). Its gradient gives the Gaussians the statistics
    E[u]·[x, x², 1] of their conjugate update, and gives Adam a slope for ν.
    """

    def __init__(self, gaussians: parts.MixtureEmissions, degrees: float) -> None:
        super().__init__()
        self.gaussians = gaussians
        self.log_degrees = torch.nn.Parameter(torch.tensor(math.log(degrees)))

    def forward(self, frames: torch.Tensor) -> torch.Tensor:
        half, dim = self.log_degrees.exp() / 2, frames.shape[1]
        constant = (half + dim / 2).lgamma() - half.lgamma() - dim / 2 * half.log()
        statistics = parts.NormalGamma.statistics(frames)[:, :-1]
        scores = []
        for table in self.gaussians.tables():  # (..., components, 2·dim + 3)
            rows = table.flatten(0, -2).to(frames)
            half_distances = -statistics @ rows[:, :-2].T
            each = rows[:, -2:].sum(1) - (half + dim / 2) * (half_distances / half).log1p()
            scores.append(each.unflatten(1, (-1, table.shape[-2])).logsumexp(2))
        return torch.cat(scores, 1) + constant

    def sample(self, pdfs: torch.Tensor) -> torch.Tensor:
        tables = [table.flatten(0, -3) for table in self.gaussians.tables()]
        mixtures = [mixture for table in tables for mixture in table]
        rows = [mixtures[pdf][mixtures[pdf][:, -1].softmax(0).multinomial(1)] for pdf in pdfs]
        normal = parts.NormalGamma.likelihood(torch.cat(rows)[:, :-1])
        half = self.log_degrees.exp() / 2
        scales = torch.distributions.Gamma(half, half).sample((len(pdfs), 1))
        return normal.mean + (normal.sample() - normal.mean) / scales.sqrt()


def build(loop: parts.PhoneLoop, degrees: float = 10.0) -> parts.PhoneLoop:
    """The loop, with heavy tails on its Gaussians."""
    loop.emissions = StudentT(loop.emissions, degrees)
    return loop


def known_model() -> parts.PhoneLoop:
    """Five units with four degrees of freedom."""
    torch.manual_seed(0)
    bank = parts.conjugate_mixtures(3 * torch.randn(5, 3, 1, 6), torch.zeros(6), torch.ones(6))
    inventory = parts.Inventory("abcde", [parts.Topology(gaussians=1)] * 5)
    emissions = StudentT(parts.MixtureEmissions(bank), 4.0)
    return parts.PhoneLoop(inventory, emissions, parts.Fixed(torch.full((5,), -math.log(5))))


def trainer(speech: list[torch.Tensor]) -> parts.Trainer:
    loop = build(parts.starting_loop(speech, units=10, gaussians=1))
    return parts.Trainer(loop, speech, epochs=25, learning_rate=0.1)


if __name__ == "__main__":
    truth = known_model()
    held_out, *speech = (truth.sample(400, seed=seed).frames for seed in range(25))
    training = trainer(speech)
    training.run(*sys.argv[1:2])  # A folder for checkpoints, if one is given.
    print(f"held out: {training.loop.bound(held_out):.3f}; the truth: {truth.bound(held_out):.3f}")
