"""Each graph's log-partition is held against a sum over unit sequences and their durations."""

import itertools
import math

import numpy as np
import pytest
import torch

from beerlike.core.graphs.alignment import alignment_graph
from beerlike.core.graphs.compiler import NONE, Edge, Token, compile_graph
from beerlike.core.graphs.inventory import Inventory
from beerlike.core.graphs.loops import bigram_loop, unigram_loop
from beerlike.core.graphs.topology import END, START, Topology
from beerlike.core.kernels.inference import forward_backward, viterbi
from beerlike.errors import BeerlikeError

SKIPPING = Topology(
    states=2, arcs=(("start", 0, 1.0), (0, 0, 0.5), (0, 1, 0.3), (0, "end", 0.2), (1, "end", 1.0))
)
INVENTORY = Inventory(["a", "b", "sil"], [Topology(states=2), SKIPPING, Topology(states=1)])
FRAMES = 5


@pytest.fixture(params=range(3))
def rng(request):
    return np.random.default_rng(request.param)


def unit_probability(unit, likelihoods):
    topology = INVENTORY.topologies[unit]
    arcs = {(source, target): weight for source, target, weight in topology.transitions()}
    own = likelihoods[:, INVENTORY.first_pdfs[unit] :]
    return sum(
        math.prod(arcs.get(step, 0) for step in itertools.pairwise((START, *states, END)))
        * own[range(len(own)), states].prod()
        for states in itertools.product(range(topology.states), repeat=len(own))
    )


def sequence_probability(units, likelihoods):
    return sum(
        math.prod(map(unit_probability, units, np.split(likelihoods, cuts)))
        for cuts in itertools.combinations(range(1, FRAMES), len(units) - 1)
    )


def weighted(graph, choices=()):
    return graph.weighted(np.log([*INVENTORY.probabilities, 1]), np.log([*np.ravel(choices), 1]))


def partition(graph, likelihoods, choices=()):
    scores, lengths = torch.from_numpy(np.log(likelihoods)), torch.tensor([FRAMES])
    found = forward_backward(weighted(graph, choices), scores, lengths, backend="reference")
    return float(found.log_partition.exp())


def all_sequences(units):
    for length in range(1, FRAMES + 1):
        yield from itertools.product(units, repeat=length)


def test_unigram_loop(rng):
    likelihoods, weights = rng.random((FRAMES, 5)), rng.random(3)
    expected = sum(
        weights[list(units)].prod() * sequence_probability(units, likelihoods)
        for units in all_sequences(range(3))
    )
    graph = unigram_loop(INVENTORY, range(3))
    assert partition(graph, likelihoods, weights) == pytest.approx(expected, rel=1e-5)


def test_bigram_loop_over_some_of_the_units(rng):
    likelihoods, weights = rng.random((FRAMES, 5)), rng.random((3, 3))
    expected = sum(
        weights[(2, *units[:-1]), units].prod() * sequence_probability(units, likelihoods)
        for units in all_sequences([1, 2])
    )
    graph = bigram_loop(INVENTORY, [1, 2], opening=2)
    assert partition(graph, likelihoods, weights) == pytest.approx(expected, rel=1e-5)


def test_alignment_with_variants_and_optional_silence(rng):
    likelihoods, words = rng.random((FRAMES, 5)), [[(0,), (1, 1)], [(1,)]]

    def pause(probability):
        return [((2,), probability), ((), 1 - probability)]

    places = [pause(0.5), [((0,), 0.5), ((1, 1), 0.5)], pause(0.2), [((1,), 1)], pause(0.5)]
    expected = sum(
        math.prod(weight for _, weight in choice)
        * sequence_probability([unit for units, _ in choice for unit in units], likelihoods)
        for choice in itertools.product(*places)
    )
    graph = alignment_graph(INVENTORY, words, silence=2)
    assert partition(graph, likelihoods) == pytest.approx(expected, rel=1e-5)


def test_a_unit_said_twice_is_two_tokens_and_keeps_its_word():
    graph = alignment_graph(INVENTORY, [[(0,)], [(0,)]], silence=2)
    scores = 20 * torch.eye(5)[[4, 0, 1, 0, 0, 1]]
    path = viterbi(weighted(graph), scores, torch.tensor([6]), backend="reference")
    tokens = graph.tokens(path.nodes.numpy(), path.arcs.numpy())
    assert tokens == [Token(0, 1, 2, NONE), Token(1, 3, 0, 0), Token(3, 6, 0, 1)]


def test_arcs_of_the_unigram_loop_grow_with_the_units_not_their_square():
    inventory = Inventory(["u"] * 100, [Topology()] * 100)
    assert len(unigram_loop(inventory, range(100)).graph.sources) == 100 * 7 + 2


def test_a_cycle_of_empty_edges_is_refused():
    with pytest.raises(ValueError, match="runs back"):
        compile_graph(INVENTORY, [Edge(0, 1), Edge(1, 2), Edge(2, 1), Edge(2, 3, 0)])


@pytest.mark.parametrize(
    ("topology", "frames"),
    [(Topology(), 3), (SKIPPING, 1), (Topology(states=5, shape="connected"), 3)],
)
def test_least_frames(topology, frames):
    assert topology.least_frames() == frames


@pytest.mark.parametrize(
    ("arcs", "cause"),
    [
        ([["start", 0, 1], [0, 4, 1]], "outside 0 to 0"),
        ([["start", 0, 1], [0, "end", 0.5]], "state 0 sum to 0.5"),
        ([["start", "end", 1]], "at least one frame"),
        ([["start", 0, 1], [0, 0, 1]], "no arcs lead"),
    ],
)
def test_a_wrong_topology_is_refused(arcs, cause):
    with pytest.raises(BeerlikeError, match=f"units.yaml.*{cause}"):
        Topology.parse({"states": 1, "arcs": arcs}, "units.yaml")
