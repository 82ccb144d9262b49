"""The contract that every back end keeps."""

from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
import torch
from scipy.special import logsumexp

from beerlike.core.kernels import inference
from beerlike.core.kernels.graph import NON_EMITTING
from beerlike.experiments.drawn_speech import chain_graph, graph_from_arcs, phone_loop

PDFS = 4


@pytest.fixture
def run(backend, device):
    """Both recursions, as numpy arrays."""

    def run(graphs, scores, lengths):
        scores = torch.as_tensor(scores, dtype=torch.float32, device=device)
        return [
            type(found)(*(part.cpu().numpy() for part in found))
            for found in (
                inference.forward_backward(graphs, scores, lengths, backend=backend),
                inference.viterbi(graphs, scores, lengths, backend=backend),
            )
        ]

    return run


def random_graph(random, nodes, density, spread=1.0, silent=0.4):
    """Any mixture of nodes, with shared pdfs, parallel and impossible arcs, and dead ends."""
    pdfs = np.where(random.random(nodes) < silent, NON_EMITTING, random.integers(PDFS, size=nodes))
    pdfs[[0, -1]] = NON_EMITTING
    pairs = [
        (source, target)
        for source in range(nodes - 1)
        for target in range(1, nodes)
        if (source < target or max(pdfs[source], pdfs[target]) >= 0) and random.random() < density
    ]
    pairs = random.permutation(pairs + pairs[:2]).tolist()
    weights = np.where(
        random.random(len(pairs)) < 0.1, -np.inf, random.normal(0, spread, len(pairs))
    )
    arcs = [(*pair, weight) for pair, weight in zip(pairs, weights, strict=True)]
    return graph_from_arcs(pdfs.tolist(), arcs, 0)


def all_paths(graph, scores):
    """Each path's score, its arcs, and those of them that consume a frame."""
    pdfs, targets, weights = graph.pdfs.tolist(), graph.targets.tolist(), graph.log_weights.tolist()
    leaving = [np.flatnonzero(graph.sources == node) for node in range(len(pdfs))]

    def walk(node, score, arcs, emitting):
        if node == graph.end and len(emitting) == len(scores) and score > -np.inf:
            yield score, arcs, emitting
        for arc in leaving[node]:
            target, onward = targets[arc], score + weights[arc]
            if pdfs[target] == NON_EMITTING:
                yield from walk(target, onward, [*arcs, arc], emitting)
            elif len(emitting) < len(scores):
                onward += float(scores[len(emitting), pdfs[target]])
                yield from walk(target, onward, [*arcs, arc], [*emitting, arc])

    return list(walk(graph.start, 0.0, [], []))


@pytest.mark.parametrize(("shared", "spread"), [(True, 1), (False, 300)])
def test_agrees_with_enumeration(run, backend, shared, spread):
    fitted = 0
    for seed in range(1 if backend == "triton" else 30):
        random, lengths = np.random.default_rng(seed), [3, 0, 2]
        graphs = [random_graph(random, 6, 0.6, spread) for _ in lengths]
        graphs = graphs[:1] * 3 if shared else graphs
        scores = random.normal(0, spread, (5, PDFS)).astype(np.float32)
        scores[random.random(scores.shape) < 0.1] = -np.inf
        found, best = run(graphs[0] if shared else graphs, scores, lengths)

        posteriors, counts = np.zeros(scores.shape), [np.zeros(len(g.sources)) for g in graphs]
        for index, (first, stop) in enumerate(pairwise(np.cumsum([0, *lengths]))):
            graph, paths = graphs[index], all_paths(graphs[index], scores[first:stop])
            total = logsumexp([-np.inf, *(path[0] for path in paths)])
            for score, arcs, emitting in paths:
                np.add.at(counts[index], arcs, np.exp(score - total))
                pdfs = graph.pdfs[graph.targets[emitting]].numpy()
                posteriors[np.arange(first, stop), pdfs] += np.exp(score - total)
            score, _, emitting = max(paths, default=(-np.inf, [], [-1] * (stop - first)))
            nodes = graph.targets[emitting].tolist() if paths else emitting
            assert found.log_partition[index] == pytest.approx(total, abs=1e-6 * spread)
            assert best.scores[index] == pytest.approx(score, abs=1e-6 * spread)
            assert best.arcs[first:stop].tolist() == emitting
            assert best.nodes[first:stop].tolist() == nodes
            fitted += bool(paths)
        expected = sum(counts) if shared else np.concatenate(counts)
        np.testing.assert_allclose(found.pdfs, posteriors, atol=2e-5)
        np.testing.assert_allclose(found.arc_counts, expected, atol=2e-5)
        assert not found.arc_counts[expected == 0].any() or spread > 1
    assert fitted >= (1 if backend == "triton" else 20)


def test_agrees_with_hmmlearn(run):
    from hmmlearn.hmm import CategoricalHMM

    random, states = np.random.default_rng(0), 13
    peer = CategoricalHMM(states)
    peer.startprob_ = random.dirichlet(np.ones(states))
    peer.transmat_ = random.dirichlet(np.ones(states), states)
    peer.emissionprob_ = random.dirichlet(np.ones(5), states)
    symbols, lengths = random.integers(5, size=(4, 1)), [3, 1]
    arcs = [(*pair, np.log(weight)) for pair, weight in np.ndenumerate(peer.transmat_)]
    arcs += [(states, state, np.log(weight)) for state, weight in enumerate(peer.startprob_)]
    arcs += [(state, states + 1, 0.0) for state in range(states)]
    graph = graph_from_arcs([*range(states), NON_EMITTING, NON_EMITTING], arcs, states)

    found, best = run(graph, np.log(peer.emissionprob_.T[symbols[:, 0]]), lengths)
    total, posteriors = peer.score_samples(symbols, lengths)
    score, path = peer.decode(symbols, lengths)
    assert (found.log_partition.sum(), best.scores.sum()) == pytest.approx((total, score))
    np.testing.assert_allclose(found.pdfs, posteriors, atol=1e-6)
    assert best.nodes.tolist() == path.tolist()


@pytest.mark.parametrize(
    ("backend", "spread"), [("numba", 1), ("numba", 100), ("triton", 1)], indirect=["backend"]
)
def test_large_graphs_agree_with_the_reference(run, backend, spread):
    """Hubs, with weights that a plain matrix product can and cannot be trusted with."""
    random = np.random.default_rng(spread)
    graphs = [phone_loop(67, random)]
    if backend == "numba":
        graphs += [phone_loop(units, random, bigram=True) for units in (7, 12, 16, 67)]
        graphs += [chain_graph([5, 2, 5, 9])]
        graphs += [random_graph(random, 60, density) for density in np.linspace(0.05, 0.9, 12)]
    graphs = [
        replace(graph, log_weights=graph.log_weights + torch.from_numpy(noise))
        for graph in graphs
        for noise in [random.normal(0, spread, len(graph.sources))]
    ]
    lengths = [25 if backend == "numba" else 4] * len(graphs)
    scores = torch.from_numpy(random.normal(0, spread, (sum(lengths), 201))).float()
    found, best = run(graphs, scores, lengths)
    expected = inference.forward_backward(graphs, scores, lengths, backend="reference")
    path = inference.viterbi(graphs, scores, lengths, backend="reference")
    for ours, theirs in zip([*found, best.scores], [*expected, path.scores], strict=True):
        np.testing.assert_allclose(ours, theirs, atol=1e-5 * spread**0.5, rtol=1e-6)
    # Where nodes share a pdf, the same arcs in another order can tie.
    for ours, theirs in zip(*(np.split(x.arcs, len(graphs)) for x in (best, path)), strict=True):
        assert sorted(ours.tolist()) == sorted(theirs.tolist())


def test_a_path_far_below_the_best_keeps_its_digits(run):
    # The first state is a million nats better at every frame, but the path must leave it. The
    # one spare frame can then go to the second state or the third, at odds of e to 1.
    scores = np.full((4, 3), -1e6)
    scores[1:, 0] = 0
    graph = chain_graph([0])
    looping = (graph.sources == graph.targets).numpy()
    weights = np.where(looping, np.array([-3e6, 1, 0, 0, 0])[graph.sources], 0)
    stuck = replace(graph, log_weights=torch.from_numpy(weights))
    found, best = run(stuck, scores, [4])
    odds = np.e / (1 + np.e)
    np.testing.assert_allclose(found.pdfs[2], [0, odds, 1 - odds], atol=1e-6)
    assert found.log_partition[0] == pytest.approx(-4e6 + np.log(1 + np.e), rel=1e-7)
    assert best.nodes.tolist() == [0, 1, 1, 2]


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
def test_an_invalid_score_spoils_only_its_own_utterance(run):
    scores = np.zeros((5, 3))
    scores[0, 2], scores[1, 0] = np.nan, np.inf
    found, best = run(chain_graph([0]), scores, [1, 1, 3])
    assert np.isnan([found.log_partition[:2], best.scores[:2]]).all()
    np.testing.assert_allclose(found.pdfs, np.eye(5, 3, -2), atol=1e-6)
    assert found.arc_counts.sum() == pytest.approx(4)
    assert best.nodes.tolist() == [-1, -1, 0, 1, 2]


def test_nothing_to_do(run):
    found, best = run(chain_graph([0]), np.zeros((0, 3)), [])
    assert (found.arc_counts.tolist(), best.scores.size) == ([0] * 7, 0)
    assert run([], np.zeros((0, 3)), [])[0].arc_counts.size == 0
    no_arcs = graph_from_arcs([NON_EMITTING] * 2, [], 0)
    found, best = run(no_arcs, np.zeros((2, 1)), [2, 0])
    assert found.log_partition.tolist() == best.scores.tolist() == [-np.inf] * 2


def test_a_long_utterance_does_not_drift():
    frames, random = 200_000, np.random.default_rng(0)
    arcs = [(2, 0, 0.0), (2, 1, 0.0), (0, 3, 0.0), (1, 3, 0.0)]
    arcs += [(source, target, 0.0) for source in (0, 1) for target in (0, 1)]
    graph = graph_from_arcs([0, 1, NON_EMITTING, NON_EMITTING], arcs, 2)
    scores = torch.from_numpy(random.normal(-200, 2, (frames, 2))).float()
    found = inference.forward_backward(graph, scores, [frames])
    assert float(found.log_partition) == pytest.approx(
        float(scores.double().logsumexp(1).sum()), rel=1e-7
    )
    torch.testing.assert_close(found.pdfs, scores.softmax(1), atol=2e-5, rtol=0)


@pytest.mark.parametrize(
    ("pdfs", "arc", "message"),
    [
        ([-1, 0, -1], (0, 3, 0), "names a node"),
        ([-1, 4, -1], (0, 1, 0), "names a pdf"),
        ([-1, 0, 0], (0, 1, 0), "two non-emitting"),
        ([-1, 0, -1], (1, 0, 0), "enter a graph's start"),
        ([-1, -1, -1], (1, 1, 0), "higher index"),
        ([-1, 0, -1], (0, 1, np.nan), "NaN"),
    ],
)
def test_a_malformed_graph_is_refused(run, pdfs, arc, message):
    with pytest.raises(ValueError, match=message):
        run(graph_from_arcs(pdfs, [arc], 0), np.zeros((1, PDFS)), [1])


def test_lengths_and_graphs_must_match_the_frames():
    graph, scores = chain_graph([0]), torch.zeros(5, 3)
    with pytest.raises(ValueError, match="add up to the 5 frames"):
        inference.forward_backward(graph, scores, [3, 3])
    with pytest.raises(ValueError, match="1 graphs for 2 utterances"):
        inference.viterbi([graph], scores, [3, 2])
