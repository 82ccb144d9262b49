"""The recursions in plain PyTorch, in the log domain and float64, on any device.

The utterances' graphs are joined into one with many starts, and all advance together.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor

from beerlike.core.kernels.graph import Graph, Graphs
from beerlike.core.kernels.joined import join
from beerlike.core.kernels.results import BestPaths, Posteriors
from beerlike.core.kernels.structure import analyse

# (values, the bin of each, what the bins hold already) -> the bins.
Reduction = Callable[[Tensor, Tensor, Tensor], Tensor]


class _Arcs(NamedTuple):
    """The arcs into one level. `numbers` count through all graphs."""

    numbers: Tensor
    sources: Tensor
    targets: Tensor
    log_weights: Tensor


class _Batch:
    """The joined graph. `owners` gives each node's utterance."""

    def __init__(self, graphs: Graphs, log_likelihoods: Tensor, lengths: list[int]) -> None:
        def moved(array: np.ndarray) -> Tensor:
            return torch.from_numpy(array).to(log_likelihoods.device)

        pdf_count = log_likelihoods.shape[1]
        if isinstance(graphs, Graph):
            graph = join([analyse(graphs, pdf_count)] * len(lengths))
        else:
            graph = join([analyse(graph, pdf_count) for graph in graphs])
        self.node_bases, self.arc_bases = moved(graph.node_bases), moved(graph.arc_bases)
        self.owners, self.pdfs = moved(graph.owners), moved(graph.pdfs.clip(min=0))
        self.emits = moved(graph.live & (graph.levels == 0))
        self.starts, self.ends = moved(graph.starts), moved(graph.ends)
        self.sources, targets = moved(graph.sources), moved(graph.targets)
        log_weights, levels = moved(graph.log_weights), graph.levels[graph.targets[graph.arcs]]
        self.emitting, *self.silent = (
            _Arcs(arcs, self.sources[arcs], targets[arcs], log_weights[arcs])
            for arcs in (moved(graph.arcs[levels == level]) for level in np.union1d(0, levels))
        )
        self.lengths = moved(np.array(lengths, np.int64))
        self.first_frames = self.lengths.cumsum(0) - self.lengths
        self.longest = max(lengths, default=0)
        self.log_likelihoods = log_likelihoods
        self.nothing = log_weights.new_full((len(self.pdfs),), -torch.inf)

    def frames(self, time: int) -> tuple[Tensor, Tensor]:
        """Each node's frame of the log-likelihoods, and whether the node emits at this time."""
        inside = self.emits & (time < self.lengths)[self.owners]
        return torch.where(inside, self.first_frames[self.owners] + time, 0), inside

    def emissions(self, time: int) -> Tensor:
        frames, inside = self.frames(time)
        return torch.where(inside, self.log_likelihoods[frames, self.pdfs], self.nothing)

    def forward(self, reduce: Reduction) -> tuple[list[Tensor], Tensor]:
        """The nodes' scores before any frame and after each, and the utterances' scores."""
        rows: list[Tensor] = []
        scores = self.nothing[self.ends]
        invalid = torch.zeros_like(self.emits)
        for time in range(self.longest + 1):
            if time == 0:
                row = self.nothing.index_fill(0, self.starts, 0)
            else:
                arcs, emissions = self.emitting, self.emissions(time - 1)
                invalid |= ~(emissions < torch.inf)
                row = reduce(rows[-1][arcs.sources] + arcs.log_weights, arcs.targets, self.nothing)
                row = row + emissions
            for arcs in self.silent:
                row = reduce(row[arcs.sources] + arcs.log_weights, arcs.targets, row)
            rows.append(row)
            scores = torch.where(self.lengths == time, row[self.ends], scores)
        return rows, scores.index_fill(0, self.owners[invalid], torch.nan)


def _maximum(values: Tensor, bins: Tensor, held: Tensor) -> Tensor:
    return held.scatter_reduce(0, bins, values, "amax")


def _log_sum_exp(values: Tensor, bins: Tensor, held: Tensor) -> Tensor:
    top = _maximum(values, bins, held).nan_to_num(neginf=0)
    return (held - top).exp().index_add(0, bins, (values - top[bins]).exp()).log() + top


def forward_backward(graphs: Graphs, log_likelihoods: Tensor, lengths: list[int]) -> Posteriors:
    batch = _Batch(graphs, log_likelihoods, lengths)
    alphas, log_partition = batch.forward(_log_sum_exp)
    posteriors = torch.zeros_like(log_likelihoods, dtype=torch.float64)
    counts = posteriors.new_zeros(len(batch.sources))
    beta = batch.nothing

    def step_back(arcs: _Arcs, alpha: Tensor, ahead: Tensor, held: Tensor) -> Tensor:
        onward = arcs.log_weights + ahead[arcs.targets]
        counts[arcs.numbers] += (alpha[arcs.sources] + onward).exp().nan_to_num(0)
        return _log_sum_exp(onward, arcs.sources, held)

    for time in range(batch.longest, -1, -1):
        # Backward scores are relative to the partition, so that alpha + beta is a log-posterior.
        ending = (batch.lengths == time) & log_partition.isfinite()
        beta = beta.index_put((batch.ends,), torch.where(ending, -log_partition, -torch.inf))
        for arcs in reversed(batch.silent):
            beta = step_back(arcs, alphas[time], beta, beta)
        if time > 0:
            frames, inside = batch.frames(time - 1)
            mass = torch.where(inside, (alphas[time] + beta).exp().nan_to_num(0), 0)
            posteriors.index_put_((frames, batch.pdfs), mass, accumulate=True)
            ahead = beta + batch.emissions(time - 1)
            beta = step_back(batch.emitting, alphas[time - 1], ahead, batch.nothing)
    if isinstance(graphs, Graph):
        counts = counts.view(len(lengths), len(graphs.sources)).sum(0)
    return Posteriors(log_partition, posteriors.to(log_likelihoods.dtype), counts)


def viterbi(graphs: Graphs, log_likelihoods: Tensor, lengths: list[int]) -> BestPaths:
    batch = _Batch(graphs, log_likelihoods, lengths)
    rows, scores = batch.forward(_maximum)
    # A spare last frame takes the writes of utterances that are not on their way.
    nodes, chosen = batch.pdfs.new_full((2, len(log_likelihoods) + 1), -1)
    current = batch.ends

    def best_arcs(arcs: _Arcs, row: Tensor) -> Tensor:
        """The best of these arcs into each utterance's current node, or -1 if none enters it."""
        values = row[arcs.sources] + arcs.log_weights
        wins = values == _maximum(values, arcs.targets, batch.nothing)[arcs.targets]
        none = torch.full_like(batch.pdfs, -1)
        return _maximum(torch.where(wins, arcs.numbers, -1), arcs.targets, none)[current]

    for time in range(batch.longest if len(batch.sources) else 0, 0, -1):
        moving = (time <= batch.lengths) & scores.isfinite()
        for arcs in reversed(batch.silent):
            best = best_arcs(arcs, rows[time])
            current = torch.where(moving & (best >= 0), batch.sources[best], current)
        best = best_arcs(batch.emitting, rows[time - 1])
        frames = torch.where(moving, batch.first_frames + time - 1, -1)
        nodes[frames], chosen[frames] = current - batch.node_bases[:-1], best - batch.arc_bases[:-1]
        current = torch.where(moving, batch.sources[best], current)
    return BestPaths(scores, nodes[:-1], chosen[:-1])
