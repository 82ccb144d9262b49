"""Score mixtures and gather their statistics, a tile of frames at a time.

Vector lanes run across frames and the weights are broadcast, so that mixtures of any sizes, and
any subset of them, are scored without packing or padding.
"""

from typing import Any, NamedTuple

import numpy as np

from beerlike.core.kernels.compile import bare_kernel, inlined
from beerlike.core.kernels.cpu.extended import NEGLIGIBLE, log, relative_exp
from beerlike.core.kernels.cpu.rounding import TILE, Rounded, restored, round_tile
from beerlike.core.kernels.cpu.simd import (
    SQUARE,
    add_pair_products,
    add_to_doubles,
    fma,
    item,
    lanes_above,
    load,
    lowest_bit,
    maximum,
    splat,
    store,
    transpose_square,
)

# TILE frames by GROUP Gaussians fill twelve registers, of which AVX2 has sixteen.
GROUP = 6
# Statistics are summed in registers, SPAN columns and at most STRETCH frames at a time.
RUN = 16
SPAN = 5 * RUN
STRETCH = 512


class Selected(NamedTuple):
    """All the mixtures, and those of them that are to be scored.

    weights: (gaussians, 2 * dim + 1). rounded: the same, for wherever 16 bits are precise enough.
    pdf_offsets: (pdfs + 1,) each pdf's rows of the weights.
    gaussians: the rows to score, padded to whole groups. offsets: each mixture's part of them.
    scored_at: (pdfs,) where each pdf's Gaussians start among those, or -1.
    """

    weights: np.ndarray
    rounded: Rounded
    pdf_offsets: np.ndarray
    gaussians: np.ndarray
    offsets: np.ndarray
    scored_at: np.ndarray


class Scores(NamedTuple):
    """What `score` writes. Its frames are whole tiles, and may be more than the utterance has.

    statistics: (frames, width), [x, x * x, 1] padded to whole spans.
    log_likelihoods: (frames, mixtures padded to LANES).
    shares: (tiles, gaussians, TILE), each Gaussian's density relative to the best of its mixture.
        With one tile only, it is scratch.
    scratch: (2 * width + 2 * padded mixtures, TILE).
    """

    statistics: np.ndarray
    log_likelihoods: np.ndarray
    shares: np.ndarray
    scratch: np.ndarray


@bare_kernel
def score(features: np.ndarray, mixtures: Selected, scale: float, scores: Scores) -> None:
    """Write scale * each frame's log-likelihoods; or all NaN, if any feature is not finite."""
    weights, rounded, _, gaussians, offsets, _ = mixtures
    statistics, log_likelihoods, shares, scratch = scores
    frames, width = len(features) + -len(features) % TILE, statistics.shape[1]
    if not _expand(features, statistics[:frames]):
        log_likelihoods[:frames] = np.nan
        return
    columns = log_likelihoods.shape[1]
    pairs, totals, sums = width * TILE, 2 * width * TILE, (2 * width + columns) * TILE
    for first in range(0, frames, TILE):
        for frame in range(0, TILE, SQUARE):
            for term in range(0, weights.shape[1], SQUARE):
                start = (first + frame) * width + term
                transpose_square(statistics, start, width, scratch, term * TILE + frame, TILE)
        steps, widest = round_tile(rounded, scratch, pairs)
        tile = min(first // TILE, len(shares) - 1) * len(gaussians) * TILE
        mixture = 0
        for group in range(0, len(gaussians), GROUP):
            to = tile + group * TILE
            if _coarsest(rounded, gaussians, group) < widest:
                _products(scratch, pairs, rounded.pairs, gaussians, group, shares, to, True)
                for member in range(GROUP):
                    at, gaussian = to + member * TILE, item(gaussians, group + member)
                    store(shares, at, restored(rounded, gaussian, load(shares, at, TILE), steps))
            else:
                _products(scratch, 0, weights, gaussians, group, shares, to, False)
            while mixture + 1 < len(offsets) and item(offsets, mixture + 1) <= group + GROUP:
                start = tile + item(offsets, mixture) * TILE
                top, total = _sum_exp(shares, start, tile + item(offsets, mixture + 1) * TILE)
                store(scratch, totals + mixture * TILE, top)
                store(scratch, sums + mixture * TILE, total)
                mixture += 1
        for at in range(0, mixture * TILE, TILE):
            total = load(scratch, totals + at, TILE) + log(load(scratch, sums + at, TILE))
            store(scratch, totals + at, total * scale)
        for frame in range(0, TILE, SQUARE):
            for column in range(0, columns, SQUARE):
                start, to = totals + column * TILE + frame, (first + frame) * columns + column
                transpose_square(scratch, start, TILE, log_likelihoods, to, columns)


@inlined
def _coarsest(rounded: Rounded, gaussians: np.ndarray, group: int) -> np.float32:
    step = np.float32(0)
    for member in range(group, group + GROUP):
        step = max(step, item(rounded.steps, item(gaussians, member)))
    return step


@inlined
def _products(
    tile: np.ndarray,
    first: int,
    weights: np.ndarray,
    gaussians: np.ndarray,
    group: int,
    out: np.ndarray,
    to: int,
    in_pairs: bool,
) -> None:
    """The tile's rows, from the offset `first` on, times the weights of a group of Gaussians."""
    terms = weights.shape[1]
    row0, row1 = item(gaussians, group) * terms, item(gaussians, group + 1) * terms
    row2, row3 = item(gaussians, group + 2) * terms, item(gaussians, group + 3) * terms
    row4, row5 = item(gaussians, group + 4) * terms, item(gaussians, group + 5) * terms
    sum0 = sum1 = sum2 = sum3 = sum4 = sum5 = splat(0.0, TILE)
    for term in range(terms):
        values = load(tile, first + term * TILE, TILE)
        sum0 = _add_product(values, item(weights, row0 + term), sum0, in_pairs)
        sum1 = _add_product(values, item(weights, row1 + term), sum1, in_pairs)
        sum2 = _add_product(values, item(weights, row2 + term), sum2, in_pairs)
        sum3 = _add_product(values, item(weights, row3 + term), sum3, in_pairs)
        sum4 = _add_product(values, item(weights, row4 + term), sum4, in_pairs)
        sum5 = _add_product(values, item(weights, row5 + term), sum5, in_pairs)
    store(out, to, sum0)
    store(out, to + TILE, sum1)
    store(out, to + 2 * TILE, sum2)
    store(out, to + 3 * TILE, sum3)
    store(out, to + 4 * TILE, sum4)
    store(out, to + 5 * TILE, sum5)


@inlined
def _add_product(values: Any, weight: float, total: Any, in_pairs: bool) -> Any:
    return add_pair_products(values, weight, total) if in_pairs else fma(values, weight, total)


@inlined
def _sum_exp(scores: np.ndarray, start: int, stop: int) -> Any:
    """Turn the scores into densities relative to the largest; return that, and their sum."""
    top = load(scores, start, TILE)
    for at in range(start + TILE, stop, TILE):
        top = maximum(load(scores, at, TILE), top)
    total = splat(0.0, TILE)
    for at in range(start, stop, TILE):
        density = relative_exp(load(scores, at, TILE) - top)
        store(scores, at, density)
        total = total + density
    return top, total


@inlined
def add_statistics(
    scores: Scores,
    length: int,
    posteriors: np.ndarray,
    mixtures: Selected,
    tolerance: float,
    totals: np.ndarray,
    frames: np.ndarray,
    scratch: np.ndarray,
) -> None:
    """Add posterior * statistics to the (gaussians, width) float64 totals, where it counts.

    posteriors: (pdfs, length), for a length of whole tiles.
    frames: (3, STRETCH) integer scratch. scratch: (2, STRETCH).
    """
    statistics, shares, width = scores.statistics, scores.shares, scores.statistics.shape[1]
    offsets, scored_at = mixtures.pdf_offsets, mixtures.scored_at
    least = np.float32(max(tolerance / len(totals), NEGLIGIBLE))
    for first in range(0, length, STRETCH):
        for pdf in range(len(scored_at)):
            if scored_at[pdf] < 0:
                continue
            size, held = offsets[pdf + 1] - offsets[pdf], np.uint64(0)
            for tile in range(first, min(first + STRETCH, length), TILE):
                mass = load(posteriors, pdf * length + tile, TILE)
                active = lanes_above(mass, least)
                if not active:
                    continue
                start = tile * shares.shape[1] + scored_at[pdf] * TILE
                total = load(shares, start, TILE)
                for component in range(1, size):
                    total = total + load(shares, start + component * TILE, TILE)
                store(scratch, STRETCH, mass / total)
                while active:
                    lane = lowest_bit(active)
                    active &= active - 1
                    frames[0, held], frames[1, held] = (tile + lane) * width, start + lane
                    scratch[0, held] = item(scratch, STRETCH + lane)
                    held += np.uint64(1)
            for component in range(size if held else 0):
                count = np.uint64(0)
                for entry in range(np.int64(held)):
                    at = item(frames, STRETCH + entry) + component * TILE
                    weight = item(scratch, entry) * item(shares, at)
                    frames[2, count], scratch[1, count] = item(frames, entry), weight
                    count += np.uint64(weight > least)
                for column in range(0, width if count else 0, SPAN):
                    to = (offsets[pdf] + component) * width + column
                    _add_span(statistics, column, frames, scratch, np.int64(count), totals, to)


@inlined
def _add_span(
    statistics: np.ndarray,
    column: int,
    frames: np.ndarray,
    weights: np.ndarray,
    count: int,
    totals: np.ndarray,
    to: int,
) -> None:
    sum0 = sum1 = sum2 = sum3 = sum4 = splat(0.0, RUN)
    for entry in range(count):
        at, weight = item(frames, 2 * STRETCH + entry) + column, item(weights, STRETCH + entry)
        sum0 = fma(load(statistics, at, RUN), weight, sum0)
        sum1 = fma(load(statistics, at + RUN, RUN), weight, sum1)
        sum2 = fma(load(statistics, at + 2 * RUN, RUN), weight, sum2)
        sum3 = fma(load(statistics, at + 3 * RUN, RUN), weight, sum3)
        sum4 = fma(load(statistics, at + 4 * RUN, RUN), weight, sum4)
    add_to_doubles(totals, to, sum0)
    add_to_doubles(totals, to + RUN, sum1)
    add_to_doubles(totals, to + 2 * RUN, sum2)
    add_to_doubles(totals, to + 3 * RUN, sum3)
    add_to_doubles(totals, to + 4 * RUN, sum4)


@inlined
def _expand(features: np.ndarray, statistics: np.ndarray) -> bool:
    """Write [x, x * x, 1] and zeros to fill the array. False if any of it is not finite."""
    frames, dim = features.shape
    for at in range(0, statistics.size, RUN):
        store(statistics, at, splat(0.0, RUN))
    invalid = np.float32(0)
    for frame in range(frames):
        row = statistics[frame]
        for term in range(dim):
            value = item(features, frame * dim + term)
            row[np.uint64(term)], row[np.uint64(dim + term)] = value, value * value
            invalid += value * value * np.float32(0)
        row[2 * dim] = 1
    return invalid == 0
