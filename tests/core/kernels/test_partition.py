from dataclasses import replace

import numpy as np
import pytest
import torch

from beerlike import threads
from beerlike.core.kernels.inference import forward_backward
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


@pytest.mark.parametrize("jobs", [1, 3])
def test_graphs_taken_in_one_call_give_the_very_numbers_of_one_by_one(jobs, monkeypatch):
    monkeypatch.setattr("beerlike.core.kernels.cpu.packed.LEAST_FOR_A_THREAD", 1)
    random = np.random.default_rng(0)
    graphs = [chain_graph(random.integers(20, size=size).tolist()) for size in (1, 9, 30, 2, 4)]
    graphs.insert(2, phone_loop(20, random, bigram=True))  # It has hubs.
    graphs = [
        replace(each, log_weights=each.log_weights.clone().requires_grad_()) for each in graphs
    ]
    lengths = [5, 40, 30, 200, 0, 3]  # No path fits the last two.
    scores = torch.from_numpy(random.normal(size=(sum(lengths), 60))).float().requires_grad_()
    expected = forward_backward(graphs, scores, lengths)
    with threads.limit(jobs):
        found = log_partition(graphs, scores, lengths)
    slopes = torch.autograd.grad(found.sum(), [scores, *(each.log_weights for each in graphs)])
    assert torch.equal(found, expected.log_partition) and found.isinf().sum() == 2
    assert torch.equal(slopes[0], expected.pdfs)
    assert torch.equal(torch.cat(slopes[1:]), expected.arc_counts)
    with pytest.raises(ValueError, match="a pdf that is not scored"):
        log_partition(graphs, scores[:, :5], lengths)
