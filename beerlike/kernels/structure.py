"""Check a graph, and find the part of it that paths use and the order to visit it in."""

from typing import NamedTuple

import numpy as np

from beerlike.kernels.compile import kernel
from beerlike.kernels.graph import NON_EMITTING, Graph


class Structure(NamedTuple):
    """A graph's arrays on the host, in int64 and float64.

    arcs: those on some path from start to end, by target and then by source.
    live: (nodes,) bool, true for the nodes of those arcs, and for start and end.
    levels: (nodes,) 0 if emitting, 1 for start; other non-emitting nodes lie above all their
        sources, and end lies alone at the top.
    """

    pdfs: np.ndarray
    sources: np.ndarray
    targets: np.ndarray
    log_weights: np.ndarray
    start: int
    end: int
    arcs: np.ndarray
    live: np.ndarray
    levels: np.ndarray


def analyse(graph: Graph, pdf_count: int) -> Structure:
    """Raises ValueError if the graph is malformed: the kernels check no index."""
    pdfs, sources, targets = (
        tensor.numpy(force=True).astype(np.int64)
        for tensor in (graph.pdfs, graph.sources, graph.targets)
    )
    log_weights = graph.log_weights.numpy(force=True).astype(np.float64)
    start, end = int(graph.start), int(graph.end)
    _check(pdfs, sources, targets, log_weights, start, end, pdf_count)

    arcs = np.flatnonzero(log_weights > -np.inf)
    tails, heads = sources[arcs], targets[arcs]
    live = _reached(start, tails, heads, len(pdfs)) & _reached(end, heads, tails, len(pdfs))
    arcs = arcs[live[tails] & live[heads]]
    arcs = arcs[np.argsort(targets[arcs] * len(pdfs) + sources[arcs], kind="stable")]
    live[[start, end]] = True

    levels = np.where(pdfs == NON_EMITTING, 2, 0)
    levels[start] = 1
    _raise_levels(levels, sources[arcs], targets[arcs])
    levels[end] = 0
    levels[end] = levels.max() + 1
    return Structure(pdfs, sources, targets, log_weights, start, end, arcs, live, levels)


def _check(
    pdfs: np.ndarray,
    sources: np.ndarray,
    targets: np.ndarray,
    log_weights: np.ndarray,
    start: int,
    end: int,
    pdf_count: int,
) -> None:
    if pdfs.ndim != 1 or not sources.shape == targets.shape == (log_weights.size,):
        raise ValueError("A graph needs one pdf a node, and one source, target and weight an arc.")
    named = np.concatenate([sources, targets, [start, end]])
    if named.min() < 0 or named.max() >= len(pdfs):
        raise ValueError(f"The graph has {len(pdfs)} nodes, but names one outside them.")
    if pdfs.min() < NON_EMITTING or pdfs.max() >= pdf_count:
        raise ValueError(f"The graph names a pdf outside the {pdf_count} that are scored.")
    silent = pdfs == NON_EMITTING
    if start == end or not (silent[start] and silent[end]):
        raise ValueError("A graph's start and end must be two non-emitting nodes.")
    if (targets == start).any() or (sources == end).any():
        raise ValueError("No arc may enter a graph's start or leave its end.")
    if (silent[sources] & silent[targets] & (sources >= targets)).any():
        raise ValueError("An arc between non-emitting nodes must go to the higher index.")
    if not (log_weights < np.inf).all():
        raise ValueError("An arc's log-weight is NaN or +inf.")


@kernel
def _reached(origin: int, tails: np.ndarray, heads: np.ndarray, nodes: int) -> np.ndarray:
    # The arcs out of each node, as linked lists.
    first, following = np.empty(nodes, np.int64), np.empty(len(tails), np.int64)
    reached, stack = np.empty(nodes, np.bool_), np.empty(nodes, np.int64)
    for node in range(nodes):
        first[node], reached[node] = -1, node == origin
    for arc in range(len(tails)):
        following[arc], first[tails[arc]] = first[tails[arc]], arc
    stack[0], depth = origin, 1
    while depth:
        depth -= 1
        arc = first[stack[depth]]
        while arc >= 0:
            if not reached[heads[arc]]:
                reached[heads[arc]], stack[depth] = True, heads[arc]
                depth += 1
            arc = following[arc]
    return reached


@kernel
def _raise_levels(levels: np.ndarray, sources: np.ndarray, targets: np.ndarray) -> None:
    for arc in range(len(sources)):
        if 0 < levels[targets[arc]] <= levels[sources[arc]]:
            levels[targets[arc]] = levels[sources[arc]] + 1
