import copy

import torch

from beerlike import parts
from beerlike.core.optimiser import Adam


def test_its_steps_and_its_stored_moments_are_those_of_torchs_adam():
    torch.manual_seed(0)
    ours, frames = torch.nn.Linear(3, 2), torch.randn(5, 3)
    ours.weight.data = ours.weight.data.T.contiguous().T
    theirs, parameter = copy.deepcopy(ours), parts.NetworkParameter(ours)
    adam = torch.optim.Adam(theirs.parameters(), 0.1, maximize=True)
    state = {}
    for _ in range(4):
        optimiser = parts.VariationalBayes(parameter, adam_steps=1, learning_rate=0.1)
        optimiser.restore(state)
        optimiser.step(parts.Statistics(counts=parameter.gradient(ours(frames).sin().sum())))
        state = optimiser.state()
        adam.zero_grad()
        theirs(frames).sin().sum().backward()
        adam.step()
    torch.testing.assert_close(ours.state_dict(), theirs.state_dict())
    for name, weights in theirs.named_parameters():
        for kind, moment in adam.state[weights].items():
            torch.testing.assert_close(state[f"networks.0.{name}.{kind}"], moment)


def test_with_decay_and_clipping_it_takes_the_very_steps_of_torchs_adamw():
    torch.manual_seed(0)
    ours, frames = torch.nn.Linear(3, 2), torch.randn(5, 3)
    theirs, options = copy.deepcopy(ours), {"betas": (0.9, 0.98), "weight_decay": 0.1}
    adam = Adam(ours, clip=1.0, **options)
    reference = torch.optim.AdamW(theirs.parameters(), 0.1, fused=True, **options)
    for step in range(5):
        if step == 3:  # As release 0.1.0 stored the moments.
            numbered = reference.state_dict()["state"].items()
            adam.restore({f"{at}.{k}": v for at, each in numbered for k, v in each.items()})
        adam.step(ours(frames).sin().sum(), 0.1)
        reference.zero_grad()
        theirs(frames).sin().sum().backward()
        torch.nn.utils.clip_grad_norm_(theirs.parameters(), 1.0)
        reference.step()
    torch.testing.assert_close(ours.state_dict(), theirs.state_dict(), rtol=0, atol=0)
