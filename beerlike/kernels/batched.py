"""The E-step as whole-tensor operations on batches of utterances, for GPUs and the reference."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor

from beerlike.kernels.graph import Graph, Graphs
from beerlike.kernels.inference import forward_backward, viterbi
from beerlike.kernels.mixtures import Mixtures
from beerlike.kernels.results import Counts, Inferred

HOST_BYTES = 256 << 20
# Features wait on the host for their batch, however large the device is.
MOST_FRAMES = 1 << 19
# The second product sums this many frames in float32, and goes on in float64.
FRAMES_IN_A_SUM = 8192


class _Batch(NamedTuple):
    """statistics: (frames, 2 * dim + 1). scores: (frames, gaussians). totals: (frames, pdfs)."""

    graphs: Graphs
    lengths: list[int]
    statistics: Tensor
    scores: Tensor
    totals: Tensor


def accumulate(
    graphs: Graphs, mixtures: Mixtures, features: Sequence[np.ndarray], scale: float, backend: str
) -> Counts:
    shared, owners = isinstance(graphs, Graph), _owners(mixtures)
    gaussians = torch.zeros_like(mixtures.weights, dtype=torch.float64)
    log_partitions = [gaussians.new_zeros(0)]
    arc_counts = [gaussians.new_zeros(len(graphs.sources) if isinstance(graphs, Graph) else 0)]
    for batch in _batches(graphs, mixtures, features):
        found = forward_backward(batch.graphs, scale * batch.totals, batch.lengths, backend=backend)
        log_partitions.append(found.log_partition)
        if shared:
            arc_counts[0] += found.arc_counts
        else:
            arc_counts.append(found.arc_counts)
        shares = batch.scores.sub_(batch.totals[:, owners]).exp_().mul_(found.pdfs[:, owners])
        # An utterance with NaN in it has zero posteriors, and must add zeros.
        shares, statistics = shares.nan_to_num_(0), batch.statistics.nan_to_num_(0, 0, 0)
        for first in range(0, len(shares), FRAMES_IN_A_SUM):
            part = slice(first, first + FRAMES_IN_A_SUM)
            gaussians += shares[part].T @ statistics[part]
    return Counts(torch.cat(log_partitions), gaussians, torch.cat(arc_counts))


def infer(
    graphs: Graphs,
    mixtures: Mixtures,
    features: Sequence[np.ndarray],
    scale: float,
    backend: str,
    *,
    path: bool,
    posteriors: bool,
) -> Iterator[Inferred]:
    for batch in _batches(graphs, mixtures, features):
        problem = batch.graphs, scale * batch.totals, batch.lengths
        pdfs = forward_backward(*problem, backend=backend).pdfs if posteriors else problem[1][:, :0]
        pdfs = pdfs.cpu()
        if path:
            scores, nodes, arcs = (
                part.cpu().numpy() for part in viterbi(*problem, backend=backend)
            )
        for index, stop in enumerate(np.cumsum(batch.lengths)):
            own = slice(stop - batch.lengths[index], stop)
            best = (float(scores[index]), nodes[own], arcs[own]) if path else None
            yield Inferred(best, pdfs[own].numpy())


def _owners(mixtures: Mixtures) -> Tensor:
    """(gaussians,) the pdf of each."""
    return torch.repeat_interleave(mixtures.offsets.diff().long()).to(mixtures.weights.device)


def _batches(
    graphs: Graphs, mixtures: Mixtures, features: Sequence[np.ndarray]
) -> Iterator[_Batch]:
    """As many utterances at a time as fit in half of the device's free memory."""
    device = mixtures.weights.device
    budget = HOST_BYTES
    if device.type == "cuda":
        idle = torch.cuda.memory_reserved(device) - torch.cuda.memory_allocated(device)
        budget = (torch.cuda.mem_get_info(device)[0] + idle) // 2
    # The last batch's scores may still be held while the next one's are made.
    per_frame = 12 * sum(mixtures.weights.shape) + 32 * mixtures.pdfs
    waiting: list[np.ndarray] = []
    first = frames = needed = 0
    for index in range(len(features)):
        matrix = np.asarray(features[index], np.float32)
        mixtures.check_features(matrix.shape)
        graph = graphs if isinstance(graphs, Graph) else graphs[index]
        size = len(matrix) * (per_frame + 8 * len(graph.pdfs)) + 64 * len(graph.sources)
        if waiting and (needed + size > budget or frames + len(matrix) > MOST_FRAMES):
            yield _score(graphs, first, mixtures, waiting)
            waiting, first, frames, needed = [], index, 0, 0
        waiting.append(matrix)
        frames, needed = frames + len(matrix), needed + size
    if waiting:
        yield _score(graphs, first, mixtures, waiting)


def log_likelihoods(mixtures: Mixtures, frames: np.ndarray) -> np.ndarray:
    """(frames, pdfs): each pdf's score at each of the (frames, dim) features."""
    return _scored(mixtures, frames)[2].numpy(force=True)


def _score(graphs: Graphs, first: int, mixtures: Mixtures, matrices: list[np.ndarray]) -> _Batch:
    if not isinstance(graphs, Graph):
        graphs = [graphs[first + index] for index in range(len(matrices))]
    lengths = [len(matrix) for matrix in matrices]
    return _Batch(graphs, lengths, *_scored(mixtures, np.concatenate(matrices)))


def _scored(mixtures: Mixtures, matrix: np.ndarray) -> tuple[Tensor, Tensor, Tensor]:
    """The frames' statistics, the Gaussians' scores and the pdfs'."""
    frames = torch.from_numpy(matrix).to(mixtures.weights.device)
    statistics = torch.cat([frames, frames * frames, frames.new_ones(len(frames), 1)], dim=1)
    scores = statistics @ mixtures.weights.detach().float().T
    # Neighbouring pdfs of one size are a plain reduction; a scatter would sum in no fixed order.
    sizes, repeats = torch.unique_consecutive(mixtures.offsets.diff().cpu(), return_counts=True)
    runs = zip(scores.split((sizes * repeats).tolist(), dim=1), sizes.tolist(), strict=True)
    totals = torch.cat([run.unflatten(1, (-1, size)).logsumexp(2) for run, size in runs], dim=1)
    totals.masked_fill_(~statistics.isfinite().all(1, keepdim=True), torch.nan)
    return statistics, scores, totals
