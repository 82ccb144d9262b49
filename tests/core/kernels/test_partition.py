from dataclasses import replace

import numpy as np
import pytest
import torch

from beerlike.core.kernels.partition import log_partition
from beerlike.experiments.drawn_speech import chain_graph, phone_loop


@pytest.mark.parametrize("shared", [True, False])
def test_gradients_match_finite_differences(shared):
    random = np.random.default_rng(0)
    loop = phone_loop(2, random)

    def function(scores, log_weights):
        graph = replace(loop, log_weights=log_weights)
        graphs = graph if shared else [chain_graph([1]), graph]
        return log_partition(graphs, scores, [4, 7], backend="reference")

    inputs = torch.from_numpy(random.normal(size=(11, 6))), loop.log_weights.clone()
    assert torch.autograd.gradcheck(function, [x.requires_grad_() for x in inputs], fast_mode=True)


def test_a_network_learns_an_alignment_through_the_graph():
    torch.manual_seed(0)
    states = torch.tensor([3, 4, 5, 0, 1, 2])
    network = torch.nn.Linear(6, 6)
    optimiser = torch.optim.SGD(network.parameters(), 0.5)
    for _ in range(30):
        optimiser.zero_grad()
        scores = network(torch.eye(6)[states]).log_softmax(1)
        (-log_partition(chain_graph([1, 0]), scores, [6]).sum()).backward()
        optimiser.step()
    assert scores.argmax(1).tolist() == states.tolist()
