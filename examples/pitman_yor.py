"""A Pitman-Yor prior over units, whose weights fall off as a power law, as those of phones do.

Run this file, alone or under torchrun, to learn a model back from its own samples. For speech,
give `beerlike discover --config` a file with `model: examples/pitman_yor.py:build`.
"""

import sys

import torch
from torch.nn.functional import pad

from beerlike import parts


class PitmanYor(parts.Parameter):
    """Weights ψ_k = v_k ∏_{j<k} (1 − v_j), with v_k ~ Beta(1 − discount, strength + k·discount).

    The sticks are conjugate, so they bring their own update and KL, and the chain rule through
    `expectation` turns the units' counts into their statistics.
    """

    def __init__(self, units: int, discount: float, strength: float) -> None:
        super().__init__()
        k = torch.arange(1, units, dtype=torch.float64)
        prior = parts.Beta.from_standard(0 * k + 1 - discount, strength + k * discount)
        # Starting at the prior would starve the last units before they had been heard.
        even = parts.Beta.from_standard(torch.ones_like(k), units - k)
        self.sticks = parts.ConjugateParameter(prior, even)

    def expectation(self) -> torch.Tensor:
        """E[log ψ]: (units,). The last unit takes what is left of the stick."""
        taken, left = self.sticks().unbind(-1)
        return pad(taken, (0, 1)) + pad(left.cumsum(0), (1, 0))


def build(loop: parts.PhoneLoop, discount: float = 0.5, strength: float = 1.0) -> parts.PhoneLoop:
    """The loop, with this prior in place of its own."""
    loop.phonotactics = PitmanYor(len(loop.inventory), discount, strength)
    return loop


def known_model() -> parts.PhoneLoop:
    """Five units, with weights from the prior's own mean."""
    torch.manual_seed(0)
    bank = parts.conjugate_mixtures(3 * torch.randn(5, 3, 1, 6), torch.zeros(6), torch.ones(6))
    inventory = parts.Inventory("abcde", [parts.Topology(gaussians=1)] * 5)
    weights = PitmanYor(5, 0.2, 2.0)
    weights.sticks = parts.ConjugateParameter(parts.Beta(100 * weights.sticks.prior.natural))
    return parts.PhoneLoop(inventory, parts.MixtureEmissions(bank), weights)


def trainer(speech: list[torch.Tensor]) -> parts.Trainer:
    loop = build(parts.starting_loop(speech, units=10, gaussians=1))
    return parts.Trainer(loop, speech, epochs=25)


if __name__ == "__main__":
    truth = known_model()
    held_out, *speech = (truth.sample(400, seed=seed).frames for seed in range(25))
    training = trainer(speech)
    training.run(*sys.argv[1:2])  # A folder for checkpoints, if one is given.
    print(f"held out: {training.loop.bound(held_out):.3f}; the truth: {truth.bound(held_out):.3f}")
