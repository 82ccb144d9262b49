import numpy as np
import pytest
from scipy.integrate import dblquad
from scipy.stats import multivariate_normal

from beerlike.voices.gaussians import Gaussians, moments_of, pooled
from beerlike.voices.grouping import UNKNOWN, group_by_voice


def stretches_of(rng, sizes, dim=20):
    """Each voice mixes white noise in its own way, and each stretch has a mean of its own."""
    mixers = [np.eye(dim) + 0.2 * rng.normal(size=(dim, dim)) for _ in sizes]
    centres = rng.normal(size=(len(sizes), dim))
    owners = rng.permutation(np.repeat(range(len(sizes)), sizes))
    noise = rng.normal(size=(len(owners), 100, dim)) + 0.4 * rng.normal(size=(len(owners), 1, dim))
    frames = (each @ mixers[own] + centres[own] for each, own in zip(noise, owners, strict=True))
    return np.array([moments_of(each) for each in frames]), owners


def test_moments_score_as_the_frames_do():
    rng = np.random.default_rng(0)
    voices = Gaussians.fit(pooled(*stretches_of(rng, [3, 2], dim=4)))
    frames = rng.normal(size=(7, 4))
    expected = [
        multivariate_normal(mean, covariance).logpdf(frames).sum() + 7 * 2 * np.log(2 * np.pi)
        for mean, covariance in zip(voices.means, voices.covariances, strict=True)
    ]
    np.testing.assert_allclose(moments_of(frames).ravel() @ voices.weights(), expected)


def test_the_distance_of_shapes_is_bhattacharyyas():
    covariances = np.array([[[1, 0.5], [0.5, 2]], [[0.7, -0.3], [-0.3, 1]]])
    first, second = (multivariate_normal(cov=each).pdf for each in covariances)
    overlap, _ = dblquad(lambda *x: np.sqrt(first(x) * second(x)), -8, 8, -8, 8, epsabs=1e-3)
    voices = Gaussians(np.ones(2), np.array([[0, 0], [5, 5]]), covariances)
    assert voices.shape_distances([0], [1]) == pytest.approx(-8 * np.log(overlap), abs=1e-3)


@pytest.mark.parametrize("sizes", [[1], [300], [200, 20], [60, 40, 30, 20, 20]])
def test_the_number_of_voices_is_found(sizes):
    stretches, owners = stretches_of(np.random.default_rng(len(sizes)), sizes)
    labels = group_by_voice(stretches, np.full(len(owners), UNKNOWN))
    assert len(set(zip(owners, labels, strict=True))) == len(set(labels)) == len(sizes)


@pytest.mark.parametrize("count", [1, 3])
def test_a_count_that_is_given_is_kept(count):
    stretches, owners = stretches_of(np.random.default_rng(0), [60, 60])
    assert len(set(group_by_voice(stretches, np.full(len(owners), UNKNOWN), count))) == count


def test_known_voices_keep_their_numbers_beside_a_new_one():
    stretches, owners = stretches_of(np.random.default_rng(0), [50, 50, 30])
    known = np.where((owners < 2) & (np.arange(len(owners)) < 60), owners, UNKNOWN)
    assert group_by_voice(stretches, known).tolist() == owners.tolist()
