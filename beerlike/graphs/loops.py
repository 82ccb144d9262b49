"""Graphs in which any unit may follow any other."""

from collections.abc import Sequence

from beerlike.graphs.compiler import Edge, UnitGraph, compile_graph
from beerlike.graphs.inventory import Inventory


def unigram_loop(inventory: Inventory, units: Sequence[int]) -> UnitGraph:
    """A loop over `units`, through one junction. Entering unit u pays choice u."""
    start, hub, end = range(3)
    edges = [Edge(hub, hub, unit, choice=unit) for unit in units]
    return compile_graph(inventory, [*edges, Edge(start, hub), Edge(hub, end)])


def bigram_loop(inventory: Inventory, units: Sequence[int], opening: int) -> UnitGraph:
    """A loop in which going from unit u to v pays choice u · len(inventory) + v.

    opening: the unit, usually silence, that the first one is taken to follow.
    """
    exits = {unit: 1 + place for place, unit in enumerate(units)}
    entries = {unit: junction + len(units) for unit, junction in exits.items()}
    start, end = 0, 2 * len(units) + 1
    edges = [Edge(entries[unit], exits[unit], unit) for unit in units]
    edges += [
        Edge(exits[previous], entries[unit], choice=previous * len(inventory) + unit)
        for previous in units
        for unit in units
    ]
    edges.append(Edge(start, exits[opening]))
    edges += [Edge(exits[unit], end) for unit in units]
    return compile_graph(inventory, edges)
