"""An acoustic model trained on clusters as if they were the phones of a transcript."""

from dataclasses import dataclass, replace
from functools import cache
from typing import Self

import numpy as np
import torch
from scipy.sparse import csr_array

from beerlike.core.aligned import diagonal_statistics
from beerlike.core.emissions import MixtureEmissions
from beerlike.core.graphs.compiler import Edge, compile_graph
from beerlike.core.graphs.inventory import Inventory
from beerlike.core.graphs.topology import Topology
from beerlike.core.kernels.expectation import best_paths
from beerlike.core.kernels.graph import Graph
from beerlike.core.kernels.mixtures import Mixtures
from beerlike.core.parameters.mixture import conjugate_mixtures
from beerlike.core.parameters.parameter import ClosedForm, Parameter
from beerlike.units.start.state_tying import tie_states, unit_questions

STATES = 3
SKIPPING = Topology(
    states=STATES,
    gaussians=1,
    arcs=(
        ("start", 0, 1.0),
        *((0, 0, 0.2), (0, 1, 0.4), (0, "end", 0.4)),
        *((1, 1, 0.4), (1, 2, 0.6)),
        *((2, 2, 0.4), (2, "end", 0.6)),
    ),
)
"""Left to right, with a way out of the first state, so that a token may last one frame."""

TOKENS_PER_GRAPH = 64
"""Aligning costs tokens times frames, so the transcript is aligned in stretches this long."""
BLOCK_FRAMES = 20_000
MIN_VARIANCE = 1e-6


@dataclass(frozen=True, eq=False)
class PseudoAlignment:
    """Frames aligned to a transcript. Every pdf is one Gaussian, so this implies the model too.

    units: (tokens,). tying: (tokens * STATES,), the pdf of each state of each token.
    states: (frames,), each frame's entry in `tying`.
    """

    units: np.ndarray
    tying: np.ndarray
    states: np.ndarray

    @classmethod
    def from_labels(cls, labels: np.ndarray) -> Self:
        """Collapse each run of a label to a token, with its frames spread over its states."""
        starts = np.flatnonzero(np.diff(labels, prepend=-1))
        durations = np.diff(starts, append=len(labels))
        tokens = np.repeat(np.arange(len(starts)), durations)
        spread = (np.arange(len(labels)) - starts[tokens]) * STATES // durations[tokens]
        states = tokens * STATES + np.where(durations[tokens] < STATES, 0, spread)
        units = labels[starts]
        return cls(units, (units[:, None] * STATES + np.arange(STATES)).ravel(), states)

    @property
    def pdfs(self) -> np.ndarray:
        return self.tying[self.states]

    @property
    def pdf_count(self) -> int:
        return int(self.tying.max()) + 1

    def mixtures(self, frames: np.ndarray) -> Mixtures:
        """The Gaussians that this alignment gives for `frames` (frames, dim)."""
        sums = class_statistics(frames, self.pdfs, self.pdf_count)
        return MixtureEmissions(fitted_mixtures(sums[:, None])).mixtures()

    def realigned(self, frames: np.ndarray) -> Self:
        """One round of Viterbi training."""
        firsts = np.arange(0, len(self.tying), TOKENS_PER_GRAPH * STATES)
        graphs = [_chain(pdfs) for pdfs in np.split(self.tying, firsts[1:])]
        stretches = np.split(frames, np.searchsorted(self.states, firsts[1:]))
        paths = best_paths(graphs, self.mixtures(frames), stretches, scale=1.0)
        states = [first + np.asarray(path[1]) for first, path in zip(firsts, paths, strict=True)]
        return replace(self, states=np.concatenate(states))

    def tied(self, frames: np.ndarray, leaves: int) -> Self:
        """Make each state depend on the units on either side, with up to `leaves` pdfs in all."""
        neighbours = np.stack([np.roll(self.units, 1), np.roll(self.units, -1)], 1)
        roots = (self.units[:, None] * STATES + np.arange(STATES)).ravel()
        count = int(self.units.max()) + 1
        shape = (count * STATES, count, count)
        codes = np.ravel_multi_index((roots, *neighbours.repeat(STATES, axis=0).T), shape)
        distinct, kinds = np.unique(codes, return_inverse=True)
        own, *contexts = np.unravel_index(distinct, shape)
        questions = unit_questions(
            class_statistics(frames, self.units[self.states // STATES], count)
        )
        statistics = class_statistics(frames, kinds[self.states], len(distinct))
        tying = tie_states(own, np.stack(contexts, 1), statistics, questions, leaves)
        return replace(self, tying=tying[kinds])


def labelled_units(
    frames: np.ndarray, labels: np.ndarray, units: int, topology: Topology, rng: np.random.Generator
) -> Parameter:
    """A context-independent unit for each label, trained on the runs of `labels` (frames,)."""
    alignment = PseudoAlignment.from_labels(labels).realigned(frames)
    return aligned_units(frames, alignment.pdfs, (units, STATES), topology, rng)


def aligned_units(
    frames: np.ndarray,
    pdfs: np.ndarray,
    shape: tuple[int, int],
    topology: Topology,
    rng: np.random.Generator,
) -> Parameter:
    """Units of `topology`, fitted to frames whose pdfs (frames,) number a (units, states) grid."""
    units, states = shape
    # A state's Gaussians share its frames at random, which sets them slightly apart.
    gaussians = pdfs * topology.gaussians + rng.integers(topology.gaussians, size=len(frames))
    sums = class_statistics(frames, gaussians, units * states * topology.gaussians)
    sums = sums.reshape(units, states, topology.gaussians, -1)
    return fitted_mixtures(sums[:, np.arange(topology.states) * states // topology.states])


def fitted_mixtures(statistics: np.ndarray) -> Parameter:
    """The posterior given (..., gaussians, 2 * dim + 1) sums of [x, x * x, 1]."""
    sums = torch.from_numpy(statistics)
    total = sums.flatten(0, -2).sum(0)
    mean, square = (total[:-1] / total[-1]).chunk(2)
    variance = (square - mean**2).clamp(min=MIN_VARIANCE)
    bank = conjugate_mixtures(mean.expand(*sums.shape[:-1], -1), mean, variance)
    for parameter, counts in MixtureEmissions(bank).credit(sums.flatten(0, -2)).items():
        assert isinstance(parameter, ClosedForm)
        parameter.update(counts)
    return bank


def class_statistics(frames: np.ndarray, labels: np.ndarray, classes: int) -> np.ndarray:
    """(classes, 2 * dim + 1): the sum of [x, x * x, 1] over the frames of each class."""
    sums = np.zeros((classes, 2 * frames.shape[1] + 1))
    for first in range(0, len(frames), BLOCK_FRAMES):
        block = slice(first, first + BLOCK_FRAMES)
        present, compact = np.unique(labels[block], return_inverse=True)
        sums[present] += one_hot(compact, len(present)).T @ diagonal_statistics(frames[block])
    return sums


def one_hot(labels: np.ndarray, classes: int) -> csr_array:
    count = len(labels)
    return csr_array((np.ones(count), labels, np.arange(count + 1)), shape=(count, classes))


def _chain(pdfs: np.ndarray) -> Graph:
    """The graph of tokens in a row, whose states have these pdfs and are its first nodes."""
    graph = _untied_chain(len(pdfs) // STATES)
    return replace(graph, pdfs=torch.cat([torch.from_numpy(pdfs).int(), graph.pdfs[len(pdfs) :]]))


@cache
def _untied_chain(tokens: int) -> Graph:
    inventory = Inventory(["token"], [SKIPPING])
    graph = compile_graph(inventory, [Edge(place, place + 1, 0) for place in range(tokens)])
    return graph.weighted(np.append(np.log(inventory.probabilities), 0), np.zeros(1))
