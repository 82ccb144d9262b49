"""The tables that tell a sweep which nodes to settle together, and from which arcs."""

from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor

from beerlike.core.kernels.cuda import sweep
from beerlike.core.kernels.devices import upload
from beerlike.core.kernels.joined import Joined

MOST_NARROW_ARCS = 8


class Schedule(NamedTuple):
    """The tables of one direction. Nodes and arcs are named by their numbers in their own graph.

    utterances: (utterances, 11) int64: frames, first frame, nodes, start, end, where its alphas
        and its counts begin, and its ranges of `stages` and of `arcs`.
    stages: (stages, 5) int32: a range of `nodes`, the most arcs that one of them has, the kind of
        stage, and when it is settled.
    nodes: (live nodes, 4) int32: the node, its pdf, its first row of `arcs`, and how many it has.
        Its rows follow each other, but in a dense stage the nodes take turns.
    arcs: (live arcs, 4) int32: the node at the other end, whether the arc consumes a frame, its
        number, and its own node. weights: (live arcs,) float64.
    """

    utterances: Tensor
    stages: Tensor
    nodes: Tensor
    arcs: Tensor
    weights: Tensor


def make_schedule(
    graph: Joined, which: np.ndarray, lengths: np.ndarray, device: torch.device, *, backward: bool
) -> Schedule:
    """which, lengths: (utterances,) the graph and the frames of each."""
    near, far = (graph.sources, graph.targets) if backward else (graph.targets, graph.sources)
    degrees = np.bincount(near[graph.arcs], minlength=len(graph.pdfs))
    nodes = np.flatnonzero(graph.live)
    levels = -graph.levels if backward else graph.levels
    keys = np.stack([degrees > MOST_NARROW_ARCS, levels, graph.owners])[:, nodes]
    order = np.lexsort(keys)
    nodes, keys = nodes[order], keys[:, order]
    firsts = np.flatnonzero(np.diff(keys, prepend=-1).any(axis=0))
    stage_bases = np.searchsorted(keys[2, firsts], np.arange(len(graph.node_bases)))

    places = np.empty(len(graph.pdfs), np.int64)
    places[nodes] = np.arange(len(nodes))
    arcs = graph.arcs[np.argsort(places[near[graph.arcs]], kind="stable")]
    degrees, stops = degrees[nodes], np.append(firsts[1:], len(nodes))
    first_arcs = np.cumsum(degrees) - degrees
    kinds = np.where(keys[0, firsts], sweep.WIDE.value, sweep.NARROW.value)
    for stage in np.flatnonzero(keys[0, firsts] & (stops - firsts > 1)):
        own = slice(firsts[stage], stops[stage])
        if _interleave(arcs, far, first_arcs[own], degrees[own]):
            kinds[stage] = sweep.DENSE.value

    local = np.arange(len(graph.pdfs)) - graph.node_bases[graph.owners]
    node_table = [local[nodes], graph.pdfs[nodes], first_arcs, degrees]
    arc_owners = graph.owners[near[arcs]]
    arc_table = [local[far[arcs]], graph.levels[graph.targets[arcs]] == 0]
    arc_table += [arcs - graph.arc_bases[arc_owners], local[near[arcs]]]
    arc_bases = np.searchsorted(arc_owners, np.arange(len(graph.node_bases)))
    when = np.full(len(graph.pdfs), sweep.ALWAYS.value)
    when[graph.starts], when[graph.ends] = sweep.AT_FIRST.value, sweep.AT_LAST.value
    stages = [firsts, stops, np.maximum.reduceat(degrees, firsts), kinds, when[nodes[firsts]]]

    sizes = np.diff(graph.node_bases)[which]
    extents = (lengths + 1) * sizes, np.diff(graph.arc_bases)[which]
    utterances = [lengths, np.cumsum(lengths) - lengths, sizes]
    utterances += [local[graph.starts[which]], local[graph.ends[which]]]
    utterances += [np.cumsum(extent) - extent for extent in extents]
    utterances += [bases[which + side] for bases in (stage_bases, arc_bases) for side in (0, 1)]

    def table(columns: list[np.ndarray], dtype: type = np.int32) -> Tensor:
        return upload(np.stack(columns, axis=1).astype(dtype), device)

    weights = upload(graph.log_weights[arcs], device)
    return Schedule(
        table(utterances, np.int64), table(stages), table(node_table), table(arc_table), weights
    )


def _interleave(
    arcs: np.ndarray, far: np.ndarray, first_arcs: np.ndarray, degrees: np.ndarray
) -> bool:
    """If a stage's nodes all have the same neighbours, let them take turns in `arcs`, in place.

    Neighbouring threads then read neighbouring weights. first_arcs, degrees: of those nodes.
    """
    if (degrees != degrees[0]).any():
        return False
    own = arcs[first_arcs[0] : first_arcs[0] + degrees.sum()]
    by_node = own.reshape(len(degrees), -1)
    if (far[by_node] != far[by_node[0]]).any():
        return False
    own[:] = by_node.T.flatten()
    first_arcs[:] = first_arcs[0] + np.arange(len(degrees))
    return True
