"""Graphs that force a transcript."""

import math
from collections.abc import Sequence

from beerlike.core.graphs.compiler import NONE, Edge, UnitGraph, compile_graph
from beerlike.core.graphs.inventory import Inventory


def alignment_graph(
    inventory: Inventory,
    words: Sequence[Sequence[Sequence[int]]],
    *,
    silence: int | None = None,
    pause_probability: float = 0.2,
) -> UnitGraph:
    """Make the graph of a transcript: its words in order, each by one of its pronunciations.

    A pronunciation is a sequence of units, so a transcript of phones is words of one unit. The
    unit `silence` is optional between words, with `pause_probability`, and as likely as not at
    either end. A token's tag is the place of its word, or NONE in a pause.
    """
    edges = [Edge(0, 1)]
    junction = 1
    for place in range(len(words) + 1):
        probability = pause_probability if 0 < place < len(words) else 0.5
        if silence is not None and probability > 0:
            edges.append(Edge(junction, junction + 1, silence, math.log(probability)))
            edges.append(Edge(junction, junction + 1, NONE, math.log1p(-probability)))
            junction += 1
        if place == len(words):
            break
        first = junction
        last = first + 1 + sum(len(units) - 1 for units in words[place])
        for units in words[place]:
            stops = [first, *range(junction + 1, junction + len(units)), last]
            junction += len(units) - 1
            for step, unit in enumerate(units):
                log_weight = 0.0 if step else -math.log(len(words[place]))
                edges.append(Edge(stops[step], stops[step + 1], unit, log_weight, tag=place))
        junction = last
    return compile_graph(inventory, edges)
