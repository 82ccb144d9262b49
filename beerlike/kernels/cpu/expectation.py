"""The fused E-step: each thread takes an utterance from features to statistics, in cache."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np
import torch

from beerlike.kernels.cpu.plan import make_plan
from beerlike.kernels.cpu.recursion import Recursion
from beerlike.kernels.cpu.scorer import HostMixtures, Scorer
from beerlike.kernels.cpu.tasks import ArcCounts, prepared, tasks
from beerlike.kernels.cpu.workspace import Workspace
from beerlike.kernels.graph import Graph, Graphs
from beerlike.kernels.mixtures import Mixtures
from beerlike.kernels.results import Counts, Inferred
from beerlike.threads import ordered_map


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
        totals, counts = host.zero_totals(), ArcCounts(graphs)
        for index, (scorer, recursion) in parts_of(task).items():
            scored = scorer.score(features[index], scale, keep_shares=True)
            posteriors = workspace.floats("posteriors", len(host.twins), len(scored.statistics))
            posteriors.fill(0)
            # The nodes and the Gaussians each get half of the tolerance.
            log_partition[index] = recursion.smooth(
                scored.log_likelihoods, posteriors.T, counts.cells_for(recursion), tolerance / 2
            )
            scorer.add_statistics(scored, posteriors, tolerance / 2, totals)
        return totals, counts

    gaussians, arc_counts = host.zero_totals(), ArcCounts(graphs)
    for totals, counts in ordered_map(run, tasks(len(features))):
        gaussians += totals
        arc_counts.extend(counts)
    unpadded = torch.from_numpy(gaussians[:, : host.weights.shape[1]].copy())
    return Counts(torch.from_numpy(log_partition), unpadded, arc_counts.result())


def infer(
    graphs: Graphs,
    mixtures: Mixtures,
    features: Sequence[np.ndarray],
    scale: float,
    *,
    path: bool,
    posteriors: bool,
) -> Iterator[Inferred]:
    parts_of = _prepare(graphs, HostMixtures(mixtures), Workspace())

    def run(index: int) -> Inferred:
        scorer, recursion = parts_of(range(index, index + 1))[index]
        log_likelihoods = scorer.score(features[index], scale).log_likelihoods
        pdfs = np.zeros((len(log_likelihoods), mixtures.pdfs if posteriors else 0), np.float32)
        if posteriors:
            recursion.smooth(log_likelihoods, pdfs, recursion.zero_counts())
        return Inferred(recursion.best_path(log_likelihoods) if path else None, pdfs)

    return ordered_map(run, range(len(features)))


def _prepare(
    graphs: Graphs, mixtures: HostMixtures, workspace: Workspace
) -> Callable[[range], dict[int, tuple[Scorer, Recursion]]]:
    def prepare(graph: Graph) -> tuple[Scorer, Recursion]:
        plan = make_plan(graph, len(mixtures.twins))
        scorer = Scorer(mixtures, plan.pdfs, workspace)
        return scorer, Recursion(plan, workspace, scorer.columns)

    return prepared(graphs, prepare)
