"""From a filled trellis back to posteriors, or to the best path.

Posterior mass starts at the end and flows back: each node shares its mass among its arcs in
proportion to what they brought it. That needs neither the emissions nor backward probabilities,
and it visits only the few nodes that hold any mass.
"""

import math
from typing import Any

import numpy as np

from beerlike.kernels.compile import bare_kernel, inlined
from beerlike.kernels.cpu.extended import LN2, NEGLIGIBLE, power_of_two
from beerlike.kernels.cpu.forward import gather_sources, hub_term, inflow, strip_term
from beerlike.kernels.cpu.plan import Layout
from beerlike.kernels.cpu.simd import (
    LANES,
    add_to_doubles,
    item,
    keep_above,
    lane_sum,
    lanes_above,
    load,
    lowest_bit,
    maximum,
    splat,
    store,
)
from beerlike.kernels.cpu.slots import FIRST_CELL, FIRST_SLOT, FIRST_SOURCE, NODES, SOURCES


@bare_kernel
def backward(
    layout: Layout,
    trellis: np.ndarray,
    tolerance: float,
    pdfs: np.ndarray,
    posteriors: np.ndarray,
    frame_step: int,
    pdf_step: int,
    counts: np.ndarray,
    scratch: np.ndarray,
) -> None:
    """Add to posteriors[frame * frame_step + pdf * pdf_step] and to the float64 counts of cells.

    A node with less than its share of `tolerance` is dropped, and the frame scaled back to one.
    """
    slots, emitting, frames = layout.slots, layout.emitting, len(trellis) - 1
    least = np.float32(max(tolerance / slots, NEGLIGIBLE))
    # Rows of scratch: the masses now and a frame earlier, in turn; the first four serve the hubs.
    now, earlier, nothing = 4, 5, splat(0.0, LANES)
    for slot in range(0, slots, LANES):
        store(scratch, now * scratch.shape[1] + slot, nothing)
    scratch[now, slots - LANES] = 1
    for time in range(frames, -1, -1):
        row, masses = time * 2 * slots, now * scratch.shape[1]
        for stage in range(len(layout.stages) - 1 - (time < frames), -1, -1):
            if layout.stages[stage, SOURCES]:
                _share_hubs(layout, stage, trellis, row, least, now, counts, scratch)
                continue
            first = layout.stages[stage, FIRST_SLOT]
            for slot in range(first, first + layout.stages[stage, NODES], LANES):
                mass = keep_above(load(scratch, masses + slot, LANES), least)
                if lanes_above(mass, 0.0):
                    _share_block(layout, trellis, row, slot, mass, now, counts, scratch)
        if time == 0:
            break
        kept = nothing
        for slot in range(0, emitting, LANES):
            kept = kept + keep_above(load(scratch, masses + slot, LANES), least)
        for slot in range(0, slots, LANES):
            store(scratch, earlier * scratch.shape[1] + slot, nothing)
        factor = np.float32(1) / lane_sum(kept)
        for slot in range(0, emitting, LANES):
            active = lanes_above(load(scratch, masses + slot, LANES), least)
            if not active:
                continue
            mass = keep_above(load(scratch, masses + slot, LANES), least) * factor
            _share_block(layout, trellis, row - 2 * slots, slot, mass, earlier, counts, scratch)
            while active:
                held = slot + lowest_bit(active)
                active &= active - 1
                at = (time - 1) * frame_step + item(pdfs, held) * pdf_step
                posteriors[np.uint64(at)] += item(scratch, masses + held) * factor
        now, earlier = earlier, now


@inlined
def _share_block(
    layout: Layout,
    trellis: np.ndarray,
    row: int,
    slot: int,
    mass: Any,
    into: int,
    counts: np.ndarray,
    scratch: np.ndarray,
) -> None:
    total, top = inflow(layout, trellis, row, slot, False)
    share = mass / total
    for strip in range(item(layout.strips, slot >> 3), item(layout.strips, (slot >> 3) + 1)):
        mantissa, exponent = strip_term(layout, trellis, row, strip, False)
        flow = keep_above(mantissa * power_of_two(exponent - top) * share, NEGLIGIBLE)
        add_to_doubles(counts, strip * LANES, flow)
        store(scratch, 0, flow)
        flowing, window = lanes_above(flow, 0.0), item(layout.windows, strip)
        while flowing:
            lane = lowest_bit(flowing)
            flowing &= flowing - 1
            source = window + item(layout.lanes, strip * LANES + lane)
            scratch[np.uint64(into), np.uint64(source)] += item(scratch, lane)


@inlined
def _share_hubs(
    layout: Layout,
    stage: int,
    trellis: np.ndarray,
    row: int,
    least: float,
    now: int,
    counts: np.ndarray,
    scratch: np.ndarray,
) -> None:
    first, sources = layout.stages[stage, FIRST_SLOT], layout.stages[stage, SOURCES]
    flows, gathered = 2 * scratch.shape[1], False
    for block in range(first, first + layout.stages[stage, NODES], LANES):
        active = lanes_above(load(scratch, now * scratch.shape[1] + block, LANES), least)
        if active and not gathered:
            gathered = True
            gather_sources(layout, stage, trellis, row, scratch)
            for source in range(0, sources, LANES):
                store(scratch, flows + source, splat(0.0, LANES))
        while active:
            slot = block + lowest_bit(active)
            active &= active - 1
            cell = layout.stages[stage, FIRST_CELL] + (slot - first) * sources
            share = scratch[now, slot] / item(trellis, row + slot)
            top = item(trellis, row + layout.slots + slot)
            for source in range(0, sources, LANES):
                mantissa, exponent = hub_term(layout, scratch, cell, source)
                # Exponents beyond 2**24 are rounded, which can lift a term above its sum.
                factor = power_of_two(0.0 - maximum(0.0, top - exponent))
                flow = keep_above(mantissa * factor * share, NEGLIGIBLE)
                add_to_doubles(counts, cell + source, flow)
                store(scratch, flows + source, load(scratch, flows + source, LANES) + flow)
    for source in range(sources if gathered else 0):
        slot = item(layout.hub_sources, layout.stages[stage, FIRST_SOURCE] + source)
        scratch[np.uint64(now), np.uint64(slot)] += item(scratch, flows + source)


@bare_kernel
def backtrace(
    trellis: np.ndarray,
    emitting: int,
    entering: np.ndarray,
    sources: np.ndarray,
    log_weights: np.ndarray,
    chosen: np.ndarray,
) -> None:
    """Write the arc by which the best path enters each frame's node, counted as in `sources`."""
    time, slot = len(trellis) - 1, trellis.shape[2] - LANES
    while time > 0:
        emits = slot < emitting
        time -= emits
        winner, best = entering[slot], -np.inf
        for arc in range(entering[slot], entering[slot + 1]):
            score = trellis[time, 1, sources[arc]] * LN2 + log_weights[arc]
            if score + LN2 >= best:
                score += math.log(np.float64(trellis[time, 0, sources[arc]]))
                if score > best:
                    winner, best = arc, score
        if emits:
            chosen[time] = winner
        slot = sources[winner]
