"""Lay a graph out for vector instructions.

Each live node gets a *slot* in a row of probabilities, and slots are settled in *stages*: the
emitting nodes, the start, the other non-emitting nodes level by level, and the end. Each live
arc gets a *cell*, which holds its weight and its count. A stage arranges its cells in one of
two ways.

- *Strips.* A block is LANES neighbouring slots. A strip gives each of them at most one arc, all
  from one window of LANES slots, so it costs a load and a permutation.
- *Hubs* are non-emitting nodes with many arcs from the same sources, such as the entries of a
  bigram loop. Their cells are a dense (hubs, sources) matrix.
"""

from typing import NamedTuple

import numpy as np

from beerlike.kernels.compile import kernel
from beerlike.kernels.cpu.extended import LOST_PLACES, split_logs
from beerlike.kernels.cpu.simd import LANES
from beerlike.kernels.cpu.workspace import aligned
from beerlike.kernels.graph import Graph
from beerlike.kernels.structure import Structure, analyse

FEWEST_HUB_ARCS = 12
# Hubs are settled this many at a time by a matrix product, in stages of at least LANES of them.
PANEL = 16


class Layout(NamedTuple):
    """The arrays that the recursions read.

    slots, emitting: the length of a row and of its first stage; the start's slot is `emitting`,
        and the end's begins the last block.
    stages: a row for each after the start: first slot, nodes, and for hubs their first source
        in `hub_sources`, their sources (0 for strips), first cell and first item of `panels`.
    strips: (blocks + 1,) offsets of each block's strips. Strip s has cells from s * LANES on.
    windows: (strips,) first slot of the window. lanes: (strips * LANES,) positions in it.
    mantissas, exponents: (cells,) weights.
    panels: for each PANEL hubs, the largest exponent of each one's weights, and then the weights
        relative to it as plain numbers, (sources, PANEL).
    """

    slots: int
    emitting: int
    stages: np.ndarray
    strips: np.ndarray
    windows: np.ndarray
    lanes: np.ndarray
    mantissas: np.ndarray
    exponents: np.ndarray
    hub_sources: np.ndarray
    panels: np.ndarray


class Plan(NamedTuple):
    """A layout, and the way back from it to the graph.

    nodes: (slots,) the node in each slot, -1 in padding. pdfs: (emitting,) int32.
    arcs: the live arcs by target slot; entering: (slots + 1,) offsets into them.
    sources, cells: the source slot and the cell of each of those.
    """

    layout: Layout
    structure: Structure
    nodes: np.ndarray
    pdfs: np.ndarray
    arcs: np.ndarray
    entering: np.ndarray
    sources: np.ndarray
    cells: np.ndarray

    def arc_counts(self, cell_counts: np.ndarray) -> np.ndarray:
        counts = np.zeros(len(self.structure.sources))
        counts[self.arcs] = cell_counts[self.cells]
        return counts


def make_plan(graph: Graph, pdf_count: int) -> Plan:
    structure = analyse(graph, pdf_count)
    groups = _hub_groups(structure)
    nodes, firsts, sizes = _assign_slots(structure, groups)
    slots = np.empty(len(structure.pdfs), np.int64)
    slots[nodes[nodes >= 0]] = np.flatnonzero(nodes >= 0)
    sources, targets = (
        slots[ends[structure.arcs]] for ends in (structure.sources, structure.targets)
    )
    order = np.argsort(targets * len(nodes) + sources, kind="stable")
    arcs, sources, targets = structure.arcs[order], sources[order], targets[order]
    entering = np.searchsorted(targets, np.arange(len(nodes) + 1))

    cells = np.empty(len(arcs), np.int64)
    strips = np.empty(len(nodes) // LANES + 1, np.int32)
    windows = np.empty(len(arcs), np.int32)
    is_hub = (nodes >= 0) & (groups[nodes] > 0)
    _cover_with_strips(entering, sources, is_hub, strips, windows, cells)
    lanes = aligned(strips[-1] * LANES, np.int32, fill=0)
    in_strip = ~is_hub[targets]
    lanes[cells[in_strip]] = sources[in_strip] - windows[cells[in_strip] // LANES]

    mantissas, exponents = split_logs(structure.log_weights[arcs])
    stages = np.zeros((len(firsts), 6), np.int64)
    stages[:, 0], stages[:, 1] = firsts, sizes
    hub_sources, panels, cell_count = np.empty(0, np.int32), np.empty(0), len(lanes)
    for stage in np.flatnonzero(is_hub[firsts]):
        own = slice(entering[firsts[stage]], entering[firsts[stage] + sizes[stage]])
        shared, columns = np.unique(sources[own], return_inverse=True)
        shared = np.resize(shared, padded(len(shared)))
        rows = targets[own] - firsts[stage]
        stages[stage, 2:] = len(hub_sources), len(shared), cell_count, len(panels)
        cells[own] = cell_count + rows * len(shared) + columns
        cell_count += sizes[stage] * len(shared)
        hub_sources = np.concatenate([hub_sources, shared], dtype=np.int32)
        binary = np.full((padded(sizes[stage], PANEL), len(shared)), -np.inf)
        binary[rows, columns] = exponents[own] + np.log2(mantissas[own])
        panels = np.concatenate([panels, _panels(binary)])

    emitting = int(slots[structure.start])
    layout = Layout(
        slots=len(nodes),
        emitting=emitting,
        stages=stages[firsts > emitting],
        strips=strips,
        windows=windows,
        lanes=lanes,
        mantissas=aligned(cell_count, np.float32, fill=1),
        exponents=aligned(cell_count, np.float32, fill=-np.inf),
        hub_sources=hub_sources,
        panels=aligned(len(panels), np.float32, fill=panels),
    )
    layout.mantissas[cells] = mantissas
    layout.exponents[cells] = exponents.clip(-1e30, 1e30)
    # Padding has no arcs, so any pdf will do for it.
    pdfs = structure.pdfs[np.where(nodes < 0, nodes[0], nodes)[:emitting]].astype(np.int32)
    return Plan(layout, structure, nodes, pdfs, arcs, entering, sources, cells)


def padded(count: int, multiple: int = LANES) -> int:
    return -(-count // multiple) * multiple


def _hub_groups(structure: Structure) -> np.ndarray:
    """(nodes,) 0, or a number common to neighbouring hubs that share most of their sources."""
    sources, targets = structure.sources[structure.arcs], structure.targets[structure.arcs]
    offsets = np.searchsorted(targets, np.arange(len(structure.pdfs) + 1))
    wide = (np.diff(offsets) >= FEWEST_HUB_ARCS) & (structure.levels > 0)
    # Parallel arcs would need the same cell.
    wide[targets[1:][(np.diff(targets) == 0) & (np.diff(sources) == 0)]] = False
    groups = np.zeros(len(wide), np.int64)
    group, shared = 0, set[int]()
    for node in np.flatnonzero(wide):
        own = set(sources[offsets[node] : offsets[node + 1]].tolist())
        if 2 * len(own & shared) < len(own | shared):
            group, shared = group + 1, own
        groups[node] = group
    return groups


def _assign_slots(structure: Structure, groups: np.ndarray) -> tuple[np.ndarray, ...]:
    """The node in each slot, and each stage's first slot and number of nodes."""
    keys = structure.levels * (groups.max() + 1) + groups
    live = np.flatnonzero(structure.live)
    live = live[np.argsort(keys[live], kind="stable")]
    sizes = np.unique(keys[live], return_counts=True)[1]
    stops = np.cumsum(-(-sizes // LANES) * LANES)
    firsts = np.concatenate([[0], stops[:-1]])
    nodes = np.full(stops[-1], -1)
    nodes[np.arange(len(live)) + np.repeat(firsts - (np.cumsum(sizes) - sizes), sizes)] = live
    return nodes, firsts, sizes


def _panels(binary: np.ndarray) -> np.ndarray:
    """From (hubs, sources) log2-weights to their part of `Layout.panels`."""
    largest = np.floor(binary.max(axis=1, keepdims=True)).clip(-1e30, 1e30)
    relative = np.exp2((binary - largest).clip(-LOST_PLACES, 1))
    rows = np.concatenate([largest, relative], axis=1)
    return rows.reshape(-1, PANEL, rows.shape[1]).transpose(0, 2, 1).ravel()


@kernel
def _cover_with_strips(
    entering: np.ndarray,
    sources: np.ndarray,
    is_hub: np.ndarray,
    strips: np.ndarray,
    windows: np.ndarray,
    cells: np.ndarray,
) -> None:
    """Greedily: each window starts at the lowest source that its block has left."""
    waiting = np.empty(LANES, np.int64)
    count = strips[0] = 0
    for block in range(len(strips) - 1):
        first = block * LANES
        for lane in range(LANES):
            waiting[lane] = entering[first + lane]
        while not is_hub[first]:
            window = len(entering)
            for lane in range(LANES):
                if waiting[lane] < entering[first + lane + 1]:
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
