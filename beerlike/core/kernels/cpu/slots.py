"""Give nodes their slots and arcs their cells. `plan` explains the terms."""

import math

import numpy as np

from beerlike.core.kernels.compile import kernel
from beerlike.core.kernels.cpu.extended import LOG2E
from beerlike.core.kernels.cpu.simd import LANES
from beerlike.core.kernels.structure import Structure, sort_by

FEWEST_HUB_ARCS = 12
# The columns of the table of stages.
FIRST_SLOT, NODES, SOURCES, FIRST_BLOCK, FIRST_CELL, FIRST_PANEL = range(6)
# The kinds of strip, by how its arcs lie in the window.
ONE_SOURCE, DISTINCT_SOURCES, MIXED_SOURCES = range(3)


@kernel
def assign_slots(structure: Structure) -> tuple[np.ndarray, np.ndarray, np.ndarray, int]:
    """Each node's slot (-1 if dead), each slot's node (-1 in padding), the table of the stages
    after the start's, and the start's slot. A stage of hubs has 1 for its SOURCES."""
    count, levels, groups = len(structure.pdfs), structure.levels, _hub_groups(structure)
    slots, ordered, live = np.empty(count, np.int64), np.empty(count, np.int64), 0
    for node in range(count):
        slots[node], ordered[live] = -1, node
        live += structure.live[node]
    ordered = sort_by(sort_by(ordered[:live], groups, count + 1)[0], levels, count + 3)[0]

    stages = np.zeros((live, FIRST_PANEL + 1), np.int64)
    stage, slot, previous = -1, 0, ordered[0]
    for node in ordered:
        if levels[node] != levels[previous] or groups[node] != groups[previous]:
            slot += -slot % LANES
            if node != structure.start:
                stage += 1
                stages[stage, FIRST_SLOT], stages[stage, SOURCES] = slot, groups[node] > 0
        if stage >= 0:
            stages[stage, NODES] += 1
        slots[node], slot, previous = slot, slot + 1, node
    nodes = np.empty(slot + -slot % LANES, np.int64)
    for slot in range(len(nodes)):
        nodes[slot] = -1
    for node in ordered:
        nodes[slots[node]] = node
    return slots, nodes, stages[: stage + 1], slots[structure.start]


@kernel
def slot_pdfs(nodes: np.ndarray, emitting: int, pdfs: np.ndarray) -> np.ndarray:
    """(emitting,): each slot's pdf. Padding has no arcs, so the pdf before it will do."""
    found = np.empty(emitting, np.int64)
    for slot in range(emitting):
        found[slot] = pdfs[nodes[slot]] if nodes[slot] >= 0 else found[slot - 1]
    return found


@kernel
def _hub_groups(structure: Structure) -> np.ndarray:
    """(nodes,) 0, or a number common to neighbouring hubs that share most of their sources."""
    count, sources = len(structure.pdfs), structure.sources
    arcs, entering = sort_by(structure.arcs, structure.targets, count)
    groups, feeds = np.zeros(count, np.int64), np.zeros(count, np.int64)
    group = size = 0
    for node in range(count):
        own = arcs[entering[node] : entering[node + 1]]
        if len(own) < FEWEST_HUB_ARCS or structure.levels[node] == 0:
            continue
        shared, parallel = 0, False
        for place in range(len(own)):
            shared += feeds[sources[own[place]]] == group
            parallel |= sources[own[place]] == sources[own[place - 1]]
        if parallel:  # Two arcs would need the same cell.
            continue
        if group == 0 or 3 * shared < len(own) + size:
            group, size = group + 1, len(own)
            for arc in own:
                feeds[sources[arc]] = group
        groups[node] = group
    return groups


@kernel
def cover_with_strips(
    entering: np.ndarray, sources: np.ndarray, emitting: int, stages: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The layout's strips and windows, and each arc's cell (-1 into a hub).

    It is greedy: each window starts at the lowest source that its block has left.
    """
    blocks = len(entering) // LANES
    strips, windows = np.zeros(blocks + 1, np.int64), np.zeros(len(sources) + blocks, np.int64)
    cells, waiting = np.empty(len(sources), np.int64), np.empty(LANES, np.int64)
    for arc in range(len(cells)):
        cells[arc] = -1
    count, stage = 0, -1
    for block in range(blocks):
        first = block * LANES
        stage += stage + 1 < len(stages) and stages[stage + 1, FIRST_SLOT] == first
        for lane in range(LANES):
            waiting[lane] = entering[first + lane]
            for arc in range(entering[first + lane], entering[first + lane + 1]):
                if sources[arc] == first + lane:
                    cells[arc] = count * LANES + lane
                    break
        # Self-loops come first. The end has a strip too, even if no arc is left to reach it.
        if first < emitting or (block == blocks - 1 and len(sources) == 0):
            windows[count] = first if first < emitting else 0
            count += 1
        while stage < 0 or not stages[stage, SOURCES]:
            window = len(entering)
            for lane in range(LANES):
                stop = entering[first + lane + 1]
                waiting[lane] += waiting[lane] < stop and cells[waiting[lane]] >= 0
                if waiting[lane] < stop:
                    window = min(window, sources[waiting[lane]])
            if window == len(entering):
                break
            for lane in range(LANES):
                arc = waiting[lane]
                if arc < entering[first + lane + 1] and sources[arc] < window + LANES:
                    cells[arc] = count * LANES + lane
                    waiting[lane] += 1
            windows[count] = window
            count += 1
        strips[block + 1] = count
    return strips, windows[:count], cells


@kernel
def wire_strips(
    windows: np.ndarray, cells: np.ndarray, sources: np.ndarray
) -> tuple[np.ndarray, ...]:
    """The layout's lanes, returns, read and kinds."""
    size = len(windows) * LANES
    lanes, returns = np.zeros(size, np.int32), np.zeros(size, np.int32)
    read, kinds = np.zeros(size, np.float32), np.zeros(len(windows), np.int64)
    for arc in range(len(cells)):
        if cells[arc] >= 0:
            strip, lane = divmod(cells[arc], LANES)
            lanes[cells[arc]] = position = sources[arc] - windows[strip]
            returns[strip * LANES + position] = lane
            read[strip * LANES + position] += 1
    for strip in range(len(windows)):
        for position in range(1, LANES):
            if read[strip * LANES + position] > 0:
                kinds[strip] = DISTINCT_SOURCES
        for position in range(LANES):
            if read[strip * LANES + position] > 1 and kinds[strip] != ONE_SOURCE:
                kinds[strip] = MIXED_SOURCES
    return lanes, returns, read, kinds


@kernel
def fill_cells(log_weights: np.ndarray, cells: np.ndarray, count: int) -> tuple[np.ndarray, ...]:
    """The mantissas and exponents of `count` cells; those without an arc hold zero."""
    mantissas, exponents = np.empty(count, np.float32), np.empty(count, np.float32)
    for cell in range(count):
        mantissas[cell], exponents[cell] = 1, -np.inf
    for arc in range(len(cells)):
        if cells[arc] < 0:  # It enters a hub, which has no cells yet.
            continue
        binary = max(log_weights[arc] * LOG2E, -1e30)
        exponents[cells[arc]] = np.floor(binary)
        mantissas[cells[arc]] = math.pow(2.0, binary - np.floor(binary))
    return mantissas, exponents
