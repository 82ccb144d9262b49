"""Forward-backward and Viterbi on given log-likelihoods, in threads."""

from collections.abc import Callable

import numpy as np
import torch
from torch import Tensor

from beerlike.core.kernels.cpu import packed
from beerlike.core.kernels.cpu.plan import make_plan
from beerlike.core.kernels.cpu.recursion import Recursion
from beerlike.core.kernels.cpu.tasks import ArcCounts, prepared, tasks
from beerlike.core.kernels.cpu.workspace import Workspace
from beerlike.core.kernels.graph import Graphs, Packed
from beerlike.core.kernels.results import BestPaths, Posteriors
from beerlike.threads import ordered_map


def forward_backward(graphs: Graphs, log_likelihoods: Tensor, lengths: list[int]) -> Posteriors:
    if isinstance(graphs, Packed):
        found = packed.forward_backward(graphs, _as_floats(log_likelihoods), lengths)
        return found._replace(pdfs=found.pdfs.to(log_likelihoods.dtype))
    scores, recursions = _prepare(graphs, log_likelihoods, lengths)
    posteriors = np.zeros(log_likelihoods.shape, np.float32)
    outputs = np.split(posteriors, np.cumsum(lengths)[:-1])
    log_partition = np.empty(len(lengths))

    def run(task: range) -> ArcCounts:
        counts = ArcCounts(graphs)
        for index, recursion in recursions(task).items():
            cells = counts.cells_for(recursion)
            log_partition[index] = recursion.smooth(scores[index], outputs[index], cells)
        return counts

    arc_counts = ArcCounts(graphs)
    for part in ordered_map(run, tasks(len(lengths))):
        arc_counts.extend(part)
    pdfs = torch.from_numpy(posteriors).to(log_likelihoods.dtype)
    return Posteriors(torch.from_numpy(log_partition), pdfs, arc_counts.result())


def viterbi(graphs: Graphs, log_likelihoods: Tensor, lengths: list[int]) -> BestPaths:
    scores, recursions = _prepare(graphs, log_likelihoods, lengths)
    best, starts = np.empty(len(lengths)), np.cumsum([0, *lengths])
    nodes, arcs = np.empty((2, len(log_likelihoods)), np.int64)

    def run(task: range) -> None:
        for index, recursion in recursions(task).items():
            own = slice(starts[index], starts[index + 1])
            best[index], nodes[own], arcs[own] = recursion.best_path(scores[index])

    list(ordered_map(run, tasks(len(lengths))))
    return BestPaths(*map(torch.from_numpy, (best, nodes, arcs)))


def _prepare(
    graphs: Graphs, log_likelihoods: Tensor, lengths: list[int]
) -> tuple[list[np.ndarray], Callable[[range], dict[int, Recursion]]]:
    scores = _as_floats(log_likelihoods)
    workspace, pdfs = Workspace(), scores.shape[1]
    recursions = prepared(graphs, lambda graph: Recursion(make_plan(graph, pdfs), workspace))
    return np.split(scores, np.cumsum(lengths)[:-1]), recursions


def _as_floats(log_likelihoods: Tensor) -> np.ndarray:
    return log_likelihoods.detach().float().contiguous().numpy()
