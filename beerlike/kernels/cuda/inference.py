"""Forward-backward and Viterbi on a GPU: two launches a batch, and no wait for any frame."""

from contextlib import nullcontext

import numpy as np
import torch
from torch import Tensor
from triton import JITFunction

from beerlike.kernels.cuda import sweep as kernels
from beerlike.kernels.cuda.schedule import Schedule, make_schedule
from beerlike.kernels.graph import Graph, Graphs
from beerlike.kernels.joined import join
from beerlike.kernels.results import BestPaths, Posteriors
from beerlike.kernels.structure import analyse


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
        sizes = np.diff(self.graph.node_bases)[self.which]
        cells, arcs = (self.lengths + 1) @ sizes, np.diff(self.graph.arc_bases)[self.which].sum()

        def zeros(size: int | np.ndarray, dtype: torch.dtype = torch.float64) -> Tensor:
            return torch.zeros(int(size), dtype=dtype, device=self.device)

        self.alphas, self.scores = zeros(cells), zeros(len(lengths))
        self.betas = zeros(1 if best else 2 * sizes.sum())
        self.pointers = zeros(cells if best else 1, torch.int32)
        self.posteriors = zeros(1 if best else log_likelihoods.numel(), torch.int64)
        self.counts = zeros(1 if best else arcs)

    def sweep(self, mode: int) -> Schedule:
        backward = mode == kernels.BACKWARD.value
        schedule = make_schedule(
            self.graph, self.which, self.lengths, self.device, backward=backward
        )
        memory = self.alphas, self.betas, self.pointers, self.scores, self.posteriors, self.counts
        pdf_count = self.log_likelihoods.shape[1]
        self.launch(kernels.sweep, *schedule, self.log_likelihoods, pdf_count, *memory, mode)
        return schedule

    def launch(self, kernel: JITFunction, *arguments: Tensor | int) -> None:
        # Triton's interpreter takes tensors on the CPU.
        with torch.cuda.device(self.device) if self.device.type == "cuda" else nullcontext():
            kernel[(len(self.lengths),)](*arguments)


def forward_backward(graphs: Graphs, log_likelihoods: Tensor, lengths: list[int]) -> Posteriors:
    batch = _Batch(graphs, log_likelihoods, lengths, best=False)
    if lengths:
        batch.sweep(kernels.FORWARD.value)
        batch.sweep(kernels.BACKWARD.value)
    pdfs = batch.posteriors.view(log_likelihoods.shape).float().div_(kernels.FIXED_POINT.value)
    counts = batch.counts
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
