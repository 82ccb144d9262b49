"""The link of Ondel et al. (2022), equations 36 to 38: the subspace gives precision × mean.

Run this file, alone or under torchrun, to learn a model back from its own samples. For speech,
give `beerlike discover --config` a file with `model: examples/natural_link.py:build` and
`features: {variance: true}`, since this link has no scale of its own.
"""

import math
import sys

import torch

from beerlike import parts


class NaturalLink(parts.Link):
    """From pre-activations m and s, Σ = diag(exp s) and μ = Σ m; and then the mixture weights."""

    def __init__(self, states: int, components: int, dim: int) -> None:
        super().__init__()
        self.shape = (2, states, components, dim)
        self.weights = parts.CategoricalLink((states, components))
        self.size = math.prod(self.shape) + self.weights.size

    def forward(self, mean: torch.Tensor, variance: torch.Tensor) -> torch.Tensor:
        """E[λμ], E[−λ/2], E[−Σλμ²/2], E[Σlog(λ/2π)/2] and E[log π], in closed form."""
        edge = math.prod(self.shape)
        m, s = mean[:, :edge].unflatten(1, self.shape).unbind(1)
        m_variance, s_variance = variance[:, :edge].unflatten(1, self.shape).unbind(1)
        precision = (s_variance / 2 - s).exp()
        squares = ((m**2 + m_variance) * (s + s_variance / 2).exp()).sum(-1)
        log_determinant = (s + math.log(2 * math.pi)).sum(-1)
        weights = self.weights(mean[:, edge:], variance[:, edge:])
        rest = torch.stack([-squares / 2, -log_determinant / 2, weights], -1)
        return torch.cat([m, -precision / 2, rest], -1)


def build(loop: parts.PhoneLoop, dim: int = 20) -> parts.PhoneLoop:
    """The loop, with its speech units in the subspace of their principal components."""
    start = loop.emissions.banks[0]().float()
    m, halves = start[..., :-3].chunk(2, -1)
    link = NaturalLink(*m.shape[1:])
    vectors = torch.stack([m, -(-2 * halves).log()], 1).flatten(1)
    vectors = torch.nn.functional.pad(vectors, (0, link.weights.size))
    left, sizes, right = torch.linalg.svd(vectors - vectors.mean(0), full_matrices=False)
    scale = len(vectors) ** 0.5
    basis = torch.column_stack([(right.T * sizes / scale)[:, :dim], vectors.mean(0)])
    subspace = parts.Subspace(basis[None])
    loop.emissions.banks[0] = parts.SubspaceParameter(subspace, link, scale * left[:, :dim])
    return loop


def known_model() -> parts.PhoneLoop:
    """Five units in a subspace of three dimensions."""
    torch.manual_seed(0)
    link = NaturalLink(3, 1, 6)
    scales = torch.tensor([2.0, 0.1]).repeat_interleave(18)[:, None]
    subspace = parts.Subspace(scales * torch.randn(1, link.size, 3 + 1))
    bank = parts.SubspaceParameter(subspace, link, torch.cat([torch.eye(3), -torch.eye(2, 3)]))
    inventory = parts.Inventory("abcde", [parts.Topology(gaussians=1)] * 5)
    return parts.PhoneLoop(inventory, parts.MixtureEmissions(bank), parts.StickBreaking(5))


def trainer(speech: list[torch.Tensor]) -> parts.Trainer:
    loop = build(parts.starting_loop(speech, units=10, gaussians=1), dim=6)
    return parts.Trainer(loop, speech, epochs=25, adam_steps=20, learning_rate=0.1)


if __name__ == "__main__":
    truth = known_model()
    held_out, *speech = (truth.sample(400, seed=seed).frames for seed in range(25))
    training = trainer(speech)
    training.run(*sys.argv[1:2])  # A folder for checkpoints, if one is given.
    print(f"held out: {training.loop.bound(held_out):.3f}; the truth: {truth.bound(held_out):.3f}")
