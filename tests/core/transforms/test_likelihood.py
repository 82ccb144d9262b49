import numpy as np
import pytest
import torch
from scipy.sparse import csr_array
from scipy.stats import norm

from beerlike.core.transforms import likelihood
from beerlike.core.transforms.affine import AffineTransform
from beerlike.core.transforms.likelihood import (
    accumulate_fmllr,
    accumulate_mllt,
    solve_fmllr,
    solve_mllt,
)

DIM, GAUSSIANS = 4, 8
IDENTITY = AffineTransform.identity(DIM)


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


def tensors(frames, posteriors, weights):
    return torch.from_numpy(frames), torch.from_numpy(posteriors @ weights[:, :-1])


def fmllr(frames, posteriors, weights, block=None):
    return solve_fmllr(*tensors(frames, posteriors, weights), [len(frames)], [IDENTITY], block)[0]


def mllt(frames, posteriors, weights):
    return solve_mllt(accumulate_mllt(frames, posteriors, weights))


def expected_score(transform, frames, posteriors, means, deviations, *, moves_means):
    centres = transform(means) if moves_means else means
    scores = norm.logpdf(transform(frames)[:, None], centres, deviations).sum(axis=2)
    return np.sum(posteriors * scores) + len(frames) * np.log(np.linalg.det(transform.linear))


@pytest.mark.parametrize("moves_means", [False, True])
def test_objective_is_the_expected_log_likelihood(moves_means):
    frames, _, means, deviations, distortion = drawn(0, 700)
    posteriors = np.random.default_rng(1).dirichlet(np.ones(GAUSSIANS), len(frames))
    weights = weights_of(means, deviations)
    if moves_means:
        statistics = accumulate_mllt(frames[:600], csr_array(posteriors[:600]), weights)
        statistics += accumulate_mllt(frames[600:], posteriors[600:], weights)
    else:
        everything = np.arange(DIM)[None]
        statistics = accumulate_fmllr(*tensors(frames, posteriors, weights), [700], everything)

    def objective(transform):
        linear, quadratic = statistics.linear[0].numpy(), statistics.quadratic[0].numpy()
        rows = transform.matrix[:, : linear.shape[1]]
        fit = np.sum(rows * linear) - np.einsum("ij,ijk,ik->", rows, quadratic, rows) / 2
        return float(statistics.count) * transform.log_determinant + fit

    after, before = (
        expected_score(each, frames, posteriors, means, deviations, moves_means=moves_means)
        for each in (distortion, IDENTITY)
    )
    assert objective(distortion) - objective(IDENTITY) == pytest.approx(after - before)


@pytest.mark.parametrize("block", [None, 1, 2, 3])
def test_fmllr_undoes_each_speakers_distortion_whoever_is_fitted_beside_them(block, monkeypatch):
    monkeypatch.setattr(likelihood, "numbers_at_once", lambda device: 50_000)
    blocks = np.arange(DIM) // (block or DIM)
    outside, lengths, speakers, distortions = (
        blocks[:, None] != blocks,
        [6000, 1, 9000, 8000],
        [],
        [],
    )
    for seed, length in enumerate(lengths):
        frames, posteriors, means, deviations, distortion = drawn(seed, length)
        distortion.linear[outside] = 0
        speakers.append((distortion(frames), posteriors, weights_of(means, deviations)))
        distortions.append(distortion)
    joined = map(torch.cat, zip(*(tensors(*speaker) for speaker in speakers), strict=True))
    found = solve_fmllr(*joined, lengths, [IDENTITY] * 4, block)
    assert found[1] is None
    for at in 0, 2, 3:
        np.testing.assert_allclose(
            distortions[at].then(found[at]).matrix, IDENTITY.matrix, atol=0.07
        )
        np.testing.assert_allclose(found[at].linear[outside], 0)
        np.testing.assert_allclose(found[at].matrix, fmllr(*speakers[at], block).matrix, atol=1e-9)


@pytest.mark.parametrize("seed", range(4))
def test_mllt_undoes_a_mixing_of_the_features(seed):
    frames, posteriors, means, deviations, distortion = drawn(seed, 8000)
    weights = weights_of(distortion(means), deviations)
    transform = mllt(distortion(frames), posteriors, weights)
    np.testing.assert_allclose(transform.linear @ distortion.linear, np.eye(DIM), atol=0.06)
    np.testing.assert_allclose(transform.offset, 0)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("fit", [fmllr, mllt])
def test_no_pass_lowers_the_objective(seed, fit, monkeypatch):
    frames, posteriors, means, deviations, distortion = drawn(seed, 60)
    problem, objectives = (distortion(frames), posteriors), []
    for passes in range(8):
        monkeypatch.setattr(likelihood, "MAX_PASSES", passes)
        found = fit(*problem, weights_of(means, deviations))
        objectives.append(
            expected_score(found, *problem, means, deviations, moves_means=fit is mllt)
        )
    assert np.diff(objectives).min() > -1e-8
    assert objectives[-1] > objectives[0] + 1


def test_frames_that_span_too_few_directions_determine_no_transform():
    frames, posteriors, means, deviations, _ = drawn(0, 100)
    weights = weights_of(means, deviations)
    assert fmllr(frames[:3], posteriors[:3], weights) is None
    frames[:, 0] = 1
    assert fmllr(frames, posteriors, weights) is None
