"""Gaussians and frames in 16-bit integers, which a processor multiplies twice as fast as floats.

A frame x is standardised to z, and each of its dimensions gives a pair (z, z * z). A Gaussian has
a pair of weights for each. Every frame and every Gaussian is rounded to multiples of a *step* of
its own, so chosen that no dot product of two of them can overflow 32 bits. The error of a score
is then known beforehand: its standard deviation is at most LONGEST / sqrt(6) times both steps.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from beerlike.core.kernels.compile import inlined
from beerlike.core.kernels.cpu.simd import (
    HAS_AVX2,
    LANES,
    fma,
    from_integers,
    item,
    lane_max,
    load,
    maximum,
    paired,
    rounded,
    splat,
    square_root,
    store,
)

# Frames are rounded and scored this many at a time.
TILE = 2 * LANES
# The most steps in one number, and in the length of a whole vector. The latter is just below the
# root of 2**31, which leaves room for what rounding adds.
LARGEST, LONGEST = 32_767.0, 46_000.0


class Rounded(NamedTuple):
    """Gaussians whose score at z is `steps` times the dot product of their pairs, plus `constants`.

    pairs: (gaussians, dim), each two int16 in the place of a float32.
    centre, stretch: (dim,), by which z is (x - centre) * stretch.
    limit: the largest product of a frame's step and a Gaussian's at which the pairs may be used.
    """

    pairs: np.ndarray
    steps: np.ndarray
    constants: np.ndarray
    centre: np.ndarray
    stretch: np.ndarray
    limit: float


def round_gaussians(weights: np.ndarray, error: float) -> Rounded:
    """Round (gaussians, 2 * dim + 1) weights, for scores that deviate by at most `error` nats."""
    linear, square = np.split(weights[:, :-1].astype(np.float64), 2, axis=1)
    if not (error > 0 and HAS_AVX2 and np.isfinite(weights).all() and (square < 0).all()):
        nothing = np.zeros(0, np.float32)
        steps = np.zeros(len(weights), np.float32)
        return Rounded(nothing.reshape(0, 0), steps, steps, nothing, nothing, 0.0)
    variances = -0.5 / square
    means = linear * variances
    centre = means.mean(0).astype(np.float32)
    stretch = ((means.var(0) + np.median(variances, 0)) ** -0.5).astype(np.float32)
    constants = weights[:, -1] + ((linear + square * centre) * centre).sum(1)
    pairs = np.stack([(linear + 2 * square * centre) / stretch, square / stretch**2], 2)
    steps = np.maximum(
        np.abs(pairs).max((1, 2)) / LARGEST, np.linalg.norm(pairs, axis=(1, 2)) / LONGEST
    )
    whole = np.rint(pairs / steps[:, None, None]).astype(np.int16).reshape(len(weights), -1)
    floats = steps.astype(np.float32), constants.astype(np.float32), centre, stretch
    return Rounded(whole.view(np.float32), *floats, error * math.sqrt(6) / LONGEST)


@inlined
def round_tile(gaussians: Rounded, tile: np.ndarray, to: int) -> Any:
    """Write the pairs of the frames whose x opens `tile`, a row a dimension, from offset `to` on.

    Returns the frames' steps, and the step below which a Gaussian's pairs may be used on them.
    """
    peak, length = splat(1.0, TILE), splat(0.0, TILE)
    for term in range(len(gaussians.centre)):
        value = _standardised(gaussians, tile, term)
        square = value * value
        peak, length = maximum(square, peak), fma(square, square + 1.0, length)
    steps = maximum(peak * (1 / LARGEST), square_root(length) * (1 / LONGEST))
    per_step = 1.0 / steps
    for term in range(len(gaussians.centre)):
        value = _standardised(gaussians, tile, term)
        first = value * per_step
        store(tile, to + term * TILE, paired(rounded(first), rounded(first * value)))
    return steps, gaussians.limit / lane_max(steps)


@inlined
def _standardised(gaussians: Rounded, tile: np.ndarray, term: int) -> Any:
    centred = load(tile, term * TILE, TILE) - item(gaussians.centre, term)
    return centred * item(gaussians.stretch, term)


@inlined
def restored(gaussians: Rounded, gaussian: int, sums: Any, steps: Any) -> Any:
    """A Gaussian's scores in nats, from its dot products with frames that have these steps."""
    scaled = from_integers(sums) * steps
    return fma(scaled, item(gaussians.steps, gaussian), item(gaussians.constants, gaussian))
