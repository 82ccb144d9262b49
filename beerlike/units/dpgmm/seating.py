"""Give frames to full-covariance clusters one at a time, with the parameters integrated out.

A frame is y = [x, 1], in coordinates where the Normal-Inverse-Wishart prior has mean 0, the weight
of one frame and a unit scatter. A cluster's factor in p(frames, partition) then depends only on its
count n and on its Gram matrix A = I + Σ yy':

    log factor = constants[n] - powers[n] · log|A|

A frame that joins multiplies |A| by 1 + y'A⁻¹y, so each cluster keeps A⁻¹ and log|A|.
"""

import math
from typing import NamedTuple, Self

import numpy as np

from beerlike.core.kernels.compile import bare_kernel, inlined

NEGLIGIBLE = -40.0
"""A choice this many nats below the best adds nothing to a sum in double precision."""


class Factors(NamedTuple):
    """The terms of a cluster's log factor, for each count from 0. Both are (frames + 1,).

    The powers rise by 1/2 with each frame.
    """

    constants: np.ndarray
    powers: np.ndarray


class Clusters(NamedTuple):
    """The state of some clusters, which the kernels change in place. A count may be 0.

    counts, log_determinants: (clusters,). inverses: (clusters, size), the lower triangle of each
    A⁻¹, row after row. The rest is room to work in.
    """

    counts: np.ndarray
    log_determinants: np.ndarray
    inverses: np.ndarray
    weights: np.ndarray
    products: np.ndarray
    solved: np.ndarray

    @classmethod
    def of(cls, grams: np.ndarray) -> Self:
        """grams: (clusters, width, width)."""
        count, width, _ = grams.shape
        counts = grams[:, -1, -1].astype(np.int64) - 1
        lower = np.tri(width, dtype=bool).ravel()
        inverses = np.linalg.inv(grams).reshape(count, -1).compress(lower, axis=1)
        room = np.empty(count), np.empty_like(inverses[0]), np.empty(width)
        return cls(counts, np.linalg.slogdet(grams)[1], inverses, *room)


@bare_kernel
def reseat(
    frames: np.ndarray,
    labels: np.ndarray,
    uniform: np.ndarray,
    clusters: Clusters,
    factors: Factors,
    first: int,
) -> int:
    """Draw each frame's label given all the others, from frame `first` on: Gibbs sampling.

    frames: (frames, width). labels, uniform: (frames,).
    Returns where it stopped: at the end, or at a frame for which no empty cluster is left.
    """
    counts, weights = clusters.counts, clusters.weights
    for index in range(first, len(frames)):
        frame, own = frames[index], labels[index]
        # One empty cluster stands for all: the frame's own, if it is alone there.
        empty = own if counts[own] == 1 else _first_empty(counts)
        if empty < 0:
            return index
        _square(frame, clusters.products)
        best = -math.inf
        for cluster in range(len(counts)):
            weights[cluster] = -math.inf
            if counts[cluster] > 0 or cluster == empty:
                weights[cluster] = _log_gain(clusters, cluster, cluster == own, factors)
                best = max(best, weights[cluster])
        total = 0.0
        for cluster in range(len(counts)):
            if weights[cluster] - best > NEGLIGIBLE:
                total += math.exp(weights[cluster] - best)
            weights[cluster] = total
        drawn = 0
        while weights[drawn] < uniform[index] * total:
            drawn += 1
        if drawn != own:
            _update(clusters, own, frame, -1)
            _update(clusters, drawn, frame, 1)
            labels[index] = drawn
    return len(frames)


@bare_kernel
def allocate(
    frames: np.ndarray, sides: np.ndarray, uniform: np.ndarray, pair: Clusters, factors: Factors
) -> float:
    """Add frames in turn to a pair of clusters, and return the log probability of their sides.

    sides: (frames,). A side that is given as -1 is drawn, by how well each cluster predicts it.
    """
    total = 0.0
    for index in range(len(frames)):
        _square(frames[index], pair.products)
        odds = _log_gain(pair, 1, False, factors) - _log_gain(pair, 0, False, factors)
        log_second = min(odds, 0.0) - math.log1p(math.exp(-abs(odds)))
        if sides[index] < 0:
            sides[index] = math.log(uniform[index]) < log_second
        total += log_second if sides[index] else log_second - odds
        _update(pair, sides[index], frames[index], 1)
    return total


@inlined
def _first_empty(counts: np.ndarray) -> int:
    for cluster in range(len(counts)):
        if counts[cluster] == 0:
            return cluster
    return -1


@inlined
def _square(frame: np.ndarray, products: np.ndarray) -> None:
    """The products whose dot product with a lower triangle is y'A⁻¹y."""
    for row in range(len(frame)):
        line = products[row * (row + 1) // 2 :]
        for column in range(row):
            line[column] = 2 * frame[row] * frame[column]
        line[row] = frame[row] * frame[row]


@inlined
def _log_gain(clusters: Clusters, cluster: int, member: bool, factors: Factors) -> float:
    """log(the cluster's factor with the frame in `products` / its factor without that frame)."""
    inverse, products, leverage = clusters.inverses[cluster], clusters.products, 0.0
    for place in range(len(products)):
        leverage += inverse[place] * products[place]
    others, without = clusters.counts[cluster], clusters.log_determinants[cluster]
    if member:
        growth = -math.log(1 - leverage)
        others, without = others - 1, without - growth
    else:
        growth = math.log(1 + leverage)
    constant = factors.constants[others + 1] - factors.constants[others]
    return constant - without / 2 - factors.powers[others + 1] * growth


@inlined
def _update(clusters: Clusters, cluster: int, frame: np.ndarray, sign: int) -> None:
    """Add a frame (sign 1) or take it away (-1), by the Sherman-Morrison formula."""
    inverse, solved, leverage = clusters.inverses[cluster], clusters.solved, 0.0
    for row in range(len(frame)):
        line, value, total = inverse[row * (row + 1) // 2 :], frame[row], 0.0
        for column in range(row):
            total += line[column] * frame[column]
            solved[column] += line[column] * value
        solved[row] = total + line[row] * value
        leverage += (total + solved[row]) * value
    growth = 1 + sign * leverage
    for row in range(len(frame)):
        line, scale = inverse[row * (row + 1) // 2 :], sign * solved[row] / growth
        for column in range(row + 1):
            line[column] -= scale * solved[column]
    clusters.counts[cluster] += sign
    clusters.log_determinants[cluster] += math.log(growth)
