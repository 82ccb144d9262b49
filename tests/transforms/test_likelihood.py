import numpy as np
import pytest
from scipy.sparse import csr_array
from scipy.stats import norm

from beerlike.transforms import likelihood
from beerlike.transforms.affine import AffineTransform
from beerlike.transforms.likelihood import (
    accumulate_fmllr,
    accumulate_mllt,
    solve_fmllr,
    solve_mllt,
)

DIM, GAUSSIANS = 4, 8


def weights_of(means, deviations):
    return np.column_stack([means / deviations**2, -0.5 / deviations**2, np.zeros(len(means))])


def drawn(seed, count):
    rng = np.random.default_rng(seed)
    means = rng.normal(0, 3, (GAUSSIANS, DIM))
    deviations = np.exp(rng.normal(0, 0.6, (GAUSSIANS, DIM)))
    labels = rng.integers(GAUSSIANS, size=count)
    distortion = AffineTransform(np.eye(DIM, DIM + 1) + rng.normal(0, 0.2, (DIM, DIM + 1)))
    frames = rng.normal(means[labels], deviations[labels])
    return frames, np.eye(GAUSSIANS)[labels], means, deviations, distortion


@pytest.mark.parametrize("moves_means", [False, True])
def test_objective_is_the_expected_log_likelihood(moves_means):
    frames, _, means, deviations, distortion = drawn(0, 700)
    posteriors = np.random.default_rng(1).dirichlet(np.ones(GAUSSIANS), len(frames))
    accumulate = accumulate_mllt if moves_means else accumulate_fmllr
    weights = weights_of(means, deviations)
    statistics = accumulate(frames[:600], csr_array(posteriors[:600]), weights)
    statistics += accumulate(frames[600:], posteriors[600:], weights)

    def expected(transform):
        centres = transform(means) if moves_means else means
        scores = norm.logpdf(transform(frames)[:, None], centres, deviations).sum(axis=2)
        return np.sum(posteriors * scores) + len(frames) * np.log(np.linalg.det(transform.linear))

    identity = AffineTransform.identity(DIM)
    gain = statistics.objective(distortion) - statistics.objective(identity)
    assert gain == pytest.approx(expected(distortion) - expected(identity))


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("block", [None, 1, 2])
def test_fmllr_undoes_a_distortion_of_its_own_form(seed, block):
    frames, posteriors, means, deviations, distortion = drawn(seed, 8000)
    outside = np.kron(np.eye(DIM // (block or DIM)), np.ones((block or DIM,) * 2)) == 0
    distortion.linear[outside] = 0
    statistics = accumulate_fmllr(distortion(frames), posteriors, weights_of(means, deviations))
    transform = solve_fmllr(statistics, block=block)
    np.testing.assert_allclose(distortion.then(transform).matrix, np.eye(DIM, DIM + 1), atol=0.06)
    np.testing.assert_allclose(transform.linear[outside], 0)


@pytest.mark.parametrize("seed", range(4))
def test_mllt_undoes_a_mixing_of_the_features(seed):
    frames, posteriors, means, deviations, distortion = drawn(seed, 8000)
    weights = weights_of(distortion(means), deviations)
    transform = solve_mllt(accumulate_mllt(distortion(frames), posteriors, weights))
    np.testing.assert_allclose(transform.linear @ distortion.linear, np.eye(DIM), atol=0.06)
    np.testing.assert_allclose(transform.offset, 0)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(
    ("accumulate", "solve"), [(accumulate_fmllr, solve_fmllr), (accumulate_mllt, solve_mllt)]
)
def test_no_pass_lowers_the_objective(seed, accumulate, solve, monkeypatch):
    frames, posteriors, means, deviations, distortion = drawn(seed, 60)
    statistics = accumulate(distortion(frames), posteriors, weights_of(means, deviations))
    objectives = []
    for passes in range(8):
        monkeypatch.setattr(likelihood, "MAX_PASSES", passes)
        objectives.append(statistics.objective(solve(statistics)))
    assert np.diff(objectives).min() > -1e-8
    assert objectives[-1] > objectives[0] + 1


def test_frames_that_span_too_few_directions_determine_no_transform():
    frames, posteriors, means, deviations, _ = drawn(0, 100)
    weights = weights_of(means, deviations)
    assert solve_fmllr(accumulate_fmllr(frames[:3], posteriors[:3], weights)) is None
    frames[:, 0] = 1
    assert solve_fmllr(accumulate_fmllr(frames, posteriors, weights)) is None
