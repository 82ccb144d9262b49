"""The forward recursion, summing over paths or keeping the best.

A trellis is (frames + 1, 2, slots): for the time before any frame and after each, the mantissas
and then the exponents of the probability of reaching each slot, up to a factor for the row.
"""

import math
from typing import Any

import numpy as np

from beerlike.core.kernels.compile import bare_kernel, inlined
from beerlike.core.kernels.cpu.extended import LN2, LOST_PLACES, normalised, power_of_two, split_exp
from beerlike.core.kernels.cpu.plan import FEWEST_IN_A_PANEL, PANEL, Layout
from beerlike.core.kernels.cpu.simd import (
    LANES,
    fma,
    gather,
    item,
    lane_max,
    lane_sum,
    lanes_above,
    load,
    lowest_bit,
    maximum,
    permute,
    splat,
    store,
)
from beerlike.core.kernels.cpu.slots import (
    FIRST_BLOCK,
    FIRST_CELL,
    FIRST_PANEL,
    FIRST_SLOT,
    NODES,
    SOURCES,
)

# The rows of the recursions' scratch memory, each of slots + PANEL floats. The first three serve
# the hubs: their sources' plain values, and their own sums.
SCRATCH_ROWS = 6
PLAIN, TOTALS, TOPS, RUNS, MASSES, ARRIVING = range(SCRATCH_ROWS)


@bare_kernel
def forward(
    layout: Layout,
    log_likelihoods: np.ndarray,
    columns: np.ndarray,
    best: bool,
    trellis: np.ndarray,
    scratch: np.ndarray,
) -> float:
    """Fill the trellis, and return the log of the sum over paths, or of the `best` one.

    log_likelihoods: (frames, any). columns: (emitting,) int32, the one that each slot reads.
    """
    frames, width = log_likelihoods.shape
    slots, emitting = layout.slots, layout.emitting
    one, zero = splat(1.0, LANES), splat(-np.inf, LANES)
    for slot in range(0, emitting, LANES):
        _put(layout, trellis, slot, one, zero)
    mark_runs(columns, scratch)
    taken_out, shift, invalid = 0.0, np.float32(0), splat(0.0, LANES)
    for time in range(frames + 1):
        row = time * 2 * slots
        _put(layout, trellis, row + emitting, one, zero)
        if time == 0:
            trellis[0, 1, emitting] = 0
        else:
            highest = zero
            for slot in range(0, emitting, LANES):
                if item(scratch, RUNS * scratch.shape[1] + slot):
                    scores = load(log_likelihoods, (time - 1) * width + item(columns, slot), LANES)
                else:
                    scores = gather(log_likelihoods, (time - 1) * width, columns, slot)
                invalid = invalid + maximum(0.0, scores) * 0.0  # Stays 0 but for NaN and +inf.
                emission, emission_exponent = split_exp(scores)
                total, top = inflow(layout, trellis, row - 2 * slots, slot, best)
                mantissa, exponent = normalised(total * emission, top - shift + emission_exponent)
                _put(layout, trellis, row + slot, mantissa, exponent)
                highest = maximum(exponent, highest)
            # Small exponents stay whole numbers in float32, however long the utterance.
            taken_out += float(shift)
            shift = lane_max(highest)
            if shift == -np.inf:
                return -np.inf + lane_sum(invalid)
        # Only the last row needs the last stage, which is the end.
        for stage in range(len(layout.stages) - (time < frames)):
            if layout.stages[stage, SOURCES]:
                _settle_hubs(layout, stage, best, trellis, row, scratch)
                continue
            first = layout.stages[stage, FIRST_SLOT]
            for slot in range(first, first + layout.stages[stage, NODES], LANES):
                total, top = inflow(layout, trellis, row, slot, best)
                mantissa, exponent = normalised(total, top)
                _put(layout, trellis, row + slot, mantissa, exponent)
    end = slots - LANES
    rest = math.log(np.float64(trellis[frames, 0, end])) + lane_sum(invalid)
    return (taken_out + trellis[frames, 1, end]) * LN2 + rest


@inlined
def mark_runs(columns: np.ndarray, scratch: np.ndarray) -> None:
    """At each block's first slot, note whether its columns follow each other."""
    for slot in range(0, len(columns), LANES):
        scratch[RUNS, slot] = 1
        for lane in range(LANES):
            scratch[RUNS, slot] *= columns[slot + lane] == columns[slot] + lane


@inlined
def _put(layout: Layout, trellis: np.ndarray, at: int, mantissa: Any, exponent: Any) -> None:
    store(trellis, at, mantissa)
    store(trellis, at + layout.slots, exponent)


@inlined
def _combine(total: Any, first: Any, second: Any, best: bool) -> Any:
    return maximum(first * second, total) if best else fma(first, second, total)


@inlined
def strips_of(layout: Layout, slot: int) -> tuple[int, int]:
    """The first strip of the block at `slot`, and the one after its last."""
    block = np.uint64(slot) // np.uint64(LANES)
    return item(layout.strips, block), item(layout.strips, block + np.uint64(1))


@inlined
def strip_term(layout: Layout, trellis: np.ndarray, row: int, strip: int, self_loops: bool) -> Any:
    """Source times weight for the arcs of a strip, as mantissas and exponents."""
    window, cell = row + item(layout.windows, strip), strip * LANES
    mantissa, exponent = load(trellis, window, LANES), load(trellis, window + layout.slots, LANES)
    if not self_loops:
        mantissa = permute(mantissa, layout.lanes, cell)
        exponent = permute(exponent, layout.lanes, cell)
    return (
        mantissa * load(layout.mantissas, cell, LANES),
        exponent + load(layout.exponents, cell, LANES),
    )


@inlined
def inflow(layout: Layout, trellis: np.ndarray, row: int, slot: int, best: bool) -> Any:
    """What a block receives from the row at offset `row`, as total * 2**top."""
    first, stop = strips_of(layout, slot)
    total, top = strip_term(layout, trellis, row, first, slot < layout.emitting)
    for strip in range(first + 1, stop):
        mantissa, exponent = strip_term(layout, trellis, row, strip, False)
        higher = maximum(exponent, top)
        total = total * power_of_two(top - higher)
        total, top = _combine(total, mantissa, power_of_two(exponent - higher), best), higher
    return total, top


@inlined
def source_slot(layout: Layout, stage: int, source: int) -> int:
    """The slot of a stage's source, for the first source of a block."""
    block = np.int64(np.uint64(source) // np.uint64(LANES))
    return item(layout.hub_blocks, layout.stages[stage, FIRST_BLOCK] + block)


@inlined
def hub_term(layout: Layout, trellis: np.ndarray, block: int, cell: int) -> Any:
    """Source times weight for the arcs into one hub from the block at that offset."""
    return (
        load(trellis, block, LANES) * load(layout.mantissas, cell, LANES),
        load(trellis, block + layout.slots, LANES) + load(layout.exponents, cell, LANES),
    )


@inlined
def _write_plainly(
    layout: Layout, stage: int, trellis: np.ndarray, row: int, scratch: np.ndarray
) -> float:
    """Write a stage's sources to the scratch, over two to their top exponent; and return that."""
    sources, tops = layout.stages[stage, SOURCES], splat(-np.inf, LANES)
    for source in range(0, sources, LANES):
        block = row + source_slot(layout, stage, source)
        tops = maximum(load(trellis, block + layout.slots, LANES), tops)
    top = lane_max(tops)
    for source in range(0, sources, LANES):
        block = row + source_slot(layout, stage, source)
        factor = power_of_two(load(trellis, block + layout.slots, LANES) - top)
        store(scratch, PLAIN * scratch.shape[1] + source, load(trellis, block, LANES) * factor)
    return top


@inlined
def _settle_hubs(
    layout: Layout, stage: int, best: bool, trellis: np.ndarray, row: int, scratch: np.ndarray
) -> None:
    first, hubs, sources = (
        layout.stages[stage, FIRST_SLOT],
        layout.stages[stage, NODES],
        layout.stages[stage, SOURCES],
    )
    top = (
        _write_plainly(layout, stage, trellis, row, scratch)
        if hubs >= FEWEST_IN_A_PANEL
        else np.float32(0)
    )
    plain, totals, tops = (
        PLAIN * scratch.shape[1],
        TOTALS * scratch.shape[1],
        TOPS * scratch.shape[1],
    )
    for hub in range(0, hubs, PANEL):
        doubtful = (1 << min(PANEL, hubs - hub)) - 1
        total, exponent = splat(1.0, PANEL), splat(-np.inf, PANEL)
        if hubs >= FEWEST_IN_A_PANEL:
            # Plain numbers are off by a few lost places a term. Where that could reach the 24
            # places of the total, the hub is done again below.
            panel = layout.stages[stage, FIRST_PANEL] + hub * (sources + 1)
            total = _product(scratch, plain, sources, layout.panels, panel + PANEL, best)
            exponent = load(layout.panels, panel, PANEL) + top
            doubtful &= ~lanes_above(total, sources * 2.0 ** (26 - LOST_PLACES))
        store(scratch, totals + hub, total)
        store(scratch, tops + hub, exponent)
        while doubtful:
            alone = hub + lowest_bit(doubtful)
            doubtful &= doubtful - 1
            cell = layout.stages[stage, FIRST_CELL] + alone * sources
            scratch[TOTALS, alone], scratch[TOPS, alone] = _one_hub(
                layout, stage, trellis, row, cell, best
            )
    for hub in range(0, hubs, LANES):
        mantissas, exponents = normalised(
            load(scratch, totals + hub, LANES), load(scratch, tops + hub, LANES)
        )
        _put(layout, trellis, row + first + hub, mantissas, exponents)


@inlined
def _product(
    values: np.ndarray, first: int, count: int, panels: np.ndarray, panel: int, best: bool
) -> Any:
    # Four totals, so that no multiply-add waits for the one before it.
    one = two = three = four = splat(0.0, PANEL)
    for source in range(0, count, 4):
        at, weights = first + source, panel + source * PANEL
        one = _combine(one, item(values, at), load(panels, weights, PANEL), best)
        two = _combine(two, item(values, at + 1), load(panels, weights + PANEL, PANEL), best)
        three = _combine(
            three, item(values, at + 2), load(panels, weights + 2 * PANEL, PANEL), best
        )
        four = _combine(four, item(values, at + 3), load(panels, weights + 3 * PANEL, PANEL), best)
    return maximum(maximum(one, two), maximum(three, four)) if best else one + two + (three + four)


@inlined
def _one_hub(
    layout: Layout, stage: int, trellis: np.ndarray, row: int, cell: int, best: bool
) -> Any:
    sources, tops = layout.stages[stage, SOURCES], splat(-np.inf, LANES)
    for source in range(0, sources, LANES):
        block = row + source_slot(layout, stage, source)
        tops = maximum(hub_term(layout, trellis, block, cell + source)[1], tops)
    top, total = lane_max(tops), splat(0.0, LANES)
    for source in range(0, sources, LANES):
        block = row + source_slot(layout, stage, source)
        mantissa, exponent = hub_term(layout, trellis, block, cell + source)
        total = _combine(total, mantissa, power_of_two(exponent - top), best)
    return (lane_max(total) if best else lane_sum(total)), top
