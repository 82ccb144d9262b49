"""The tables that tell a sweep which nodes to settle together, and from which arcs."""

from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor

from beerlike.kernels.cuda.sweep import NARROW
from beerlike.kernels.joined import Joined


class Schedule(NamedTuple):
    """Nodes and arcs are named by their numbers in their own graph.

    utterances: (utterances, 10) int64: frames, first frame, nodes, start, end, where its alphas,
        betas and counts begin, and the range of its stages.
    stages: (stages, 3) int32: a range of `nodes`, and the most arcs that one of them has.
    nodes: (live nodes, 4) int32: the node, its pdf, and its range of `arcs`.
    arcs: (live arcs, 3) int32: the node at the other end, whether the arc consumes a frame, and
        its number. weights: (live arcs,) float64.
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
    keys = np.stack([degrees > NARROW.value, levels, graph.owners])[:, nodes]
    order = np.lexsort(keys)
    nodes, keys = nodes[order], keys[:, order]
    firsts = np.flatnonzero(np.diff(keys, prepend=-1).any(axis=0))
    stops = np.append(firsts[1:], len(nodes))
    stages = [firsts, stops, np.maximum.reduceat(degrees[nodes], firsts)]
    stage_bases = np.searchsorted(keys[2, firsts], np.arange(len(graph.node_bases)))

    places = np.empty(len(graph.pdfs), np.int64)
    places[nodes] = np.arange(len(nodes))
    arcs = graph.arcs[np.argsort(places[near[graph.arcs]], kind="stable")]
    local = np.arange(len(graph.pdfs)) - graph.node_bases[graph.owners]
    arc_stops = np.cumsum(degrees[nodes])
    node_table = [local[nodes], graph.pdfs[nodes], arc_stops - degrees[nodes], arc_stops]
    numbers = arcs - graph.arc_bases[graph.owners[near[arcs]]]
    arc_table = [local[far[arcs]], graph.levels[graph.targets[arcs]] == 0, numbers]

    sizes = np.diff(graph.node_bases)[which]
    extents = (lengths + 1) * sizes, 2 * sizes, np.diff(graph.arc_bases)[which]
    utterances = [lengths, np.cumsum(lengths) - lengths, sizes]
    utterances += [local[graph.starts[which]], local[graph.ends[which]]]
    utterances += [np.cumsum(extent) - extent for extent in extents]
    utterances += [stage_bases[which], stage_bases[which + 1]]

    def table(columns: list[np.ndarray], dtype: torch.dtype = torch.int32) -> Tensor:
        return torch.from_numpy(np.stack(columns, axis=1)).to(device, dtype)

    weights = torch.from_numpy(graph.log_weights[arcs]).to(device)
    return Schedule(
        table(utterances, torch.int64), table(stages), table(node_table), table(arc_table), weights
    )
