"""Frames on the best path through a graph, and the Gaussians that the path gives them."""

from collections.abc import Iterator, Sequence

import numpy as np
from torch import Tensor

from beerlike.core.kernels.batched import frame_statistics
from beerlike.core.kernels.devices import numbers_at_once, upload
from beerlike.core.kernels.expectation import best_paths
from beerlike.core.kernels.graph import Graph
from beerlike.core.kernels.mixtures import Mixtures

UNALIGNED = -1


def align_pdfs(
    graphs: Graph | Sequence[Graph],
    mixtures: Mixtures,
    features: Sequence[np.ndarray],
    *,
    scale: float = 1.0,
) -> Iterator[np.ndarray]:
    """The pdf of each frame of each utterance; UNALIGNED throughout where no path fits."""
    for index, (_, nodes, _) in enumerate(best_paths(graphs, mixtures, features, scale=scale)):
        graph = graphs if isinstance(graphs, Graph) else graphs[index]
        path = np.asarray(nodes)
        yield np.where(path < 0, UNALIGNED, graph.pdfs.numpy(force=True)[path])


def expected_weights(mixtures: Mixtures, frames: Tensor, pdfs: np.ndarray) -> Tensor:
    """(frames, 2 * dim): the weights of x and x * x, under each frame's posterior within its pdf.

    frames: (frames, dim) float32, on the mixtures' device. pdfs: (frames,), all aligned.
    """
    offsets, device = mixtures.offsets.numpy(force=True), frames.device
    weights, sizes = mixtures.weights.float(), np.diff(offsets)[pdfs]
    expected = frames.new_empty(len(frames), 2 * mixtures.dim)
    for size in np.unique(sizes):
        alike = np.flatnonzero(sizes == size)
        steps = -(-len(alike) * size * weights.shape[1] // numbers_at_once(device))
        for part in np.array_split(alike, steps):
            places = upload(part, device)
            own = weights[upload(offsets[pdfs[part], None] + np.arange(size), device)]
            shares = (own * frame_statistics(frames[places])[:, None]).sum(2).softmax(1)
            expected[places] = (own * shares[..., None]).sum(1)[:, :-1]
    return expected


def diagonal_statistics(frames: np.ndarray) -> np.ndarray:
    """(frames, 2 * dim + 1) float64: [x, x * x, 1]."""
    frames = frames.astype(np.float64)
    return np.column_stack([frames, frames * frames, np.ones(len(frames))])
