"""Graphs in which any unit may follow any other."""

from collections.abc import Sequence

import numpy as np

from beerlike.core.graphs.compiler import Edge, UnitGraph, compile_graph
from beerlike.core.graphs.inventory import Inventory


def unigram_loop(inventory: Inventory, units: Sequence[int]) -> UnitGraph:
    """Make the graph in which any of `units` may come next, each with a weight of its own.

    Entering unit u pays choice u.
    """
    start, hub, end = range(3)
    edges = [Edge(hub, hub, unit, choice=unit) for unit in units]
    return compile_graph(inventory, [*edges, Edge(start, hub), Edge(hub, end)])


def bigram_loop(inventory: Inventory, units: Sequence[int], opening: int) -> UnitGraph:
    """Make the graph in which any of `units` may follow any other, with a weight for each pair.

    Going from unit u to v pays choice u · len(inventory) + v.
    opening: the unit, usually silence, that the first one is taken to follow.
    """
    exits = {unit: 1 + place for place, unit in enumerate(units)}
    entries = {unit: junction + len(units) for unit, junction in exits.items()}
    start, end = 0, 2 * len(units) + 1
    edges = [Edge(entries[unit], exits[unit], unit) for unit in units]
    # These are thousands, so they are made as one table.
    pairs = np.tile(Edge(start, end), (len(units), len(units), 1))
    sources, targets, _, _, choices, _ = np.moveaxis(pairs, 2, 0)
    sources[:], targets[:] = np.c_[list(exits.values())], list(entries.values())
    choices[:] = np.add.outer(np.multiply(units, len(inventory)), units)
    ends = [Edge(start, exits[opening]), *(Edge(exits[unit], end) for unit in units)]
    return compile_graph(inventory, np.vstack([edges, *pairs, ends]))
