"""From a network of units to the sparse graph of their states."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import torch

from beerlike.core.graphs.inventory import Inventory
from beerlike.core.graphs.topology import END, START
from beerlike.core.kernels.graph import NON_EMITTING, Graph

NONE = -1


class Edge(NamedTuple):
    """A step between two junctions, through a unit or, with `unit` NONE, through nothing.

    choice: the entry of the phonotactic weights that it pays, if any.
    tag: the caller's own number, such as a word's place, which comes back with a decoded path.
    """

    source: int
    target: int
    unit: int = NONE
    log_weight: float = 0.0
    choice: int = NONE
    tag: int = NONE


class Token(NamedTuple):
    """One pass through a unit, from frame `start` to just before `end`."""

    start: int
    end: int
    unit: int
    tag: int


@dataclass(frozen=True, eq=False)
class UnitGraph:
    """A `Graph`, and what its parts stand for. Its own weights are the edges' alone.

    transitions, choices: (arcs,), the inventory's transition and the phonotactic entry that each
    arc pays, or NONE. units, tags: (nodes,), NONE at junctions.
    """

    graph: Graph
    transitions: np.ndarray
    choices: np.ndarray
    units: np.ndarray
    tags: np.ndarray

    def weighted(self, transitions: np.ndarray, choices: np.ndarray) -> Graph:
        """The graph with these log-probabilities added; each table ends in a 0, read by NONE."""
        added = torch.from_numpy(transitions[self.transitions] + choices[self.choices])
        return replace(self.graph, log_weights=self.graph.log_weights + added)

    def tokens(self, nodes: np.ndarray, arcs: np.ndarray) -> list[Token]:
        """The units along a best path (frames,). A unit said twice running is two tokens."""
        if len(nodes) == 0 or nodes[0] < 0:
            return []
        starts = np.flatnonzero(self.units[self.graph.sources.numpy()[arcs]] == NONE)
        first = nodes[starts]
        columns = starts, np.append(starts[1:], len(nodes)), self.units[first], self.tags[first]
        return list(map(Token._make, np.stack(columns, 1).tolist()))


def compile_graph(inventory: Inventory, edges: Sequence[Edge] | np.ndarray) -> UnitGraph:
    """Put each unit's states in place of its edge. Junctions stay, as non-emitting nodes.

    Paths run from junction 0 to the highest. An empty edge must lead to a higher junction.
    Emitting nodes come first, in the order of the edges, which may be an array (edges, 6).
    """
    table = np.array(edges, dtype=np.float64)
    sources, targets, units, _, choices, tags = table.astype(np.int32).T
    log_weights = table[:, 3]
    empty, end = units == NONE, int(targets.max())
    if (targets[empty] <= sources[empty]).any() or targets.min() == 0 or sources.max() >= end:
        raise ValueError("an edge enters the start, leaves the end, or is empty and runs back")

    full = np.flatnonzero(~empty)
    node_edges, pdfs = _expand(inventory.first_pdfs, units[full])
    first_nodes = np.searchsorted(node_edges, np.arange(len(full)))
    first_junction = len(pdfs)
    sources, targets = sources + first_junction, targets + first_junction

    arc_edges, transitions = _expand(inventory.first_transitions, units[full])
    origin, goal, edge = (
        inventory.sources[transitions],
        inventory.targets[transitions],
        full[arc_edges],
    )
    entering = origin == START
    junctions = np.full(end + 1, NONE)

    def join(inside: np.ndarray, outside: np.ndarray) -> np.ndarray:
        return np.concatenate([inside, outside]).astype(np.int32)

    graph = Graph(
        pdfs=torch.from_numpy(join(pdfs, np.full(end + 1, NON_EMITTING))),
        sources=torch.from_numpy(
            join(np.where(entering, sources[edge], first_nodes[arc_edges] + origin), sources[empty])
        ),
        targets=torch.from_numpy(
            join(
                np.where(goal == END, targets[edge], first_nodes[arc_edges] + goal), targets[empty]
            )
        ),
        log_weights=torch.from_numpy(
            np.concatenate([np.where(entering, log_weights[edge], 0.0), log_weights[empty]])
        ),
        start=first_junction,
        end=first_junction + end,
    )
    return UnitGraph(
        graph,
        transitions=join(transitions, np.full(empty.sum(), NONE)),
        choices=join(np.where(entering, choices[edge], NONE), choices[empty]),
        units=join(units[full][node_edges], junctions),
        tags=join(tags[full][node_edges], junctions),
    )


def _expand(offsets: np.ndarray, units: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The ranges offsets[u]:offsets[u + 1] end to end: each item's place in `units`, and itself."""
    sizes = offsets[units + 1] - offsets[units]
    owners = np.repeat(np.arange(len(units)), sizes)
    return owners, np.arange(len(owners)) + (offsets[units] - np.cumsum(sizes) + sizes)[owners]
