"""PCA and LDA: projections on the leading eigenvectors of a covariance."""

import numpy as np
import scipy

from beerlike.core.transforms.affine import AffineTransform
from beerlike.core.transforms.moments import Moments

RIDGE = 1e-8
"""Of the mean variance. Keeps LDA solvable with few frames, or with a constant feature."""


def solve_pca(moments: Moments, dim: int) -> AffineTransform:
    """The orthogonal projection on the `dim` directions of most variance, largest first."""
    return _leading(scipy.linalg.eigh(moments.covariance)[1], moments.mean, dim)


def solve_lda(moments: Moments, dim: int) -> AffineTransform:
    """The `dim` directions that best part the classes, scaled to unit variance within them."""
    total = moments.covariance
    ridge = RIDGE * (np.trace(total) / len(total) or 1.0)
    within = total - moments.between_classes + ridge * np.eye(len(total))
    # The total covariance has the eigenvectors of the between-class one, and unlike it ranks
    # directions in which nothing varies last, where there are fewer classes than `dim`.
    return _leading(scipy.linalg.eigh(total, within)[1], moments.mean, dim)


def _leading(eigenvectors: np.ndarray, mean: np.ndarray, dim: int) -> AffineTransform:
    rows = eigenvectors.T[::-1][:dim]
    # An eigenvector's sign is arbitrary; fixing it gives one answer on every LAPACK.
    signs = np.sign(rows[np.arange(len(rows)), np.abs(rows).argmax(axis=1)])
    return AffineTransform.centred(rows * signs[:, None], mean)
