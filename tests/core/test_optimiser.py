import copy

import torch

from beerlike import parts
from beerlike.core.optimiser import adam_state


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
    torch.testing.assert_close(state, adam_state(adam))
