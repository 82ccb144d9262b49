"""Frames on the best path through a graph, and their posteriors over the path's Gaussians."""

from collections.abc import Iterator, Sequence

import numpy as np
from scipy.sparse import csr_array
from scipy.special import softmax

from beerlike.kernels.expectation import best_paths
from beerlike.kernels.graph import Graph
from beerlike.kernels.mixtures import Mixtures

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


def gaussian_posteriors(mixtures: Mixtures, frames: np.ndarray, pdfs: np.ndarray) -> csr_array:
    """(frames, gaussians): each frame shared among the Gaussians of its pdf, or none if UNALIGNED.

    frames: (frames, dim). pdfs: (frames,).
    """
    weights, offsets = mixtures.weights.numpy(force=True), mixtures.offsets.numpy(force=True)
    sizes = np.where(pdfs == UNALIGNED, 0, np.diff(offsets)[pdfs])
    starts = np.concatenate([[0], np.cumsum(sizes)])
    shares, gaussians = np.empty(starts[-1]), np.empty(starts[-1], dtype=np.int64)
    order = np.argsort(pdfs, kind="stable")
    present, firsts = np.unique(pdfs[order], return_index=True)
    for pdf, members in zip(present, np.split(order, firsts[1:]), strict=False):
        if pdf != UNALIGNED:
            own = np.arange(offsets[pdf], offsets[pdf + 1])
            places = starts[members, None] + np.arange(len(own))
            shares[places] = softmax(diagonal_statistics(frames[members]) @ weights[own].T, axis=1)
            gaussians[places] = own
    return csr_array((shares, gaussians, starts), shape=(len(frames), len(weights)))


def diagonal_statistics(frames: np.ndarray) -> np.ndarray:
    """(frames, 2 * dim + 1) float64: [x, x * x, 1]."""
    frames = frames.astype(np.float64)
    return np.column_stack([frames, frames * frames, np.ones(len(frames))])
