"""The fused E-step: each thread takes an utterance from features to statistics, in cache."""

from collections.abc import Callable, Iterator, Sequence
from itertools import chain
from typing import TypeVar

import numpy as np
import torch

from beerlike.core.kernels.cpu.fused import FusedStep
from beerlike.core.kernels.cpu.plan import make_plan
from beerlike.core.kernels.cpu.recursion import Recursion
from beerlike.core.kernels.cpu.scorer import HostMixtures, Scorer
from beerlike.core.kernels.cpu.tasks import MOST_IN_A_TASK, ArcCounts, prepared, tasks
from beerlike.core.kernels.cpu.workspace import Workspace
from beerlike.core.kernels.graph import Graph, Graphs
from beerlike.core.kernels.mixtures import Mixtures
from beerlike.core.kernels.results import ConfidentPath, Counts, Path
from beerlike.threads import ordered_map

Answer = TypeVar("Answer")


def accumulate(
    graphs: Graphs,
    mixtures: Mixtures,
    features: Sequence[np.ndarray],
    scale: float,
    tolerance: float,
    rounding: float,
) -> Counts:
    host, workspace = HostMixtures(mixtures, rounding), Workspace()
    parts_of = _prepare(graphs, host, workspace)
    log_partition = np.empty(len(features))

    def run(task: range) -> tuple[np.ndarray, ArcCounts]:
        totals, counts, step = host.zero_totals(), ArcCounts(graphs), None
        for index, (scorer, recursion) in parts_of(task).items():
            if step is None or step.recursion is not recursion:
                step = FusedStep(scorer, recursion, workspace)
            cells = counts.cells_for(recursion)
            log_partition[index] = step(features[index], scale, tolerance, totals, cells)
        return totals, counts

    gaussians, arc_counts = host.zero_totals(), ArcCounts(graphs)
    for totals, counts in ordered_map(run, tasks(len(features))):
        gaussians += totals
        arc_counts.extend(counts)
    unpadded = torch.from_numpy(gaussians[:, : host.weights.shape[1]].copy())
    return Counts(torch.from_numpy(log_partition), unpadded, arc_counts.result())


def best_paths(
    graphs: Graphs, mixtures: Mixtures, features: Sequence[np.ndarray], scale: float
) -> Iterator[Path]:
    return _each(Recursion.best_path, graphs, HostMixtures(mixtures), features, scale)


def posteriors(
    graphs: Graphs, mixtures: Mixtures, features: Sequence[np.ndarray], scale: float
) -> Iterator[np.ndarray]:
    def smooth(recursion: Recursion, log_likelihoods: np.ndarray) -> np.ndarray:
        found = np.zeros((len(log_likelihoods), mixtures.pdfs), np.float32)
        recursion.smooth(log_likelihoods, found, recursion.zero_counts())
        return found

    # Posteriors are large, so few may wait to be taken.
    return _each(smooth, graphs, HostMixtures(mixtures), features, scale, most=1)


def decode(
    graphs: Graphs,
    mixtures: Mixtures,
    features: Sequence[np.ndarray],
    groups: np.ndarray,
    scale: float,
    tolerance: float,
    rounding: float,
) -> Iterator[ConfidentPath]:
    groups = np.unique(groups, return_inverse=True)[1].astype(np.int64)
    width = int(groups.max()) + 1

    def run(recursion: Recursion, log_likelihoods: np.ndarray) -> ConfidentPath:
        score, nodes, arcs = recursion.best_path(log_likelihoods)
        pooled = np.zeros((len(nodes), width), np.float32)
        recursion.smooth(log_likelihoods, pooled, recursion.zero_counts(), tolerance / 2, groups)
        own = groups[recursion.plan.structure.pdfs[nodes]]
        return score, nodes, arcs, np.minimum(pooled[np.arange(len(nodes)), own], 1)

    return _each(run, graphs, HostMixtures(mixtures, rounding), features, scale)


def pdf_scorer(mixtures: Mixtures, rounding: float) -> Callable[[torch.Tensor], torch.Tensor]:
    scorer = Scorer(
        HostMixtures(mixtures, rounding), np.arange(mixtures.pdfs, dtype=np.int64), Workspace()
    )
    return lambda frames: torch.from_numpy(scorer.score(frames.numpy(), 1)[:, scorer.columns])


def _each(
    function: Callable[[Recursion, np.ndarray], Answer],
    graphs: Graphs,
    mixtures: HostMixtures,
    features: Sequence[np.ndarray],
    scale: float,
    most: int = MOST_IN_A_TASK,
) -> Iterator[Answer]:
    """`function` of each utterance's graph and log-likelihoods, `most` at a time in each thread."""
    parts_of = _prepare(graphs, mixtures, Workspace())

    def run(task: range) -> list[Answer]:
        return [
            function(recursion, scorer.score(features[index], scale))
            for index, (scorer, recursion) in parts_of(task).items()
        ]

    return chain.from_iterable(ordered_map(run, tasks(len(features), most)))


def _prepare(
    graphs: Graphs, mixtures: HostMixtures, workspace: Workspace
) -> Callable[[range], dict[int, tuple[Scorer, Recursion]]]:
    def prepare(graph: Graph) -> tuple[Scorer, Recursion]:
        plan = make_plan(graph, len(mixtures.twins))
        scorer = Scorer(mixtures, plan.pdfs, workspace)
        return scorer, Recursion(plan, workspace, scorer.columns)

    return prepared(graphs, prepare)
