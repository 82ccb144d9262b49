"""Forward-backward and Viterbi on a GPU: a few launches a batch, and no wait for any frame."""

import numpy as np
import torch
from torch import Tensor
from triton import JITFunction

from beerlike.core.kernels.cuda import sweep as kernels
from beerlike.core.kernels.cuda.schedule import Schedule, make_schedule
from beerlike.core.kernels.devices import selected
from beerlike.core.kernels.graph import Graph, Graphs
from beerlike.core.kernels.joined import join
from beerlike.core.kernels.results import BestPaths, Posteriors
from beerlike.core.kernels.structure import analyse


class _Batch:
    """The memory of a batch's sweeps. What a sweep has no use for is one element long."""

    def __init__(self, graphs: Graphs, log_likelihoods: Tensor, lengths: list[int], *, best: bool):
        shared = isinstance(graphs, Graph)
        distinct = [graphs] if isinstance(graphs, Graph) else graphs
        self.graph = join([analyse(graph, log_likelihoods.shape[1]) for graph in distinct])
        self.lengths = np.array(lengths, np.int64)
        self.which = np.zeros_like(self.lengths) if shared else np.arange(len(lengths))
        self.log_likelihoods = log_likelihoods.float().contiguous()
        self.device = log_likelihoods.device
        cells = int((self.lengths + 1) @ np.diff(self.graph.node_bases)[self.which])

        def filled(size: int, value: float, dtype: torch.dtype = torch.float64) -> Tensor:
            return torch.full((size,), value, dtype=dtype, device=self.device)

        self.alphas, self.scores = filled(cells, -np.inf), filled(len(lengths), 0)
        self.betas = filled(1 if best else cells, -np.inf)
        self.pointers = filled(cells if best else 1, 0, torch.int32)
        self.posteriors = filled(1 if best else log_likelihoods.numel(), 0, torch.int64)

    def sweep(self, mode: int) -> Schedule:
        backward = mode == kernels.BACKWARD.value
        schedule = make_schedule(
            self.graph, self.which, self.lengths, self.device, backward=backward
        )
        scored = self.log_likelihoods, self.log_likelihoods.shape[1]
        memory = self.alphas, self.betas, self.pointers, self.scores, self.posteriors
        self.launch(kernels.sweep, *schedule, *scored, *memory, mode, **kernels.SWEEP_OPTIONS)
        return schedule

    def launch(
        self, kernel: JITFunction, *arguments: Tensor | int, programs: int = 1, **options: int
    ) -> None:
        """programs: for each utterance."""
        with selected(self.device):
            kernel[(programs * len(self.lengths),)](*arguments, **options)


def forward_backward(graphs: Graphs, log_likelihoods: Tensor, lengths: list[int]) -> Posteriors:
    batch = _Batch(graphs, log_likelihoods, lengths, best=False)
    arcs = np.diff(batch.graph.arc_bases)[batch.which]
    counts = batch.scores.new_zeros(int(arcs.sum()))
    if lengths:
        batch.sweep(kernels.FORWARD.value)
        schedule = batch.sweep(kernels.BACKWARD.value)
        if tiles := -(-int(arcs.max()) // kernels.COUNTED_ARCS.value):
            tables = schedule.utterances, schedule.arcs, schedule.weights
            memory = batch.alphas, batch.betas, batch.scores, counts
            batch.launch(kernels.count_arcs, *tables, *memory, tiles, programs=tiles)
    pdfs = batch.posteriors.view(log_likelihoods.shape).float().div_(kernels.FIXED_POINT.value)
    if isinstance(graphs, Graph):
        counts = counts.view(len(lengths), len(graphs.sources)).sum(0)
    return Posteriors(batch.scores, pdfs.to(log_likelihoods.dtype), counts)


def viterbi(graphs: Graphs, log_likelihoods: Tensor, lengths: list[int]) -> BestPaths:
    batch = _Batch(graphs, log_likelihoods, lengths, best=True)
    nodes, arcs = torch.full((2, len(log_likelihoods)), -1, device=batch.device)
    if lengths:
        schedule = batch.sweep(kernels.BEST.value)
        tables = schedule.utterances, schedule.arcs, batch.pointers, batch.scores
        batch.launch(kernels.backtrace, *tables, nodes, arcs)
    return BestPaths(batch.scores, nodes, arcs)
