"""From a filled trellis back to posteriors, or to the best path.

Posterior mass starts at the end and flows back: each node shares its mass among its arcs in
proportion to what they brought it. That needs neither the emissions nor backward probabilities,
and it visits only the few nodes that hold any mass.
"""

import math
from typing import Any

import numpy as np

from beerlike.core.kernels.compile import bare_kernel, inlined
from beerlike.core.kernels.cpu.extended import LN2, NEGLIGIBLE, power_of_two
from beerlike.core.kernels.cpu.forward import (
    ARRIVING,
    MASSES,
    RUNS,
    hub_term,
    inflow,
    mark_runs,
    source_slot,
    strip_term,
    strips_of,
)
from beerlike.core.kernels.cpu.plan import Layout
from beerlike.core.kernels.cpu.simd import (
    LANES,
    add_at,
    add_to_doubles,
    fma,
    item,
    keep_above,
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
    DISTINCT_SOURCES,
    FIRST_CELL,
    FIRST_SLOT,
    NODES,
    ONE_SOURCE,
    SOURCES,
)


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
    masses, arriving = MASSES * scratch.shape[1], ARRIVING * scratch.shape[1]
    nothing = splat(0.0, LANES)
    for slot in range(0, slots + LANES, LANES):
        store(scratch, masses + slot, nothing)
        store(scratch, arriving + slot, nothing)
    mark_runs(pdfs, scratch)
    scratch[MASSES, slots - LANES] = 1
    for time in range(frames, -1, -1):
        row = time * 2 * slots
        for stage in range(len(layout.stages) - 1 - (time < frames), -1, -1):
            if layout.stages[stage, SOURCES]:
                _share_hubs(layout, stage, trellis, row, least, counts, scratch)
                continue
            first = layout.stages[stage, FIRST_SLOT]
            for slot in range(first, first + layout.stages[stage, NODES], LANES):
                mass = keep_above(load(scratch, masses + slot, LANES), least)
                if lanes_above(mass, 0.0):
                    _share_block(layout, trellis, row, slot, mass, masses, counts, scratch)
        if time == 0:
            break
        kept = nothing
        for slot in range(0, emitting, LANES):
            kept = kept + keep_above(load(scratch, masses + slot, LANES), least)
        factor, frame = np.float32(1) / lane_sum(kept), (time - 1) * frame_step
        for slot in range(0, emitting, LANES):
            mass = keep_above(load(scratch, masses + slot, LANES), least) * factor
            store(scratch, masses + slot, mass)
            active = lanes_above(mass, 0.0)
            if not active:
                continue
            if pdf_step == 1 and item(scratch, RUNS * scratch.shape[1] + slot):
                at = frame + item(pdfs, slot)
                store(posteriors, at, load(posteriors, at, LANES) + mass)
            else:
                while active:
                    held = slot + lowest_bit(active)
                    active &= active - 1
                    at = frame + item(pdfs, held) * pdf_step
                    add_at(posteriors, at, item(scratch, masses + held))
            _share_block(layout, trellis, row - 2 * slots, slot, mass, arriving, counts, scratch)
        # Each emitting node now holds what its self-loop brought it.
        for slot in range(0, slots, LANES):
            stayed = load(scratch, masses + slot, LANES) if slot < emitting else nothing
            store(scratch, masses + slot, stayed + load(scratch, arriving + slot, LANES))
            store(scratch, arriving + slot, nothing)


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
    """Add to the sources, from `into` on in scratch. A self-loop's part replaces the mass."""
    total, top = inflow(layout, trellis, row, slot, False)
    share = mass / total
    first, stop = strips_of(layout, slot)
    if slot < layout.emitting:
        flow = _flow(strip_term(layout, trellis, row, first, True), top, share)
        add_to_doubles(counts, first * LANES, flow)
        store(scratch, MASSES * scratch.shape[1] + slot, flow)
        first += 1
    for strip in range(first, stop):
        flow = _flow(strip_term(layout, trellis, row, strip, False), top, share)
        cell, window = strip * LANES, into + item(layout.windows, strip)
        add_to_doubles(counts, cell, flow)
        if item(layout.kinds, strip) == ONE_SOURCE:
            add_at(scratch, window, lane_sum(flow))
        elif item(layout.kinds, strip) == DISTINCT_SOURCES:
            returned = permute(flow, layout.returns, cell)
            read = load(layout.read, cell, LANES)
            store(scratch, window, fma(returned, read, load(scratch, window, LANES)))
        else:
            store(scratch, 0, flow)
            for lane in range(LANES):
                add_at(scratch, window + item(layout.lanes, cell + lane), item(scratch, lane))


@inlined
def _flow(term: Any, top: Any, share: Any) -> Any:
    mantissa, exponent = term
    return keep_above(mantissa * power_of_two(exponent - top) * share, NEGLIGIBLE)


@inlined
def _share_hubs(
    layout: Layout,
    stage: int,
    trellis: np.ndarray,
    row: int,
    least: float,
    counts: np.ndarray,
    scratch: np.ndarray,
) -> None:
    first, sources = layout.stages[stage, FIRST_SLOT], layout.stages[stage, SOURCES]
    masses = MASSES * scratch.shape[1]
    for block in range(first, first + layout.stages[stage, NODES], LANES):
        active = lanes_above(load(scratch, masses + block, LANES), least)
        while active:
            slot = block + lowest_bit(active)
            active &= active - 1
            cell = layout.stages[stage, FIRST_CELL] + (slot - first) * sources
            share = scratch[MASSES, slot] / item(trellis, row + slot)
            top = item(trellis, row + layout.slots + slot)
            for source in range(0, sources, LANES):
                at = source_slot(layout, stage, source)
                mantissa, exponent = hub_term(layout, trellis, row + at, cell + source)
                # Exponents beyond 2**24 are rounded, which can lift a term above its sum.
                factor = power_of_two(0.0 - maximum(0.0, top - exponent))
                flow = keep_above(mantissa * factor * share, NEGLIGIBLE)
                add_to_doubles(counts, cell + source, flow)
                store(scratch, masses + at, load(scratch, masses + at, LANES) + flow)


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
