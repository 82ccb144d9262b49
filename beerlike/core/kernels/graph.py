"""The sparse graph that every recursion runs on."""

from bisect import bisect
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import torch
from torch import Tensor

NON_EMITTING = -1
MISSHAPEN = "A graph needs one pdf a node, and one source, target and weight an arc."


@dataclass(frozen=True, eq=False)
class Graph:
    """An HMM's states and weighted arcs, through which a path runs from `start` to `end`.

    Entering an emitting node consumes one frame, scored by the node's pdf; entering a
    non-emitting node consumes none. `start` and `end` are non-emitting, no arc enters `start`
    and none leaves `end`. An arc between two non-emitting nodes goes to the higher index, so
    one sweep in index order settles them all.

    pdfs: (nodes,) int32, NON_EMITTING or a column of the log-likelihoods. Nodes may share one.
    sources, targets: (arcs,) int32. log_weights: (arcs,) float64, -inf allowed.
    """

    pdfs: Tensor
    sources: Tensor
    targets: Tensor
    log_weights: Tensor
    start: int
    end: int


# One graph that all utterances share, or one for each.
Graphs = Graph | Sequence[Graph]


@dataclass(frozen=True, eq=False)
class Packed(Sequence[Graph]):
    """Many graphs in a few tensors, with each field of theirs end to end.

    sizes: (graphs, 4) int64 on the host: each one's nodes, arcs, start and end.
    """

    pdfs: Tensor
    sources: Tensor
    targets: Tensor
    log_weights: Tensor
    sizes: Tensor

    def __len__(self) -> int:
        return self.sizes.shape[0]

    def __getitem__(self, index: Any) -> Any:
        return self._graphs[index]

    @cached_property
    def _graphs(self) -> list[Graph]:
        nodes, arcs, starts, ends = self.sizes.T.tolist()
        by_arc = (field.split(arcs) for field in (self.sources, self.targets, self.log_weights))
        return list(map(Graph, self.pdfs.split(nodes), *by_arc, starts, ends)) if nodes else []


def pack(graphs: Sequence[Graph]) -> tuple[Tensor, ...]:
    """The fields of the `Packed` that holds these graphs."""
    fields: list[list[Tensor]] = [[], [], [], []]
    sizes = []
    for graph in graphs:
        own, arcs = (
            (graph.pdfs, graph.sources, graph.targets, graph.log_weights),
            graph.sources.shape,
        )
        if not (graph.pdfs.ndim == len(arcs) == 1 and arcs == own[2].shape == own[3].shape):
            raise ValueError(MISSHAPEN)
        sizes += [graph.pdfs.shape[0], arcs[0], int(graph.start), int(graph.end)]
        for field, tensor in zip(fields, own, strict=True):
            field.append(tensor)
    joined = (torch.cat(field or [torch.zeros(0)]) for field in fields)
    return *joined, torch.tensor(sizes, dtype=torch.int64, device="cpu").view(-1, 4)


def check_one_each(graphs: Graphs, utterances: int) -> None:
    if not isinstance(graphs, Graph) and len(graphs) != utterances:
        raise ValueError(f"There are {len(graphs)} graphs for {utterances} utterances.")


def random_path(graph: Graph, frames: int) -> Tensor:
    """(frames,): the emitting nodes of a walk from the start that never takes an arc to the end.

    Each arc is drawn by its share of the weight that leaves its node, with torch's generator.
    """
    choices = {}
    for node in graph.sources[graph.targets != graph.end].unique().tolist():
        own = (graph.sources == node) & (graph.targets != graph.end)
        shares = graph.log_weights[own].softmax(0).cumsum(0)
        choices[node] = shares[:-1].tolist(), graph.targets[own].tolist()
    emits, node = (graph.pdfs != NON_EMITTING).tolist(), graph.start
    path: list[int] = []
    while len(path) < frames:
        for draw in torch.rand(frames, dtype=torch.float64).tolist():
            edges, targets = choices[node]
            node = targets[bisect(edges, draw)]
            if emits[node]:
                path.append(node)
    return torch.tensor(path[:frames], dtype=torch.int64)
