"""The phone loop. HMM, SHMM and H-SHMM are this one model with different parameters."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple, TypeAlias

import numpy as np
import torch
from torch import Tensor, nn

from beerlike.choices import SILENCE
from beerlike.core.emissions import MixtureEmissions
from beerlike.core.graphs.compiler import Token, UnitGraph
from beerlike.core.graphs.inventory import Inventory
from beerlike.core.graphs.loops import bigram_loop, unigram_loop
from beerlike.core.kernels import expectation
from beerlike.core.kernels.graph import Graph
from beerlike.core.parameters.parameter import Fixed, Parameter
from beerlike.core.statistics import Statistics

Graphs: TypeAlias = UnitGraph | Sequence[UnitGraph]
"""One graph for all utterances, or one each."""


class Decoded(NamedTuple):
    """An utterance's best path, empty if none fits. Each token's confidence is the mean, over
    its frames, of the posterior probability of its name."""

    tokens: list[Token]
    confidences: list[float]


class PhoneLoop(nn.Module):
    """Units in any order, or in the order that a graph allows.

    phonotactics: log-probabilities of the units, (units,), or of pairs, (previous, next).
    transitions: log-probabilities of the inventory's transitions; by default its own, fixed.
    acoustic_scale: the weight of the emissions in the bound, in both steps.
    Units whose `active` flag is off are left out of the loop.
    """

    active: Tensor

    def __init__(
        self,
        inventory: Inventory,
        emissions: MixtureEmissions,
        phonotactics: Parameter,
        *,
        transitions: Parameter | None = None,
        acoustic_scale: float = 1.0,
    ) -> None:
        super().__init__()
        self.inventory = inventory
        self.emissions = emissions
        self.phonotactics = phonotactics
        self.transitions = transitions or Fixed(torch.from_numpy(inventory.probabilities).log())
        self.acoustic_scale = acoustic_scale
        self.register_buffer("active", torch.ones(len(inventory), dtype=torch.bool))

    @property
    def active_units(self) -> list[int]:
        return self.active.nonzero().flatten().tolist()

    def loop_graph(self) -> UnitGraph:
        units = self.active_units
        if self.phonotactics.expectation().ndim == 1:
            return unigram_loop(self.inventory, units)
        opening = max(units, key=lambda unit: (self.inventory.names[unit] == SILENCE, unit))
        return bigram_loop(self.inventory, units, opening)

    @torch.no_grad()
    def weighted(self, graphs: Graphs) -> Graph | list[Graph]:
        """The graphs with the model's present weights, as the kernels take them."""
        tables = [
            np.append(parameter.expectation().double().cpu().numpy(), 0.0)
            for parameter in (self.transitions, self.phonotactics)
        ]
        if isinstance(graphs, UnitGraph):
            return graphs.weighted(*tables)
        return [graph.weighted(*tables) for graph in graphs]

    @torch.no_grad()
    def accumulate(
        self,
        features: Sequence[np.ndarray],
        graphs: Graphs | None = None,
        *,
        tolerance: float = 0,
        rounding: float = 0,
        lengths: np.ndarray | None = None,
    ) -> Statistics:
        """The E-step over utterances of shape (frames, dim). One that no path fits adds nothing.

        tolerance: how much posterior probability the kernels may neglect; 0 is exact.
        rounding: the error in nats that they may give a Gaussian's score, to gain speed.
        lengths: each utterance's frames, if known, which saves reading them twice.
        """
        graphs = self.loop_graph() if graphs is None else graphs
        found = expectation.accumulate(
            self.weighted(graphs),
            self.emissions.mixtures(),
            features,
            scale=self.acoustic_scale,
            tolerance=tolerance,
            rounding=rounding,
        )
        counts = self.emissions.credit(self.acoustic_scale * found.gaussians)
        each = [graphs] if isinstance(graphs, UnitGraph) else graphs
        for parameter, entries in (
            (self.transitions, [graph.transitions for graph in each]),
            (self.phonotactics, [graph.choices for graph in each]),
        ):
            counts |= parameter.credit(_tally(found.arc_counts, entries, parameter.expectation()))
        if lengths is None:
            lengths = np.array([len(frames) for frames in features])
        log_partitions = found.log_partition.cpu().numpy()
        fits = log_partitions != -np.inf
        return Statistics(float(log_partitions[fits].sum()), int(lengths[fits].sum()), counts)

    def best_tokens(
        self, features: Sequence[np.ndarray], graphs: Graphs | None = None
    ) -> Iterator[list[Token]]:
        """Each utterance's most probable units, or none if no path fits."""
        graphs = self.loop_graph() if graphs is None else graphs
        paths = expectation.best_paths(
            self.weighted(graphs), self.emissions.mixtures(), features, scale=self.acoustic_scale
        )
        for index, (_, nodes, arcs) in enumerate(paths):
            graph = graphs if isinstance(graphs, UnitGraph) else graphs[index]
            yield graph.tokens(np.asarray(nodes), np.asarray(arcs))

    def decode(
        self, features: Sequence[np.ndarray], *, tolerance: float = 0, rounding: float = 0
    ) -> Iterator[Decoded]:
        """Each utterance's most probable units in the loop, with confidences.

        tolerance, rounding: as in `accumulate`. The tolerance moves only the confidences.
        """
        graph = self.loop_graph()
        for _, nodes, arcs, posteriors in expectation.decode(
            self.weighted(graph),
            self.emissions.mixtures(),
            features,
            self._pdf_classes(),
            scale=self.acoustic_scale,
            tolerance=tolerance,
            rounding=rounding,
        ):
            tokens = graph.tokens(np.asarray(nodes), np.asarray(arcs))
            starts = np.array([token.start for token in tokens] + [len(nodes)])
            mass = np.append(0.0, np.cumsum(np.asarray(posteriors), dtype=np.float64))[starts]
            yield Decoded(tokens, (np.diff(mass) / np.diff(starts)).clip(0, 1).tolist())

    @property
    def classes(self) -> tuple[str, ...]:
        """The distinct names of the active units: the columns of a posteriorgram."""
        return tuple(dict.fromkeys(self.inventory.names[unit] for unit in self.active_units))

    def posteriorgrams(self, features: Sequence[np.ndarray]) -> Iterator[np.ndarray]:
        """Each utterance's posteriors over `classes`: (frames, classes)."""
        pooling = np.eye(len(self.classes), dtype=np.float32)[self._pdf_classes()]
        for posteriors in expectation.posteriors(
            self.weighted(self.loop_graph()),
            self.emissions.mixtures(),
            features,
            scale=self.acoustic_scale,
        ):
            yield np.asarray(posteriors, dtype=np.float32) @ pooling

    def _pdf_classes(self) -> np.ndarray:
        # An inactive unit has no posterior mass, so any column will do for it.
        columns = {name: column for column, name in enumerate(self.classes)}
        by_unit = np.array([columns.get(name, 0) for name in self.inventory.names])
        return by_unit[self.inventory.pdf_units]


def _tally(arc_counts: Tensor, entries: list[np.ndarray], like: Tensor) -> Tensor:
    """Sum the counts of the arcs that pay each entry of a table shaped as `like`."""
    slots = np.concatenate([np.empty(0, np.int32), *entries]) + 1
    sums = np.bincount(slots, arc_counts.cpu().numpy(), like.numel() + 1)
    return torch.from_numpy(sums[1:]).view(like.shape).to(like.device)
