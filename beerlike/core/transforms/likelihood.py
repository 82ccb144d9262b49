"""MLLT and fMLLR: the square transforms under which diagonal Gaussians fit the frames best.

Both maximise, over a matrix W = [A b] with rows w_i,

    count * log |det A| + sum_i (w_i . linear_i - w_i' quadratic_i w_i / 2),

and differ in their statistics alone. Each row has a closed-form optimum given the others. Every
block on the diagonal of every speaker's A is one such problem, and they are solved side by side.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce
from operator import add

import numpy as np
import torch
from scipy.sparse import csr_array
from torch import Tensor

from beerlike.core.kernels.devices import numbers_at_once, upload
from beerlike.core.transforms.affine import AffineTransform

MAX_CONDITION = 1e10
MAX_PASSES = 40
MIN_GAIN_PER_FRAME = 1e-4
# Fewer frames than this at a time would cost less than adding up their sums.
_LEAST_STEP = 128


@dataclass(frozen=True, eq=False)
class RowStatistics:
    """The statistics of several problems, in float64. W has an offset if it is not square.

    count: (problems,) frames. linear: (problems, rows, columns).
    quadratic: (problems, rows, columns, columns).
    """

    count: Tensor
    linear: Tensor
    quadratic: Tensor

    def __add__(self, other: "RowStatistics") -> "RowStatistics":
        return RowStatistics(
            self.count + other.count, self.linear + other.linear, self.quadratic + other.quadratic
        )


def solve_fmllr(
    frames: Tensor,
    natural: Tensor,
    lengths: Sequence[int],
    starts: Sequence[AffineTransform],
    block: int | None = None,
) -> list[AffineTransform | None]:
    """Each speaker's best transform, no worse than their start; None if the frames determine none.

    The first three arguments are those of `accumulate_fmllr`.
    block: the size of the blocks on the diagonal of A; 1 is a diagonal A and None a full one.
    """
    dim = frames.shape[1]
    size = min(block or dim, dim)
    initial = np.stack([start.matrix for start in starts])
    matrices, determined = np.zeros_like(initial), np.ones(len(starts), bool)
    # A last block that is smaller than the others is a problem of another shape.
    whole, rest = np.split(np.arange(dim), [dim - dim % size])
    for blocks in [whole.reshape(-1, size)] + [rest[None]] * (len(rest) > 0):
        columns = np.column_stack([blocks, np.full(len(blocks), dim)])
        entries = slice(None), blocks[:, :, None], columns[:, None]
        start = upload(initial[entries], frames.device)
        found, valid = solve(
            accumulate_fmllr(frames, natural, lengths, blocks), start.flatten(0, 1)
        )
        matrices[entries] = found.numpy(force=True).reshape(start.shape)
        determined &= valid.view(len(starts), -1).all(1).numpy(force=True)
    return [AffineTransform(matrices[at]) if valid else None for at, valid in enumerate(determined)]


def accumulate_fmllr(
    frames: Tensor, natural: Tensor, lengths: Sequence[int], blocks: np.ndarray
) -> RowStatistics:
    """Statistics for moving speakers towards fixed Gaussians: a problem for each one's blocks.

    frames: (frames, dim), not yet transformed, of speakers end to end who have `lengths` frames.
    natural: (frames, 2 * dim), the Gaussians' weights as in `Mixtures`, under each frame's
    posterior. blocks: (blocks, size), the dimensions in each.
    """
    (count, size), device = blocks.shape, frames.device
    dimensions = upload(blocks, device)
    # With the longest first, those who have frames left at any step are the first few.
    order = np.argsort(np.negative(lengths), kind="stable")
    sizes, firsts = np.asarray(lengths)[order], np.cumsum([0, *lengths])[order]
    pairs = (size + 1) * (size + 2) // 2
    linear = frames.new_zeros(len(sizes), count, size, size + 1, dtype=torch.float64)
    upper = linear.new_zeros(len(sizes), count, pairs, size)
    done = 0
    while speakers := np.count_nonzero(sizes > done):
        step = max(numbers_at_once(device) // (speakers * count * pairs), _LEAST_STEP)
        times = np.arange(done, min(done + step, sizes[0]))
        places = upload(
            firsts[:speakers, None] + np.minimum(times, sizes[:speakers, None] - 1), device
        )
        real = upload(times < sizes[:speakers, None], device)[..., None]
        # (speakers, blocks, size, times), in which a speaker's missing frames weigh nothing.
        values, means, halves = (
            part.mT[:, dimensions].to(torch.float64, memory_format=torch.contiguous_format)
            for part in (frames[places], *(natural[places] * real).chunk(2, dim=2))
        )
        extended = torch.cat([values, torch.ones_like(values[:, :, :1])], 2)
        linear[:speakers] += means @ extended.mT
        upper[:speakers] += _weighted_squares(extended, halves.mT)
        done += step
    back = upload(np.argsort(order), device)
    counts = upload(np.repeat(np.array(lengths, np.float64), count), device)
    quadratic = _symmetric(-2 * upper[back].flatten(0, 1), size + 1)
    return RowStatistics(counts, linear[back].flatten(0, 1), quadratic)


def accumulate_mllt(
    frames: np.ndarray, posteriors: np.ndarray | csr_array, weights: np.ndarray
) -> RowStatistics:
    """Statistics for a transform that moves the frames and the Gaussians' means alike.

    frames: (frames, dim). posteriors: (frames, gaussians), dense or sparse; a row of zeros leaves
    its frame out. weights: (gaussians, 2 * dim + 1), as in `Mixtures`.
    """
    dim, frames = frames.shape[1], frames.astype(np.float64)
    precisions = -2 * weights[:, dim : 2 * dim].astype(np.float64)
    means = weights[:, :dim] / precisions
    counts, sums = posteriors.sum(axis=0), posteriors.T @ frames
    # Sum of posterior * precision * (x - mean)(x - mean)', expanded to cost one term a frame.
    cross = np.einsum(
        "gi,gj,gk->ijk", precisions, sums - counts[:, None] * means / 2, means, optimize=True
    )
    parts = (
        torch.from_numpy(each).split(4 * _LEAST_STEP) for each in (frames, posteriors @ precisions)
    )
    squares = (
        _weighted_squares(part.T.contiguous(), own) for part, own in zip(*parts, strict=True)
    )
    quadratic = _symmetric(reduce(add, squares)[None], dim)
    quadratic -= torch.from_numpy(cross + cross.transpose(0, 2, 1))
    return RowStatistics(
        quadratic.new_tensor([counts.sum()]), quadratic.new_zeros(1, dim, dim), quadratic
    )


def solve_mllt(statistics: RowStatistics) -> AffineTransform | None:
    """The best transform without an offset; None if the frames do not determine one."""
    dim = statistics.linear.shape[1]
    (matrix,), (valid,) = solve(statistics, torch.eye(dim, dtype=torch.float64)[None])
    return AffineTransform(np.pad(matrix.numpy(), ((0, 0), (0, 1)))) if valid else None


def solve(statistics: RowStatistics, start: Tensor) -> tuple[Tensor, Tensor]:
    """Climb from `start`, (problems, rows, columns), until a pass over the rows gains little.

    Gives the matrices, and (problems,) whether the frames determine each.
    """
    count, rows = statistics.count, start.shape[1]
    inverses, valid = _inverted(statistics.quadratic)
    centres = (inverses * statistics.linear[:, :, None]).sum(3)
    inverse = torch.linalg.inv_ex(start[..., :rows]).inverse
    # With the problems last, every step is a few operations on long vectors.
    centres, inverse, matrix = (
        each.movedim(0, -1).contiguous() for each in (centres, inverse, start)
    )
    inverses, matrix = inverses[:, :, :rows].movedim(0, -1).contiguous(), matrix.clone()
    moving, log_determinant = valid.clone(), torch.zeros_like(count)
    before = torch.full_like(count, -torch.inf)
    for _ in range(MAX_PASSES):
        earlier, misfit = matrix.clone(), torch.zeros_like(count)
        for row in range(rows):
            cofactors = inverse[:, row, None].clone()
            direction = (inverses[row] * cofactors).sum(0)
            curvature = (direction[:rows] * cofactors[:, 0]).sum(0)
            slope = (centres[row, :rows] * cofactors[:, 0]).sum(0)
            # The determinant is multiplied by a root of r² - slope r - curvature count = 0. The
            # positive one keeps its sign: a mirrored feature is no speaker's accent.
            ratio = (slope + (slope * slope + 4 * curvature * count).sqrt()) / 2
            stretch = count / ratio
            updated = centres[row].addcmul(direction, stretch)
            change = ((updated - matrix[row])[:rows, None] * inverse).sum(0)
            inverse.addcmul_(cofactors, change / ratio, value=-1)
            matrix[row] = updated
            log_determinant += ratio.log()
            misfit += stretch * stretch * curvature
        # A problem that has stopped stays as it was, so no answer depends on the other problems.
        matrix = torch.where(moving, matrix, earlier)
        objective = count * log_determinant - misfit / 2
        moving &= objective - before >= MIN_GAIN_PER_FRAME * count
        before = objective
        if not moving.any():
            break
    return matrix.movedim(-1, 0), valid


def _inverted(quadratic: Tensor) -> tuple[Tensor, Tensor]:
    """The inverses, and (problems,) whether all of a problem's are well conditioned."""
    inverses, failures = torch.linalg.inv_ex(quadratic)
    # For a matrix scaled to a unit diagonal, the inverse's trace is about the condition number.
    scales = quadratic.diagonal(0, 2, 3)
    traces = (scales * inverses.diagonal(0, 2, 3)).abs().sum(2)
    return inverses, ((failures == 0) & (scales > 0).all(2) & (traces < MAX_CONDITION)).all(1)


def _weighted_squares(values: Tensor, weights: Tensor) -> Tensor:
    """(..., pairs, rows): the upper triangle of the sum of weight * x x', for each row of W.

    values: (..., columns, frames). weights: (..., frames, rows).
    """
    *problems, columns, frames = values.shape
    pairs = values.new_empty(*problems, columns * (columns + 1) // 2, frames)
    for first, part in enumerate(pairs.split(list(range(columns, 0, -1)), -2)):
        torch.mul(values[..., first:, :], values[..., first, None, :], out=part)
    return pairs @ weights


def _symmetric(upper: Tensor, columns: int) -> Tensor:
    """From (problems, pairs, rows) to (problems, rows, columns, columns)."""
    places = np.zeros((columns, columns), np.int64)
    places[np.triu_indices(columns)] = np.arange(upper.shape[1])
    return upper.mT[..., upload(np.maximum(places, places.T), upper.device)]
