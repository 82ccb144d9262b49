"""The log-partition as a differentiable function, to train a network through a graph."""

from collections.abc import Sequence
from typing import Any

import torch
from torch import Tensor
from torch.autograd.function import once_differentiable

from beerlike.core.kernels.graph import Graph, Graphs
from beerlike.core.kernels.inference import forward_backward

__all__ = ["log_partition"]


def log_partition(
    graphs: Graphs,
    log_likelihoods: Tensor,
    lengths: Tensor | Sequence[int],
    *,
    backend: str | None = None,
) -> Tensor:
    """(utterances,) float64, the log of the sum over each one's paths. See `forward_backward`.

    Its gradient is the posterior of each pdf at each frame, and the expected count of each arc
    for log-weights that require one. An utterance that no path fits gives -inf and no gradient.
    """
    each = [graphs] if isinstance(graphs, Graph) else list(graphs)
    if isinstance(graphs, Graph) and graphs.log_weights.requires_grad:
        # Each utterance's counts have a factor of their own, so they must not be summed yet.
        graphs = each = [graphs] * len(lengths)
    log_weights = [graph.log_weights for graph in each]
    return _LogPartition.apply(graphs, lengths, backend, log_likelihoods, *log_weights)


class _LogPartition(torch.autograd.Function):
    @staticmethod
    def forward(
        context: Any,
        graphs: Graphs,
        lengths: Tensor | Sequence[int],
        backend: str | None,
        log_likelihoods: Tensor,
        *log_weights: Tensor,
    ) -> Tensor:
        found = forward_backward(graphs, log_likelihoods, lengths, backend=backend)
        frames = torch.as_tensor(lengths).to(log_likelihoods.device, torch.int64)
        context.save_for_backward(found.pdfs, found.arc_counts, frames, *log_weights)
        return found.log_partition

    @staticmethod
    @once_differentiable
    def backward(context: Any, gradient: Tensor) -> tuple[Tensor | None, ...]:
        pdfs, arc_counts, frames, *log_weights = context.saved_tensors
        factors = gradient.to(pdfs.dtype).repeat_interleave(frames, output_size=len(pdfs))
        counts = arc_counts.split([len(weights) for weights in log_weights])
        by_arc = [
            (gradient[index] * counts[index]).to(weights) if weights.requires_grad else None
            for index, weights in enumerate(log_weights)
        ]
        return None, None, None, pdfs * factors[:, None], *by_arc
