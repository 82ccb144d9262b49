"""The Triton kernels. In a sweep, one program takes one utterance through all its frames.

Scores are logarithms in float64, so that a path far below the best keeps its digits; only their
differences go through exp and log, in float32. Nothing is summed in a varying order.
"""

import triton
import triton.language as tl

# What a sweep computes: forward sums, forward maxima with back-pointers, or backward sums with
# the posteriors.
FORWARD, BEST, BACKWARD = tl.constexpr(0), tl.constexpr(1), tl.constexpr(2)
# The kinds of stage: nodes with few arcs; with many; and with many that all lead to the same
# nodes, as a bigram's do. Each kind goes by tiles of so many nodes and arcs.
NARROW, WIDE, DENSE = tl.constexpr(0), tl.constexpr(1), tl.constexpr(2)
NARROW_NODES, NARROW_ARCS = tl.constexpr(512), tl.constexpr(4)
WIDE_NODES, WIDE_ARCS = tl.constexpr(16), tl.constexpr(128)
DENSE_NODES, DENSE_ARCS = tl.constexpr(128), tl.constexpr(64)
# Left to itself, the assembler takes half of these registers and spills a tile to memory.
SWEEP_OPTIONS = {"num_warps": 16, "maxnreg": 128}
# When a stage is settled: no path is at the start after time 0, or at the end before the last.
ALWAYS, AT_FIRST, AT_LAST = tl.constexpr(0), tl.constexpr(1), tl.constexpr(2)
# A program of `count_arcs` takes this many arcs through an utterance, so many times at once.
COUNTED_ARCS, COUNTED_TIMES = tl.constexpr(128), tl.constexpr(8)
# Nodes that share a pdf add up their posteriors as integers, for which order does not matter.
FIXED_POINT = tl.constexpr(2.0**60)
NOTHING = tl.constexpr(float("-inf"))
UTTERANCE_COLUMNS = tl.constexpr(11)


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
    MODE: tl.constexpr,
) -> None:
    """The first five tables are described in `schedule`. `scores` starts as zeros.

    alphas, betas, pointers: (frames + 1, nodes) for each utterance; the first two start as -inf.
    Betas include the node's own emission, and are relative to the log-partition.
    """
    own = utterances + tl.program_id(0) * UTTERANCE_COLUMNS
    frames, first_frame, size = tl.load(own), tl.load(own + 1), tl.load(own + 2)
    start, end, cells = tl.load(own + 3), tl.load(own + 4), tl.load(own + 5)
    score = scores + tl.program_id(0)
    seed, steps = -tl.load(score), frames + 1
    if MODE == BACKWARD:
        steps = tl.where(tl.abs(seed) < -NOTHING, steps, 0)
    tl.debug_barrier()
    step = frames * 0
    while step < steps:
        if MODE == BACKWARD:
            time, origin = frames - step, end
            now, lag = betas + cells + time * size, size
        else:
            time, origin = step, start
            now, lag = alphas + cells + time * size, -size
        frame = (first_frame + time - 1) * pdf_count
        tables = (nodes, arcs, weights, log_likelihoods + frame, posteriors + frame, score)
        rows = (now, lag, alphas + cells + time * size, pointers + cells + time * size)
        moment = (step, time, origin, seed)
        stage, stop = tl.load(own + 7), tl.load(own + 8)
        while stage < stop:
            row = stages + stage * 5
            kind, when = tl.load(row + 3), tl.load(row + 4)
            if (when == ALWAYS) | (time == tl.where(when == AT_FIRST, 0, frames)):
                if kind == NARROW:
                    _settle(row, tables, rows, moment, MODE, NARROW, NARROW_NODES, NARROW_ARCS)
                elif kind == WIDE:
                    _settle(row, tables, rows, moment, MODE, WIDE, WIDE_NODES, WIDE_ARCS)
                else:
                    _settle(row, tables, rows, moment, MODE, DENSE, DENSE_NODES, DENSE_ARCS)
                tl.debug_barrier()  # The next stage reads what other threads have written.
            stage += 1
        step += 1
    if MODE != BACKWARD:
        # An addition keeps the NaN of an invalid emission. It happens once an utterance.
        tl.atomic_add(score, tl.load(alphas + cells + frames * size + end))


@triton.jit
def _settle(
    stage: tl.tensor,
    tables: tl.tuple,
    rows: tl.tuple,
    moment: tl.tuple,
    MODE: tl.constexpr,
    KIND: tl.constexpr,
    NODES: tl.constexpr,
    ARCS: tl.constexpr,
) -> None:
    """Score the nodes of one stage at one time, in tiles of NODES by ARCS."""
    nodes, arcs, weights, emissions, posteriors, score = tables
    now, lag, alphas, pointers = rows
    step, time, origin, seed = moment
    first, stop, degree = tl.load(stage), tl.load(stage + 1), tl.load(stage + 2)
    stride = stop - first if KIND == DENSE else 1
    while first < stop:
        places = first + tl.arange(0, NODES)
        inside = places < stop
        node = tl.load(nodes + places * 4, inside, 0)
        pdf = tl.load(nodes + places * 4 + 1, inside, -1)
        first_arc = tl.load(nodes + places * 4 + 2, inside, 0)
        arc_count = tl.load(nodes + places * 4 + 3, inside, 0)
        seeded = inside & (node == tl.where(step == 0, origin, -1))
        top = tl.where(seeded, seed, NOTHING)
        total, winner = seeded.to(tl.float32), first_arc
        done = degree * 0
        while done < degree:
            # A tile is (arcs, nodes): a thread then keeps to one node, and sums in its registers.
            column = done + tl.arange(0, ARCS)[:, None]
            arc, real = first_arc[None, :] + column * stride, column < arc_count[None, :]
            if KIND == DENSE:  # One node's neighbours are every node's, so they are read once.
                read, wanted = tl.load(nodes + first * 4 + 2) + column * stride, column < degree
            else:
                read, wanted = arc, real
            other = tl.load(arcs + read * 4, wanted, 0)
            lags = tl.load(arcs + read * 4 + 1, wanted, 0)
            terms = tl.load(now + other + lags * lag, wanted & (lags <= step), NOTHING)
            terms += tl.load(weights + arc, real, NOTHING)
            largest = tl.max(terms, 0)
            higher = tl.maximum(top, largest)
            if MODE == BEST:
                best = tl.max(tl.where(terms == largest[None, :], column, 0), 0)
                winner = tl.where(largest > top, first_arc + best * stride, winner)
            else:
                base = tl.where(higher > NOTHING, higher, 0.0)
                total *= tl.exp((top - base).to(tl.float32))
                total += tl.sum(tl.exp((terms - base[None, :]).to(tl.float32)), 0)
            top = higher
            done += ARCS
        emits = (pdf + 1) * time > 0  # A node with a pdf, and a time with a frame.
        emission = tl.load(emissions + pdf, emits, 0.0)
        if MODE == BEST:
            tl.store(pointers + node, winner, inside)
        else:
            top += tl.log(tl.maximum(total, 1.0)).to(tl.float64)
        if MODE == BACKWARD:
            alpha = tl.load(alphas + node, emits, NOTHING)
            mass = tl.exp((alpha + top).to(tl.float32)) * FIXED_POINT
            tl.atomic_add(posteriors + pdf, mass.to(tl.int64), emits & (mass >= 1), sem="relaxed")
        else:
            invalid = (emission != emission) | (emission == -NOTHING)
            tl.store(score + node * 0, float("nan"), invalid)
        tl.store(now + node, top + emission.to(tl.float64), inside)
        first += NODES


@triton.jit
def count_arcs(
    utterances: tl.tensor,
    arcs: tl.tensor,
    weights: tl.tensor,
    alphas: tl.tensor,
    betas: tl.tensor,
    scores: tl.tensor,
    counts: tl.tensor,
    tiles: tl.tensor,
) -> None:
    """Each arc's expected uses, from both sweeps and the tables of the BACKWARD one.

    No frame waits for another here, and each count is summed in registers and written once.
    tiles: the programs of each utterance.
    """
    utterance, tile = tl.program_id(0) // tiles, tl.program_id(0) % tiles
    own = utterances + utterance * UTTERANCE_COLUMNS
    frames, size, cells = tl.load(own), tl.load(own + 2), tl.load(own + 5)
    arc = tl.load(own + 9) + tile * COUNTED_ARCS + tl.arange(0, COUNTED_ARCS)[None, :]
    real = arc < tl.load(own + 10)
    target, lag = tl.load(arcs + arc * 4, real, 0), tl.load(arcs + arc * 4 + 1, real, 0)
    number, source = tl.load(arcs + arc * 4 + 2, real, 0), tl.load(arcs + arc * 4 + 3, real, 0)
    weight = tl.load(weights + arc, real, NOTHING)
    steps = tl.where(tl.abs(tl.load(scores + utterance)) < -NOTHING, frames + 1, 0)
    sums = tl.full((COUNTED_TIMES, COUNTED_ARCS), 0, tl.float64)
    done = frames * 0
    while done < steps:
        time = done + tl.arange(0, COUNTED_TIMES)[:, None]
        inside = real & (time + lag <= frames)
        alpha = tl.load(alphas + cells + time * size + source, inside, NOTHING)
        beta = tl.load(betas + cells + (time + lag) * size + target, inside, NOTHING)
        sums += tl.exp((alpha + weight + beta).to(tl.float32)).to(tl.float64)
        done += COUNTED_TIMES
    tl.store(counts + tl.load(own + 6) + number, tl.sum(sums, 0)[None, :], real)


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
    own = utterances + tl.program_id(0) * UTTERANCE_COLUMNS
    first_frame, size, node = tl.load(own + 1), tl.load(own + 2), tl.load(own + 4)
    pointers += tl.load(own + 5)
    time = tl.where(tl.abs(tl.load(scores + tl.program_id(0))) < -NOTHING, tl.load(own), 0)
    while time > 0:
        arc = arcs + tl.load(pointers + time * size + node).to(tl.int64) * 4
        lag = tl.load(arc + 1)
        tl.store(path_nodes + first_frame + time - 1, node, lag > 0)
        tl.store(path_arcs + first_frame + time - 1, tl.load(arc + 2), lag > 0)
        node = tl.load(arc).to(tl.int64)
        time -= lag
