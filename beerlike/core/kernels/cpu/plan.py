"""Lay a graph out for vector instructions.

Each live node gets a *slot* in a row of probabilities, and slots are settled in *stages*: the
emitting nodes, the start, the other non-emitting nodes level by level, and the end. Each live
arc gets a *cell*, which holds its weight and its count. A stage arranges its cells in one of
two ways.

- *Strips.* A block is LANES neighbouring slots. A strip gives each of them at most one arc, all
  from one window of LANES slots, so it costs a load and a permutation. The first strip of
  an emitting block holds the self-loops, and needs no permutation.
- *Hubs* are non-emitting nodes with many arcs from the same sources, such as the entries of a
  bigram loop. Their cells are a dense (hubs, sources) matrix. The sources are whole blocks, which
  can be read where they lie.
"""

from typing import NamedTuple

import numpy as np

from beerlike.core.kernels.compile import kernel
from beerlike.core.kernels.cpu.extended import LOG2E, LOST_PLACES
from beerlike.core.kernels.cpu.simd import LANES
from beerlike.core.kernels.cpu.slots import (
    FIRST_SLOT,
    NODES,
    SOURCES,
    assign_slots,
    cover_with_strips,
    fill_cells,
    slot_pdfs,
    wire_strips,
)
from beerlike.core.kernels.cpu.workspace import aligned
from beerlike.core.kernels.graph import Graph
from beerlike.core.kernels.structure import Structure, analyse, sort_by

# Hubs are settled this many at a time by a matrix product, in stages that have enough of them.
PANEL, FEWEST_IN_A_PANEL = 16, 8


class Layout(NamedTuple):
    """The arrays that the recursions read.

    slots, emitting: the length of a row and of its first stage; the start's slot is `emitting`,
        and the end's begins the last block.
    stages: a row for each after the start: first slot, nodes, and for hubs their sources (0
        for strips), their first block in `hub_blocks`, first cell and first item of `panels`.
    strips: (blocks + 1,) offsets of each block's strips. Strip s has cells from s * LANES on.
    windows: (strips,) first slot of the window. lanes: (strips * LANES,) positions in it.
    returns, read: for each position, a lane that reads it and how many do. kinds: (strips,).
    mantissas, exponents: (cells,) weights.
    hub_blocks: the first slot of each block that a stage of hubs reads.
    panels: for each PANEL hubs, the largest exponent of each one's weights, and then the weights
        relative to it as plain numbers, (sources, PANEL).
    """

    slots: int
    emitting: int
    stages: np.ndarray
    strips: np.ndarray
    windows: np.ndarray
    lanes: np.ndarray
    returns: np.ndarray
    read: np.ndarray
    kinds: np.ndarray
    mantissas: np.ndarray
    exponents: np.ndarray
    hub_blocks: np.ndarray
    panels: np.ndarray


class Plan(NamedTuple):
    """A layout, and the way back from it to the graph.

    pdfs: (emitting,) the pdf of each slot.
    arcs: the live arcs by target slot; entering: (slots + 1,) offsets into them.
    sources, log_weights, cells: the source slot, the weight and the cell of each of those.
    """

    layout: Layout
    structure: Structure
    pdfs: np.ndarray
    arcs: np.ndarray
    entering: np.ndarray
    sources: np.ndarray
    log_weights: np.ndarray
    cells: np.ndarray

    def arc_counts(self, cell_counts: np.ndarray) -> np.ndarray:
        counts = np.zeros(len(self.structure.sources))
        counts[self.arcs] = cell_counts[self.cells]
        return counts


@kernel
def plan_strips(structure: Structure) -> Plan:
    """The plan but for its hubs, and so the whole plan of a graph that has none."""
    slots, nodes, stages, emitting = assign_slots(structure)
    by_source = sort_by(structure.arcs, slots[structure.sources], len(nodes))[0]
    arcs, entering = sort_by(by_source, slots[structure.targets], len(nodes))
    sources, log_weights = slots[structure.sources[arcs]], structure.log_weights[arcs]
    strips, windows, cells = cover_with_strips(entering, sources, emitting, stages)
    lanes, returns, read, kinds = wire_strips(windows, cells, sources)
    mantissas, exponents = fill_cells(log_weights, cells, len(windows) * LANES)
    hub_blocks, panels = np.empty(0, np.int32), np.empty(0, np.float32)
    arrays = strips, windows, lanes, returns, read, kinds, mantissas, exponents, hub_blocks, panels
    layout = Layout(len(nodes), emitting, stages, *arrays)
    pdfs = slot_pdfs(nodes, emitting, structure.pdfs)
    return Plan(layout, structure, pdfs, arcs, entering, sources, log_weights, cells)


def make_plan(graph: Graph, pdf_count: int) -> Plan:
    # Compiled, it would save one graph some microseconds, and cost a first run seconds.
    plan = plan_strips.py_func(analyse(graph, pdf_count))  # type: ignore[attr-defined]
    return _with_hubs(plan) if plan.layout.stages[:, SOURCES].any() else plan


def _with_hubs(plan: Plan) -> Plan:
    layout, _, _, _, entering, sources, log_weights, cells = plan
    stages, hub_blocks, panels = layout.stages, layout.hub_blocks, layout.panels
    cell_count = len(layout.mantissas)
    for stage in stages[:, SOURCES].nonzero()[0]:
        first, hubs = stages[stage, FIRST_SLOT], stages[stage, NODES]
        own = slice(entering[first], entering[first + hubs])
        blocks, places = np.unique(sources[own] // LANES, return_inverse=True)
        rows = np.arange(hubs).repeat(np.diff(entering[first : first + hubs + 1]))
        columns = places * LANES + sources[own] % LANES
        shared = len(blocks) * LANES
        stages[stage, SOURCES:] = shared, len(hub_blocks), cell_count, len(panels)
        cells[own] = cell_count + rows * shared + columns
        cell_count += hubs * shared
        hub_blocks = np.concatenate([hub_blocks, blocks * LANES], dtype=np.int32)
        binary = np.full((padded(hubs, PANEL), shared), -np.inf)
        binary[rows, columns] = log_weights[own] * LOG2E
        panels = np.concatenate([panels, _panels(binary)])
    mantissas, exponents = fill_cells(log_weights, cells, cell_count)
    panels = aligned(len(panels), np.float32, fill=panels)
    layout = layout._replace(mantissas=mantissas, exponents=exponents)
    return plan._replace(layout=layout._replace(hub_blocks=hub_blocks, panels=panels))


def padded(count: int, multiple: int = LANES) -> int:
    return -(-count // multiple) * multiple


def _panels(binary: np.ndarray) -> np.ndarray:
    """From (hubs, sources) log2-weights to their part of `Layout.panels`."""
    largest = np.floor(binary.max(axis=1, keepdims=True)).clip(-1e30, 1e30)
    relative = np.exp2((binary - largest).clip(-LOST_PLACES, 1))
    rows = np.concatenate([largest, relative], axis=1)
    return rows.reshape(-1, PANEL, rows.shape[1]).transpose(0, 2, 1).ravel()
