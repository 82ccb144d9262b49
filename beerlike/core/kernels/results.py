"""What the recursions return."""

from typing import NamedTuple

import numpy as np
from torch import Tensor

# One utterance's score, nodes and arcs, as in `BestPaths`.
Path = tuple[float, np.ndarray, np.ndarray]
# The same, and the confidence of each frame.
ConfidentPath = tuple[float, np.ndarray, np.ndarray, np.ndarray]


class Posteriors(NamedTuple):
    """log_partition: (utterances,) float64. pdfs: (frames, pdfs), each pdf's posterior.

    arc_counts: float64, each arc's expected uses. (arcs,) summed over the utterances if they
    share a graph, or else the arcs of all graphs end to end.
    """

    log_partition: Tensor
    pdfs: Tensor
    arc_counts: Tensor


class BestPaths(NamedTuple):
    """scores: (utterances,) float64. nodes: (frames,) int64, the node of each frame.

    arcs: (frames,) int64, the arc by which that node was entered, as its own graph numbers it.
    An utterance that no path fits has the score -inf, and -1 for its nodes and arcs.
    """

    scores: Tensor
    nodes: Tensor
    arcs: Tensor


class Counts(NamedTuple):
    """The statistics of an E-step, in float64. log_partition, arc_counts: as in `Posteriors`.

    gaussians: (gaussians, 2 * dim + 1), the sum over frames of posterior * [x, x * x, 1].
    """

    log_partition: Tensor
    gaussians: Tensor
    arc_counts: Tensor
