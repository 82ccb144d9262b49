"""The Triton kernels. One program takes one utterance through all its frames.

Scores are logarithms in float64, so that a path far below the best keeps its digits; only their
differences go through exp and log, in float32. Nothing is summed in a varying order.
"""

import triton
import triton.language as tl

# What a sweep computes: forward sums, forward maxima with back-pointers, or backward sums with
# the posteriors and counts.
FORWARD, BEST, BACKWARD = tl.constexpr(0), tl.constexpr(1), tl.constexpr(2)
# A stage whose nodes have more arcs than this is wide, and goes by tiles of few nodes.
NARROW = tl.constexpr(8)
# Nodes that share a pdf add up their posteriors as integers, for which order does not matter.
FIXED_POINT = tl.constexpr(2.0**60)
NOTHING = tl.constexpr(float("-inf"))


@triton.jit
def sweep(
    utterances: tl.tensor,
    stages: tl.tensor,
    nodes: tl.tensor,
    arcs: tl.tensor,
    weights: tl.tensor,
    log_likelihoods: tl.tensor,
    pdf_count: tl.tensor,
    alphas: tl.tensor,
    betas: tl.tensor,
    pointers: tl.tensor,
    scores: tl.tensor,
    posteriors: tl.tensor,
    counts: tl.tensor,
    MODE: tl.constexpr,
) -> None:
    """The first five tables are described in `schedule`. `scores` starts as zeros.

    alphas, pointers: (frames + 1, nodes) for each utterance. betas: (2, nodes) for each, used in
    turn; they include the node's own emission, and are relative to the log-partition.
    """
    own = utterances + tl.program_id(0) * 10
    frames, first_frame, size = tl.load(own), tl.load(own + 1), tl.load(own + 2)
    start, end = tl.load(own + 3), tl.load(own + 4)
    alphas, pointers = alphas + tl.load(own + 5), pointers + tl.load(own + 5)
    betas, counts = betas + tl.load(own + 6), counts + tl.load(own + 7)
    score = scores + tl.program_id(0)
    seed, steps = -tl.load(score), frames + 1
    if MODE == BACKWARD:
        steps = tl.where(tl.abs(seed) < -NOTHING, steps, 0)
    tl.debug_barrier()
    step = frames * 0
    while step < steps:
        if MODE == BACKWARD:
            time, origin = frames - step, end
            now, lagged = betas + (step % 2) * size, betas + (1 - step % 2) * size
        else:
            time, origin = step, start
            now, lagged = alphas + step * size, alphas + (step - 1) * size
        frame = (first_frame + time - 1) * pdf_count
        tables = (nodes, arcs, weights, log_likelihoods + frame, posteriors + frame, counts, score)
        rows = (now, lagged, alphas + time * size, pointers + time * size)
        moment = (step, time, origin, seed)
        stage, stop = tl.load(own + 8), tl.load(own + 9)
        while stage < stop:
            if tl.load(stages + stage * 3 + 2) > NARROW:
                _settle(stages + stage * 3, tables, rows, moment, MODE, 8, 64)
            else:
                _settle(stages + stage * 3, tables, rows, moment, MODE, 128, 4)
            tl.debug_barrier()  # The next stage reads what other threads have written.
            stage += 1
        step += 1
    if MODE != BACKWARD:
        tl.atomic_add(score, tl.load(alphas + frames * size + end))


@triton.jit
def _settle(
    stage: tl.tensor,
    tables: tl.tuple,
    rows: tl.tuple,
    moment: tl.tuple,
    MODE: tl.constexpr,
    NODES: tl.constexpr,
    ARCS: tl.constexpr,
) -> None:
    """Score the nodes of one stage at one time, in tiles of NODES by ARCS."""
    nodes, arcs, weights, emissions, posteriors, counts, score = tables
    now, lagged, alphas, pointers = rows
    step, time, origin, seed = moment
    first, stop, degree = tl.load(stage), tl.load(stage + 1), tl.load(stage + 2)
    while first < stop:
        places = first + tl.arange(0, NODES)
        inside = places < stop
        node = tl.load(nodes + places * 4, inside, 0)
        pdf = tl.load(nodes + places * 4 + 1, inside, -1)
        first_arc = tl.load(nodes + places * 4 + 2, inside, 0)
        stop_arc = tl.load(nodes + places * 4 + 3, inside, 0)
        if MODE == BACKWARD:
            alpha = tl.load(alphas + node, inside, NOTHING)
        seeded = inside & (node == tl.where(step == 0, origin, -1))
        top = tl.where(seeded, seed, NOTHING)
        total, winner = seeded.to(tl.float32), first_arc
        done = degree * 0
        while done < degree:
            arc = first_arc[:, None] + done + tl.arange(0, ARCS)[None, :]
            real = arc < stop_arc[:, None]
            other = tl.load(arcs + arc * 3, real, 0)
            lag = tl.load(arcs + arc * 3 + 1, real, 0)
            neighbours = tl.where(lag > 0, lagged + other, now + other)
            terms = tl.load(neighbours, real & (lag <= step), NOTHING)
            terms += tl.load(weights + arc, real, 0.0)
            largest = tl.max(terms, 1)
            higher = tl.maximum(top, largest)
            if MODE == BEST:
                best = tl.max(tl.where(real & (terms == largest[:, None]), arc, 0), 1)
                winner = tl.where(largest > top, best, winner)
            else:
                base = tl.where(higher > NOTHING, higher, 0.0)
                total *= tl.exp((top - base).to(tl.float32))
                total += tl.sum(tl.exp((terms - base[:, None]).to(tl.float32)), 1)
            if MODE == BACKWARD:
                flow = tl.exp((alpha[:, None] + terms).to(tl.float32))
                number = tl.load(arcs + arc * 3 + 2, real, 0)
                tl.atomic_add(counts + number, flow.to(tl.float64), flow > 0, sem="relaxed")
            top = higher
            done += ARCS
        emits = (pdf + 1) * time > 0  # A node with a pdf, and a time with a frame.
        emission = tl.load(emissions + pdf, emits, 0.0)
        if MODE == BEST:
            tl.store(pointers + node, winner, inside)
        else:
            top += tl.log(tl.maximum(total, 1.0)).to(tl.float64)
        if MODE == BACKWARD:
            mass = tl.exp((alpha + top).to(tl.float32)) * FIXED_POINT
            tl.atomic_add(posteriors + pdf, mass.to(tl.int64), emits & (mass >= 1), sem="relaxed")
        else:
            invalid = (emission != emission) | (emission == -NOTHING)
            tl.store(score + node * 0, float("nan"), invalid)
        tl.store(now + node, top + emission.to(tl.float64), inside)
        first += NODES


@triton.jit
def backtrace(
    utterances: tl.tensor,
    arcs: tl.tensor,
    pointers: tl.tensor,
    scores: tl.tensor,
    path_nodes: tl.tensor,
    path_arcs: tl.tensor,
) -> None:
    """Follow the pointers of a BEST sweep from the end."""
    own = utterances + tl.program_id(0) * 10
    first_frame, size, node = tl.load(own + 1), tl.load(own + 2), tl.load(own + 4)
    pointers += tl.load(own + 5)
    time = tl.where(tl.abs(tl.load(scores + tl.program_id(0))) < -NOTHING, tl.load(own), 0)
    while time > 0:
        arc = arcs + tl.load(pointers + time * size + node).to(tl.int64) * 3
        lag = tl.load(arc + 1)
        tl.store(path_nodes + first_frame + time - 1, node, lag > 0)
        tl.store(path_arcs + first_frame + time - 1, tl.load(arc + 2), lag > 0)
        node = tl.load(arc).to(tl.int64)
        time -= lag
