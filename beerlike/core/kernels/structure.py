"""Check a graph, and find the part of it that paths use and the order to visit it in.

This is compiled because supervised training sets up a graph for every utterance.
"""

from typing import NamedTuple

import numpy as np

from beerlike.core.kernels.compile import bare_kernel, kernel
from beerlike.core.kernels.graph import MISSHAPEN, NON_EMITTING, Graph

_FAULTS = (
    "The graph names a node that it does not have.",
    "The graph names a pdf that is not scored.",
    "A graph's start and end must be two non-emitting nodes.",
    "No arc may enter a graph's start or leave its end.",
    "An arc between non-emitting nodes must go to the higher index.",
    "An arc's log-weight is NaN or +inf.",
)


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
    pdfs = graph.pdfs.numpy(force=True).astype(np.int64)
    sources = graph.sources.numpy(force=True).astype(np.int64)
    targets = graph.targets.numpy(force=True).astype(np.int64)
    log_weights = graph.log_weights.numpy(force=True).astype(np.float64)
    if pdfs.ndim != 1 or not sources.shape == targets.shape == log_weights.shape == (sources.size,):
        raise ValueError(MISSHAPEN)
    given = pdfs, sources, targets, log_weights, int(graph.start), int(graph.end)
    if (fault := first_fault(*given, pdf_count)) >= 0:
        raise ValueError(_FAULTS[fault])
    return Structure(*given, *survey(*given))


@kernel
def sort_by(items: np.ndarray, keys: np.ndarray, kinds: int) -> tuple[np.ndarray, np.ndarray]:
    """Sort stably by keys[item] < kinds. Also the (kinds + 1,) offsets of each key's items."""
    ordered, offsets = np.empty(len(items), np.int64), np.zeros(kinds + 2, np.int64)
    for item in items:
        offsets[keys[item] + 2] += 1
    for key in range(kinds):
        offsets[key + 2] += offsets[key + 1]
    for item in items:
        ordered[offsets[keys[item] + 1]] = item
        offsets[keys[item] + 1] += 1
    return ordered, offsets[:-1]


@bare_kernel
def first_fault(
    pdfs: np.ndarray,
    sources: np.ndarray,
    targets: np.ndarray,
    log_weights: np.ndarray,
    start: int,
    end: int,
    pdf_count: int,
) -> int:
    """An index into _FAULTS, or -1."""
    if not (0 <= start < len(pdfs) and 0 <= end < len(pdfs)):
        return 0
    for pdf in pdfs:
        if not NON_EMITTING <= pdf < pdf_count:
            return 1
    if start == end or not pdfs[start] == pdfs[end] == NON_EMITTING:
        return 2
    for arc in range(len(sources)):
        source, target = sources[arc], targets[arc]
        if not (0 <= source < len(pdfs) and 0 <= target < len(pdfs)):
            return 0
        if target == start or source == end:
            return 3
        if pdfs[source] == pdfs[target] == NON_EMITTING and source >= target:
            return 4
        if not log_weights[arc] < np.inf:
            return 5
    return -1


@kernel
def survey(
    pdfs: np.ndarray,
    sources: np.ndarray,
    targets: np.ndarray,
    log_weights: np.ndarray,
    start: int,
    end: int,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The last three fields of a Structure."""
    arcs, count = np.empty(len(sources), np.int64), 0
    for arc in range(len(sources)):
        arcs[count] = arc
        count += log_weights[arc] > -np.inf
    by_source, leaving = sort_by(arcs[:count], sources, len(pdfs))
    by_target, entering = sort_by(by_source, targets, len(pdfs))
    onward = _reached(start, by_source, leaving, targets)
    backward = _reached(end, by_target, entering, sources)

    live, levels = np.empty(len(pdfs), np.bool_), np.empty(len(pdfs), np.int64)
    for node in range(len(pdfs)):
        live[node] = (onward[node] and backward[node]) or node in (start, end)
        levels[node] = 0 if pdfs[node] != NON_EMITTING else 1 if node == start else 2
    count, highest = 0, 2
    for arc in by_target:
        source, target = sources[arc], targets[arc]
        if onward[source] and backward[target]:
            arcs[count] = arc
            count += 1
            if 0 < levels[target] <= levels[source]:
                levels[target] = levels[source] + 1
                highest = max(highest, levels[target])
    levels[end] = highest + 1
    return arcs[:count], live, levels


@kernel
def _reached(origin: int, arcs: np.ndarray, offsets: np.ndarray, heads: np.ndarray) -> np.ndarray:
    reached, stack = np.zeros(len(offsets), np.int64), np.empty(len(offsets), np.int64)
    reached[origin], stack[0], depth = 1, origin, 1
    while depth:
        depth -= 1
        for place in range(offsets[stack[depth]], offsets[stack[depth] + 1]):
            head = heads[arcs[place]]
            if not reached[head]:
                reached[head], stack[depth] = 1, head
                depth += 1
    return reached
