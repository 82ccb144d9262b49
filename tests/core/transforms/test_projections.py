import numpy as np
import pytest
from sklearn.decomposition import PCA
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis

from beerlike.core.transforms.affine import AffineTransform
from beerlike.core.transforms.projections import Moments, solve_lda, solve_pca


@pytest.fixture(params=range(3))
def labelled(request):
    rng = np.random.default_rng(request.param)
    labels = rng.choice(6, 900, p=rng.dirichlet(np.full(6, 5)))
    frames = rng.normal(size=(900, 8)) @ rng.normal(size=(8, 8)) + rng.normal(3, 2, (6, 8))[labels]
    return frames, labels


def test_lda_agrees_with_scikit_learn_up_to_sign_and_scale(labelled):
    frames, labels = labelled
    ours = solve_lda(Moments.accumulate(frames, labels, 7), 4)(frames)
    theirs = LinearDiscriminantAnalysis(n_components=4).fit_transform(frames, labels)
    correlations = np.diag(np.corrcoef(ours.T, theirs.T), 4)
    np.testing.assert_allclose(np.abs(correlations), 1, atol=1e-5)


def test_lda_whitens_within_classes(labelled):
    frames, labels = labelled
    projected = solve_lda(Moments.accumulate(frames, labels, 6), 3)(frames)
    means = np.array([projected[labels == label].mean(axis=0) for label in range(6)])
    np.testing.assert_allclose(np.cov((projected - means[labels]).T, ddof=0), np.eye(3), atol=1e-3)


def test_lda_drops_a_constant_feature_even_with_one_class(labelled):
    frames = np.column_stack([labelled[0], np.full(900, 2.0)])
    projected = solve_lda(Moments.accumulate(frames), 8)(frames)
    np.testing.assert_allclose(projected.var(axis=0), 1, atol=1e-2)


def test_pca_agrees_with_scikit_learn_from_statistics_added_in_parts(labelled):
    frames, _ = labelled
    moments = Moments.accumulate(frames[:100]) + Moments.accumulate(frames[100:])
    ours, theirs = solve_pca(moments, 3)(frames), PCA(3).fit_transform(frames)
    np.testing.assert_allclose(ours * np.sign(ours[0] * theirs[0]), theirs, atol=1e-8)


def test_transforms_compose_and_keep_the_precision_of_the_frames():
    rng = np.random.default_rng(0)
    first, second = (AffineTransform(rng.normal(size=shape)) for shape in [(4, 6), (2, 5)])
    frames = rng.normal(size=(10, 5))
    np.testing.assert_allclose(first.then(second)(frames), second(first(frames)))
    assert first(frames.astype(np.float32)).dtype == np.float32
