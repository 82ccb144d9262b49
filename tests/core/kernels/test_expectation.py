import numpy as np
import pytest
import torch
from scipy.stats import norm
from torch.distributions import Normal

from beerlike import threads
from beerlike.core.kernels import batched, expectation, inference
from beerlike.core.kernels.cpu.simd import HAS_AVX2
from beerlike.core.kernels.graph import Graph
from beerlike.core.kernels.mixtures import Mixtures
from beerlike.experiments.drawn_speech import DrawnSpeaker, chain_graph, phone_loop


def ragged_model(random, dim):
    """Nine mixtures of unlike sizes, two of them the same; and their Gaussians' log-densities."""
    offsets = torch.tensor([0, 1, 5, 15, 17, 19, 22, 23, 30, 33])
    means = torch.from_numpy(random.normal(0, dim**-0.5, (33, dim)))
    deviations = torch.from_numpy(1 + random.uniform(-0.5, 0.5, (33, dim)) * dim**-0.5)
    means[17:19], deviations[17:19] = means[15:17], deviations[15:17]
    gaussians = Normal(means, deviations)
    constant = gaussians.log_prob(torch.zeros(dim)).sum(1, keepdim=True)
    weights = torch.cat([means / deviations**2, -0.5 / deviations**2, constant], dim=1)
    return Mixtures(weights, offsets), lambda frames: gaussians.log_prob(frames[:, None]).sum(2)


@pytest.mark.parametrize(("dim", "shared"), [(3, True), (100, False)])
def test_agrees_with_torch_distributions(backend, device, dim, shared, monkeypatch):
    monkeypatch.setattr(batched, "MOST_FRAMES", 3)
    random = np.random.default_rng(dim)
    mixtures, densities = ragged_model(random, dim)
    lengths = [3, 1, 0, 0] if backend == "triton" else [17, 2, 0, 530]
    features = [random.normal(size=(length, dim)) for length in lengths]
    graphs = phone_loop(3, random) if shared else [chain_graph([unit]) for unit in (1, 0, 0, 2)]

    frames = torch.from_numpy(np.concatenate(features))
    scores = densities(frames).requires_grad_()
    parts = scores.split(mixtures.offsets.diff().tolist(), dim=1)
    totals = torch.stack([part.logsumexp(1) for part in parts], dim=1)
    expected = inference.forward_backward(graphs, 0.7 * totals, lengths, backend="reference")
    path = inference.viterbi(graphs, 0.7 * totals, lengths, backend="reference")
    totals.backward(expected.pdfs)
    statistics = scores.grad.T @ torch.cat([frames, frames**2, torch.ones(len(frames), 1)], dim=1)

    problem = graphs, Mixtures(mixtures.weights.to(device), mixtures.offsets), features
    options = {"scale": 0.7, "backend": backend}
    found = expectation.accumulate(*problem, **options)
    close = {"rtol": 1e-4, "atol": 1e-3, "check_device": False, "check_dtype": False}
    wanted = expected.log_partition, statistics, expected.arc_counts
    torch.testing.assert_close(tuple(found), wanted, **close)

    groups = np.array([0, 0, 0, 1, 1, 1, 2, 2, 0])
    best, nodes, arcs, confidence = zip(
        *expectation.decode(*problem, groups, **options), strict=True
    )
    torch.testing.assert_close(torch.tensor(best), path.scores, **close)
    if shared:  # Equal pdfs in a row make paths tie.
        assert (np.concatenate(nodes) // 3).tolist() == (path.nodes // 3).tolist()
        members = groups[np.concatenate(nodes)][:, None] == groups
        within = (expected.pdfs.numpy() * members).sum(1)
        np.testing.assert_allclose(np.concatenate(confidence), within, atol=1e-4)
    if backend != "triton":
        posteriors = np.concatenate(list(expectation.posteriors(*problem, **options)))
        np.testing.assert_allclose(posteriors, expected.pdfs, atol=1e-3)
        alone = [path[2] for path in expectation.best_paths(*problem, **options)]
        assert np.concatenate(alone).tolist() == np.concatenate(arcs).tolist()


@pytest.fixture(scope="module")
def problem():
    random = np.random.default_rng(0)
    voice = DrawnSpeaker(20, random, dim=13)
    features = [voice.say(8)[1] for _ in range(40)]
    return phone_loop(20, random, bigram=True), voice.mixtures(), features


@pytest.mark.parametrize("scale", [0.01, 1.0])
@pytest.mark.parametrize("tolerance", [1e-3, 0.1, 0.9])
def test_pruning_stays_within_its_bound(problem, tolerance, scale):
    graph, mixtures, features = problem
    features = [np.concatenate(features[:2])]
    exact = expectation.accumulate(graph, mixtures, features, scale=scale)
    pruned = expectation.accumulate(graph, mixtures, features, scale=scale, tolerance=tolerance)
    frames = len(features[0])
    assert torch.equal(pruned.log_partition, exact.log_partition)
    assert pruned.gaussians[:, -1].sum() > frames * (1 - tolerance / 2)
    assert 0 < (pruned.gaussians - exact.gaussians)[:, -1].abs().sum() < frames * tolerance


def test_a_tolerance_changes_no_path_and_confidences_only_a_little(problem):
    exact, pruned = (
        [
            np.hstack(part)
            for part in zip(
                *expectation.decode(*problem, np.arange(60) // 3, scale=0.2, tolerance=tolerance),
                strict=True,
            )
        ]
        for tolerance in (0, 0.01)
    )
    assert all(map(np.array_equal, exact[:3], pruned[:3]))
    assert 0 < np.abs(exact[3] - pruned[3]).max() < 0.01


def test_threads_change_no_bit(problem):
    results = []
    for count in 1, 3:
        with threads.limit(count):
            results.append(expectation.accumulate(*problem, tolerance=0.01))
    assert all(map(torch.equal, *results))


@pytest.mark.parametrize("backend", ["numba", "reference"])
def test_features_that_are_not_finite_add_nothing(problem, backend):
    graph, mixtures, (good, bad, *_) = problem
    bad = bad.copy()
    bad[3, 2] = np.inf
    found = expectation.accumulate(graph, mixtures, [bad, good], backend=backend)
    alone = expectation.accumulate(graph, mixtures, [good], backend=backend)
    assert found.log_partition[0].isnan()
    torch.testing.assert_close(found[1:], alone[1:], rtol=1e-4, atol=1e-4)


def test_no_utterances_and_wrong_dimensions(problem, backend):
    graph, mixtures, _ = problem
    found = expectation.accumulate(graph, mixtures, [], backend=backend)
    assert found.arc_counts.tolist() == [0] * len(graph.sources)
    assert found.gaussians.shape == mixtures.weights.shape and not found.gaussians.any()
    with pytest.raises(ValueError, match=r"takes \(frames, 13\) features"):
        expectation.accumulate(graph, mixtures, [np.zeros((4, 12))], backend=backend)


def scores_of_one_gaussian(weights, frames, error):
    """Each frame's log-partition through a graph of one node is that frame's score."""
    graph = Graph(*map(torch.tensor, ([0, -1, -1], [1, 0], [0, 2], [0.0, 0.0])), start=1, end=2)
    mixtures = Mixtures(torch.from_numpy(weights), torch.arange(len(weights) + 1))
    found = expectation.accumulate(graph, mixtures, list(frames[:, None]), rounding=error)
    return found.log_partition.numpy()


@pytest.mark.skipif(not HAS_AVX2, reason="scores are rounded only with AVX2")
@pytest.mark.parametrize(("dim", "sharpness"), [(2, 1), (39, 1), (39, 30), (150, 3)])
def test_rounded_scores_keep_to_their_error(dim, sharpness):
    random = np.random.default_rng(dim)
    sizes = np.exp(random.normal(0, 2, dim))
    means = sizes * random.normal(1, 1, (7, dim))
    deviations = sizes * random.uniform(0.5, 1.5, (7, dim))
    deviations[0] /= sharpness
    constants = norm.logpdf(0, means, deviations).sum(1, keepdims=True)
    weights = np.hstack([means / deviations**2, -0.5 / deviations**2, constants])
    frames = random.normal(means[0], deviations[0], (200, dim)).astype(np.float32)
    true = norm.logpdf(frames, means[0], deviations[0]).sum(1)

    in_floats = scores_of_one_gaussian(weights, frames, 0)
    assert (scores_of_one_gaussian(weights, frames, 100) != in_floats).any()
    for error in 1e-3, 1e-2, 1e-1, 1, 10:
        found = scores_of_one_gaussian(weights, frames, error)
        assert np.mean((found - true) ** 2) < error**2 + np.mean((in_floats - true) ** 2)


@pytest.mark.parametrize("size", [1e3, 1e12])
def test_rounding_never_overflows_on_a_wild_frame(problem, size):
    graph, mixtures, (frames, *_) = problem
    frames = frames.copy()
    frames[5] = size
    exact, rounded = (
        expectation.accumulate(graph, mixtures, [frames], rounding=error) for error in (0, 0.01)
    )
    torch.testing.assert_close(rounded.log_partition, exact.log_partition, rtol=1e-5, atol=0)


def test_rounding_hardly_moves_the_bound_or_the_counts(problem):
    exact, rounded = (expectation.accumulate(*problem, rounding=error) for error in (0, 0.01))
    frames = sum(map(len, problem[2]))
    assert (rounded.log_partition - exact.log_partition).sum().abs() < 1e-3 * frames
    assert (rounded.gaussians - exact.gaussians)[:, -1].abs().sum() < 1e-3 * frames
