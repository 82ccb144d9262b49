"""The E-step as whole-tensor operations on batches of utterances, for GPUs and the reference."""

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor

from beerlike.core.kernels.devices import upload
from beerlike.core.kernels.graph import Graph, Graphs
from beerlike.core.kernels.inference import forward_backward, viterbi
from beerlike.core.kernels.mixtures import Mixtures
from beerlike.core.kernels.modes import plainly
from beerlike.core.kernels.results import BestPaths, ConfidentPath, Counts, Path

HOST_BYTES = 256 << 20
# Some hundreds of utterances keep a GPU busy. More would only make it wait longer for the first.
MOST_FRAMES = 1 << 17
# The second product sums this many frames in float32, and goes on in float64.
FRAMES_IN_A_SUM = 8192


class _Batch(NamedTuple):
    """statistics: (frames, 2 * dim + 1). scores: (frames, gaussians). totals: (frames, pdfs)."""

    graphs: Graphs
    lengths: list[int]
    statistics: Tensor
    scores: Tensor
    totals: Tensor

    @property
    def spans(self) -> list[slice]:
        """The frames of each utterance."""
        return [slice(*ends) for ends in pairwise(np.cumsum([0, *self.lengths]))]


class _Scorer:
    """Mixtures made ready to score, so that scoring never waits for their device."""

    def __init__(self, mixtures: Mixtures) -> None:
        self._weights = mixtures.weights.detach().float().T
        sizes = mixtures.offsets.cpu().diff().long()
        self.owners = upload(torch.repeat_interleave(sizes), mixtures.weights.device)
        """(gaussians,) the pdf of each."""
        # Neighbouring pdfs of one size are a plain reduction; a scatter sums in no fixed order.
        sizes, repeats = torch.unique_consecutive(sizes, return_counts=True)
        self._sizes, self._runs = sizes.tolist(), (sizes * repeats).tolist()

    @plainly
    def __call__(self, matrix: np.ndarray | Tensor) -> tuple[Tensor, Tensor, Tensor]:
        """The frames' statistics, the Gaussians' scores and the pdfs', as in a `_Batch`."""
        statistics = frame_statistics(upload(matrix, self._weights.device))
        scores = statistics @ self._weights
        runs = zip(scores.split(self._runs, dim=1), self._sizes, strict=True)
        totals = torch.cat([run.unflatten(1, (-1, size)).logsumexp(2) for run, size in runs], dim=1)
        totals.masked_fill_(~statistics.isfinite().all(1, keepdim=True), torch.nan)
        return statistics, scores, totals


def frame_statistics(frames: Tensor) -> Tensor:
    """From (..., dim) to (..., 2 * dim + 1): [x, x * x, 1]."""
    return torch.cat([frames, frames * frames, torch.ones_like(frames[..., :1])], dim=-1)


@plainly
def accumulate(
    graphs: Graphs, mixtures: Mixtures, features: Sequence[np.ndarray], scale: float, backend: str
) -> Counts:
    shared, owners = isinstance(graphs, Graph), _Scorer(mixtures).owners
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


def best_paths(
    graphs: Graphs, mixtures: Mixtures, features: Sequence[np.ndarray], scale: float, backend: str
) -> Iterator[Path]:
    for batch in _batches(graphs, mixtures, features):
        paths = viterbi(batch.graphs, scale * batch.totals, batch.lengths, backend=backend)
        yield from _on_host(paths, batch)


def posteriors(
    graphs: Graphs, mixtures: Mixtures, features: Sequence[np.ndarray], scale: float, backend: str
) -> Iterator[np.ndarray]:
    for batch in _batches(graphs, mixtures, features):
        found = forward_backward(batch.graphs, scale * batch.totals, batch.lengths, backend=backend)
        pdfs = found.pdfs.numpy(force=True)
        yield from (pdfs[span] for span in batch.spans)


def decode(
    graphs: Graphs,
    mixtures: Mixtures,
    features: Sequence[np.ndarray],
    groups: np.ndarray,
    scale: float,
    backend: str,
) -> Iterator[ConfidentPath]:
    """See `expectation.decode`. Of the posteriors, one number a frame leaves the device."""
    device = mixtures.weights.device
    groups_there = upload(groups, device)
    for batch in _batches(graphs, mixtures, features):
        problem = batch.graphs, scale * batch.totals, batch.lengths
        pdfs = forward_backward(*problem, backend=backend).pdfs
        paths = _on_host(viterbi(*problem, backend=backend), batch)
        each = [batch.graphs] * len(paths) if isinstance(batch.graphs, Graph) else batch.graphs
        pairs = zip(each, paths, strict=True)
        taken = np.concatenate([graph.pdfs.numpy(force=True)[path[1]] for graph, path in pairs])
        members = upload(groups[taken], device)[:, None] == groups_there
        confidences = pdfs.mul_(members).sum(1).clamp_(max=1).numpy(force=True)
        for path, span in zip(paths, batch.spans, strict=True):
            yield *path, confidences[span]


def pdf_scorer(mixtures: Mixtures) -> Callable[[Tensor], Tensor]:
    score = _Scorer(mixtures)
    return lambda frames: score(frames)[2]


def _on_host(paths: BestPaths, batch: _Batch) -> list[Path]:
    scores, nodes, arcs = (part.numpy(force=True) for part in paths)
    return [(float(scores[at]), nodes[span], arcs[span]) for at, span in enumerate(batch.spans)]


def _batches(
    graphs: Graphs, mixtures: Mixtures, features: Sequence[np.ndarray]
) -> Iterator[_Batch]:
    """The scored batches. A second thread reads the next while the device works on this one."""
    score, loads = _Scorer(mixtures), _loads(graphs, mixtures, features, _budget(mixtures))
    with ThreadPoolExecutor(1) as reader:
        coming = reader.submit(next, loads, None)
        while load := coming.result():
            coming = reader.submit(next, loads, None)
            yield _Batch(load[0], load[1], *score(load[2]))


def _budget(mixtures: Mixtures) -> int:
    """The bytes that a batch may take: on a GPU, half of the free memory."""
    device = mixtures.weights.device
    if device.type != "cuda":
        return HOST_BYTES
    idle = torch.cuda.memory_reserved(device) - torch.cuda.memory_allocated(device)
    return (torch.cuda.mem_get_info(device)[0] + idle) // 2


def _loads(
    graphs: Graphs, mixtures: Mixtures, features: Sequence[np.ndarray], budget: int
) -> Iterator[tuple[Graphs, list[int], np.ndarray]]:
    """The graphs, lengths and frames of as many utterances at a time as fit in `budget`."""

    def load() -> tuple[Graphs, list[int], np.ndarray]:
        places = range(first, first + len(waiting))
        own = graphs if isinstance(graphs, Graph) else [graphs[place] for place in places]
        return own, [len(matrix) for matrix in waiting], np.concatenate(waiting)

    # The last batch's scores may still be held while the next one's are made.
    per_frame = 12 * sum(mixtures.weights.shape) + 32 * mixtures.pdfs
    waiting: list[np.ndarray] = []
    first = frames = needed = 0
    for index in range(len(features)):
        matrix = np.asarray(features[index], np.float32)
        mixtures.check_features(matrix.shape)
        graph = graphs if isinstance(graphs, Graph) else graphs[index]
        size = len(matrix) * (per_frame + 16 * len(graph.pdfs)) + 64 * len(graph.sources)
        if waiting and (needed + size > budget or frames + len(matrix) > MOST_FRAMES):
            yield load()
            waiting, first, frames, needed = [], index, 0, 0
        waiting.append(matrix)
        frames, needed = frames + len(matrix), needed + size
    if waiting:
        yield load()
