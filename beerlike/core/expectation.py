"""The E-step and decoding for any emissions, through their `forward` and the plain recursions.

Diagonal Gaussians take `kernels.expectation` instead, which fuses all of these steps.
"""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from itertools import chain
from typing import Any, NamedTuple

import numpy as np
import torch
from torch import Tensor, nn

from beerlike.core.kernels.graph import Graph, Graphs, check_one_each
from beerlike.core.kernels.inference import forward_backward, viterbi
from beerlike.core.kernels.modes import plainly
from beerlike.core.optimiser import trained_weights
from beerlike.core.parameters.parameter import (
    Credit,
    Parameter,
    added,
    gradients,
    held,
    parameters_in,
    shared,
)

BATCH_FRAMES = 4000


class Problem(NamedTuple):
    """Speech to be heard through some graphs. pdfs: the scores that a frame must get."""

    graphs: Graphs
    emissions: nn.Module
    features: Sequence[np.ndarray]
    pdfs: int
    scale: float


class Batch(NamedTuple):
    """Some utterances' frames and their (frames, pdfs) log-likelihoods, one tensor each."""

    graphs: Graphs
    frames: list[Tensor]
    scores: list[Tensor]

    @property
    def lengths(self) -> list[int]:
        return [len(each) for each in self.scores]

    def joined(self, scale: float) -> tuple[Graphs, Tensor, list[int]]:
        """As the recursions take them."""
        return self.graphs, scale * torch.cat(self.scores), self.lengths


class Smoothed(NamedTuple):
    """One utterance's best path, as in `BestPaths`, and its (frames, pdfs) posteriors."""

    nodes: np.ndarray
    arcs: np.ndarray
    posteriors: np.ndarray


@plainly
def expect(problem: Problem) -> tuple[Tensor, Tensor, Credit]:
    """Each utterance's log-partition, the counts of the arcs, and the emissions' statistics."""
    graphs, emissions, _, _, scale = problem
    gather = getattr(emissions, "accumulate", None)
    parameters = parameters_in(emissions)
    inside = {each for parameter in parameters for each in parameter.parameters()}
    weights = {each: each for each in trained_weights(emissions)}
    # All ranks must have the same keys, even if a weight has no part in some speech.
    counts: Credit = {
        each: torch.zeros_like(each).double() for each in weights if each not in inside
    }
    totals = [torch.zeros(0, dtype=torch.float64)]
    arcs = [torch.zeros(len(graphs.sources) if isinstance(graphs, Graph) else 0).double()]
    with held([] if gather else parameters) as values:
        for batch in _batches(problem):
            found = forward_backward(*batch.joined(scale))
            totals.append(found.log_partition.cpu())
            arcs.append(found.arc_counts.cpu())
            posteriors = list((scale * found.pdfs).split(batch.lengths))
            for pair in zip(batch.frames, posteriors, strict=True) if gather else ():
                counts = added(counts, gathered := _gathered(gather, *pair))
                # The weights inside those parameters learn from the statistics.
                for owner in (key for key in gathered if isinstance(key, Parameter)):
                    for each in owner.parameters():
                        weights.pop(each, None)
            counts = added(counts, gradients(batch.scores, posteriors, values | weights))
    arc_counts = torch.stack(arcs).sum(0) if isinstance(graphs, Graph) else torch.cat(arcs)
    return torch.cat(totals), arc_counts, shared(counts)


@plainly
def hear(problem: Problem) -> Iterator[Smoothed]:
    """Each utterance's best path and posteriors."""
    batches = _batches(problem)
    while True:
        with torch.no_grad(), evaluating(problem.emissions):
            batch = next(batches, None)
        if batch is None:
            return
        joined = batch.joined(problem.scale)
        found = *viterbi(*joined)[1:], forward_backward(*joined).pdfs
        for own in zip(*(each.split(batch.lengths) for each in found), strict=True):
            yield Smoothed(*(each.numpy(force=True) for each in own))


@contextmanager
def evaluating(model: nn.Module) -> Iterator[None]:
    """No dropout or the like inside the block; then each module has its own mode again."""
    modes = {module: module.training for module in model.modules()}
    model.eval()
    try:
        yield
    finally:
        for module, mode in modes.items():
            module.training = mode


def scores_of(emissions: nn.Module, frames: Tensor, pdfs: int) -> Tensor:
    """What `emissions` give one utterance, checked to be (frames, pdfs)."""
    scores = emissions(frames)
    if scores.shape != (len(frames), pdfs):
        raise ValueError(
            f"The emissions give {tuple(scores.shape)} for {len(frames)} frames, and the units "
            f"have {pdfs} states. They must give (frames, states)."
        )
    return scores


def as_input(emissions: nn.Module, frames: np.ndarray | Tensor) -> Tensor:
    """`frames` with the type and device of the emissions' first numbers."""
    numbers = chain(emissions.parameters(), emissions.buffers())
    like = next((each for each in numbers if each.is_floating_point() and each.numel()), None)
    tensor = frames if isinstance(frames, Tensor) else torch.tensor(frames)
    return tensor.float() if like is None else tensor.to(like)


def _batches(problem: Problem) -> Iterator[Batch]:
    """Each utterance is scored alone, so that emissions with context never hear another."""
    graphs, emissions, features, pdfs, _ = problem
    check_one_each(graphs, len(features))
    frames: list[Tensor] = []
    for stop in range(1, len(features) + 1):
        frames.append(as_input(emissions, features[stop - 1]))
        if stop == len(features) or sum(map(len, frames)) >= BATCH_FRAMES:
            own = graphs if isinstance(graphs, Graph) else graphs[stop - len(frames) : stop]
            yield Batch(own, frames, [scores_of(emissions, each, pdfs) for each in frames])
            frames = []


@torch.no_grad()
def _gathered(gather: Any, frames: Tensor, posteriors: Tensor) -> Credit:
    found = gather(frames, posteriors.to(frames))
    if isinstance(found, Tensor):
        found = {gather.__self__: found}
    if not (isinstance(found, Mapping) and all(map(torch.is_tensor, found.values()))):
        raise TypeError(
            "`accumulate` must return a tensor of statistics, or a dict from parameters to theirs, "
            "so that they can be added over batches and machines."
        )
    return {key: value.double() for key, value in found.items()}
