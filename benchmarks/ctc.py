"""`log_partition` and its gradient on CTC graphs, beside PyTorch's own CTC loss."""

from collections.abc import Iterator

import numpy as np
import torch
from torch import Tensor
from torch.nn.functional import ctc_loss

from beerlike.core.kernels.graph import NON_EMITTING, Graph
from beerlike.core.kernels.partition import log_partition
from benchmarks.timing import best_seconds
from benchmarks.workload import Workload

BLANK = 0
# Utterances, frames, labels in each, and kinds of label.
BATCHES = (32, 100, 20, 40), (32, 300, 50, 60), (16, 750, 200, 100)


def ctc_graph(labels: np.ndarray) -> Graph:
    """The labels in order, with a blank between them that is optional unless a label repeats."""
    pdfs = np.full(2 * len(labels) + 3, BLANK)
    pdfs[1:-2:2], pdfs[-2:] = labels, NON_EMITTING
    start, end = len(pdfs) - 2, len(pdfs) - 1
    nodes, skips = np.arange(start), 2 * np.flatnonzero(labels[1:] != labels[:-1]) + 1
    sources = np.concatenate([nodes, nodes[:-1], skips, [start, start], nodes[-2:]])
    targets = np.concatenate([nodes, nodes[1:], skips + 2, nodes[:2], [end, end]])
    arrays = (torch.from_numpy(each.astype(np.int32)) for each in (pdfs, sources, targets))
    return Graph(*arrays, torch.zeros(len(sources), dtype=torch.float64), start, end)


def compare(workload: Workload) -> Iterator[str]:
    for shape in BATCHES:
        yield _compare(workload, *shape)


def _compare(workload: Workload, utterances: int, frames: int, length: int, kinds: int) -> str:
    generator = torch.Generator().manual_seed(0)
    logits = torch.randn(utterances, frames, kinds, generator=generator, requires_grad=True)
    labels = torch.randint(1, kinds, (utterances, length), generator=generator)
    graphs, lengths = [ctc_graph(each) for each in labels.numpy()], [frames] * utterances

    def ours() -> tuple[Tensor, ...]:
        loss = -log_partition(graphs, logits.log_softmax(2).flatten(0, 1), lengths).sum()
        return loss.float(), *torch.autograd.grad(loss, logits)

    def theirs() -> tuple[Tensor, ...]:
        scores = logits.log_softmax(2).transpose(0, 1)
        loss = ctc_loss(scores, labels, lengths, [length] * utterances, BLANK, reduction="sum")
        return loss, *torch.autograd.grad(loss, logits)

    # PyTorch sums logarithms in float32, so its gradient has only two or three digits.
    torch.testing.assert_close(ours(), theirs(), rtol=1e-4, atol=1e-2)
    times = best_seconds({"ours": ours, "theirs": theirs}, 10, workload.clock)
    return (
        f"{utterances} utterances of {frames} frames and {length} labels: "
        f"{1e3 * times['ours']:.1f} ms, {times['theirs'] / times['ours']:.2f}x as fast as ctc_loss"
    )
