"""MLLT and fMLLR: the square transforms under which diagonal Gaussians fit the frames best.

Both maximise, over a matrix W = [A b] with rows w_i,

    count * log |det A| + sum_i (w_i . linear_i - w_i' quadratic_i w_i / 2),

and differ in their statistics alone. Each row has a closed-form optimum given the others.
"""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array

from beerlike.transforms.affine import AffineTransform

BLOCK_FRAMES = 512
MAX_CONDITION = 1e10
MAX_PASSES = 40
MIN_GAIN_PER_FRAME = 1e-4


@dataclass(frozen=True, eq=False)
class RowStatistics:
    """count: frames. linear: (dim, dim + 1). quadratic: (dim, dim + 1, dim + 1). Float64."""

    count: float
    linear: np.ndarray
    quadratic: np.ndarray

    def __add__(self, other: "RowStatistics") -> "RowStatistics":
        return RowStatistics(
            self.count + other.count, self.linear + other.linear, self.quadratic + other.quadratic
        )

    def objective(self, transform: AffineTransform) -> float:
        """The expected log-likelihood of the transformed frames, up to a constant."""
        rows = transform.matrix
        spread = np.einsum("ij,ijk,ik->", rows, self.quadratic, rows)
        fit = float(np.sum(rows * self.linear) - spread / 2)
        return self.count * transform.log_determinant + fit


def accumulate_fmllr(
    frames: np.ndarray, posteriors: np.ndarray | csr_array, weights: np.ndarray
) -> RowStatistics:
    """Statistics for moving one speaker's frames towards fixed Gaussians.

    frames: (frames, dim), not yet transformed. posteriors: (frames, gaussians), dense or sparse;
    a row of zeros leaves its frame out. weights: (gaussians, 2 * dim + 1), as in `Mixtures`.
    """
    dim = frames.shape[1]
    natural = posteriors @ weights.astype(np.float64)
    extended = _extended(frames)
    return RowStatistics(
        float(posteriors.sum()),
        natural[:, :dim].T @ extended,
        _weighted_squares(extended, -2 * natural[:, dim : 2 * dim]),
    )


def accumulate_mllt(
    frames: np.ndarray, posteriors: np.ndarray | csr_array, weights: np.ndarray
) -> RowStatistics:
    """Statistics for a transform that moves the frames and the Gaussians' means alike.

    The arguments are those of `accumulate_fmllr`.
    """
    dim = frames.shape[1]
    precisions = -2 * weights[:, dim : 2 * dim].astype(np.float64)
    means = _extended(weights[:, :dim] / precisions)
    extended = _extended(frames)
    counts, sums = posteriors.sum(axis=0), posteriors.T @ extended
    # Sum of posterior * precision * (x - mean)(x - mean)', expanded to cost one term a frame.
    cross = np.einsum(
        "gi,gj,gk->ijk", precisions, sums - counts[:, None] * means / 2, means, optimize=True
    )
    quadratic = _weighted_squares(extended, posteriors @ precisions)
    quadratic -= cross + cross.transpose(0, 2, 1)
    return RowStatistics(float(counts.sum()), np.zeros((dim, dim + 1)), quadratic)


def solve_fmllr(
    statistics: RowStatistics, *, block: int | None = None, start: AffineTransform | None = None
) -> AffineTransform | None:
    """The best transform, no worse than `start`; None if the frames do not determine one.

    block: the size of the blocks on the diagonal of A; 1 is a diagonal A and None a full one.
    start: has the same form. By default, the identity.
    """
    dim = len(statistics.linear)
    blocks = np.arange(dim) // (block or dim)
    free = np.column_stack([blocks[:, None] == blocks, np.ones(dim, dtype=bool)])
    return _solve(statistics, free, start or AffineTransform.identity(dim))


def solve_mllt(statistics: RowStatistics) -> AffineTransform | None:
    """The best transform without an offset; None if the frames do not determine one."""
    dim = len(statistics.linear)
    free = np.tile(np.arange(dim + 1) < dim, (dim, 1))
    return _solve(statistics, free, AffineTransform.identity(dim))


def _solve(
    statistics: RowStatistics, free: np.ndarray, start: AffineTransform
) -> AffineTransform | None:
    """free: (dim, dim + 1) bool, the entries of W that need not be zero."""
    inverses = np.zeros_like(statistics.quadratic)
    for row, columns in enumerate(free):
        quadratic = statistics.quadratic[row][np.ix_(columns, columns)]
        if not _well_conditioned(quadratic):
            return None
        inverses[row][np.ix_(columns, columns)] = np.linalg.inv(quadratic)
    transform, objective = start, statistics.objective(start)
    for _ in range(MAX_PASSES):
        transform = _update_rows(transform, statistics, inverses)
        previous, objective = objective, statistics.objective(transform)
        if objective - previous < MIN_GAIN_PER_FRAME * statistics.count:
            break
    return transform


def _update_rows(
    transform: AffineTransform, statistics: RowStatistics, inverses: np.ndarray
) -> AffineTransform:
    matrix, inverse = transform.matrix.copy(), np.linalg.inv(transform.linear)
    for row, linear in enumerate(statistics.linear):
        cofactors = inverse[:, row].copy()
        direction, centre = inverses[row, :, :-1] @ cofactors, inverses[row] @ linear
        curvature, slope = direction[:-1] @ cofactors, centre[:-1] @ cofactors
        # The determinant is multiplied by a root of r² - slope r - curvature count = 0. The
        # positive one keeps its sign: a mirrored feature is no speaker's accent.
        ratio = (slope + np.sqrt(slope**2 + 4 * curvature * statistics.count)) / 2
        updated = centre + direction * (statistics.count / ratio)
        inverse -= np.outer(cofactors, (updated - matrix[row])[:-1] @ inverse) / ratio
        matrix[row] = updated
    return AffineTransform(matrix)


def _well_conditioned(quadratic: np.ndarray) -> bool:
    diagonal = np.diag(quadratic)
    if not (np.isfinite(quadratic).all() and (diagonal > 0).all()):
        return False
    eigenvalues = np.linalg.eigvalsh(quadratic / np.sqrt(np.outer(diagonal, diagonal)))
    return bool(eigenvalues[0] * MAX_CONDITION > eigenvalues[-1])


def _extended(frames: np.ndarray) -> np.ndarray:
    return np.column_stack([frames, np.ones(len(frames))])


def _weighted_squares(frames: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """(columns of weights, dim, dim): the sum of weight * x x' under each column."""
    dim = frames.shape[1]
    rows, columns = np.triu_indices(dim)
    upper = np.zeros((len(rows), weights.shape[1]))
    for first in range(0, len(frames), BLOCK_FRAMES):
        block = np.ascontiguousarray(frames[first : first + BLOCK_FRAMES].T)
        upper += (block[rows] * block[columns]) @ weights[first : first + BLOCK_FRAMES]
    squares = np.empty((weights.shape[1], dim, dim))
    squares[:, rows, columns] = squares[:, columns, rows] = upper.T
    return squares
