"""The sparse graph that every recursion runs on."""

from bisect import bisect
from collections.abc import Sequence
from dataclasses import dataclass

import torch
from torch import Tensor

NON_EMITTING = -1


@dataclass(frozen=True, eq=False)
class Graph:
    """Nodes joined by weighted arcs. A path runs from `start` to `end`.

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
