"""The phone loop. HMM, SHMM and H-SHMM are this one model with different parameters."""

from collections.abc import Iterator, Sequence
from contextlib import nullcontext
from dataclasses import replace
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import torch
from torch import Tensor, nn

from beerlike.choices import SILENCE
from beerlike.core.emissions import MixtureEmissions
from beerlike.core.expectation import Problem, as_input, evaluating, expect, hear, scores_of
from beerlike.core.graphs.compiler import Token, UnitGraph
from beerlike.core.graphs.inventory import Inventory
from beerlike.core.graphs.loops import bigram_loop, unigram_loop
from beerlike.core.kernels import expectation as fused
from beerlike.core.kernels.devices import CPU
from beerlike.core.kernels.graph import Graph, Graphs, random_path
from beerlike.core.kernels.mixtures import Mixtures
from beerlike.core.kernels.modes import seeded
from beerlike.core.kernels.partition import log_partition
from beerlike.core.parameters.freezing import add_switch
from beerlike.core.parameters.parameter import Fixed, Parameter, added, check_credited, has_update
from beerlike.core.statistics import Statistics
from beerlike.core.utterances import Utterances

UnitGraphs: TypeAlias = UnitGraph | Sequence[UnitGraph]
"""One graph for all utterances, or one each."""
Features: TypeAlias = Sequence[np.ndarray] | Sequence[Tensor] | np.ndarray | Tensor
"""Utterances of shape (frames, dim), in any form that `Utterances` takes."""
Lengths: TypeAlias = Sequence[int] | np.ndarray | Tensor | None


class Decoded(NamedTuple):
    """An utterance's best path, empty if none fits. Each token's confidence is the mean, over
    its frames, of the posterior probability of its name."""

    tokens: list[Token]
    confidences: list[float]


class Drawn(NamedTuple):
    """Speech from a model. frames: (count, dim). labels: (count,), each one's unit, from 0."""

    frames: Tensor
    labels: Tensor


class PhoneLoop(nn.Module):
    """The model of speech as units in any order, or in the order that a graph allows.

    emissions: any module from (frames, dim) to (frames, pdfs) log-likelihoods; see `Emissions`.
    phonotactics: log-probabilities of the units, (units,), or of pairs, (previous, next).
    transitions: log-probabilities of the inventory's transitions; by default its own, fixed.
    acoustic_scale: the weight of the emissions in the bound, in both steps.

    Units whose `active` flag is off are left out of the loop. Each method takes a sequence of
    utterances, or a padded batch with its `lengths`.
    """

    active: Tensor
    emissions: Any

    def __init__(
        self,
        inventory: Inventory,
        emissions: nn.Module,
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
        self.heard: tuple[int, int] | None = None
        """The digest of an utterance that it has learnt from, by which its features are known."""

    def __setattr__(self, name: str, value: Any) -> None:
        for module in value.modules() if isinstance(value, nn.Module) else ():
            if has_update(module):
                add_switch(module)
        super().__setattr__(name, value)

    @property
    def active_units(self) -> list[int]:
        return self.active.nonzero().flatten().tolist()

    @property
    def classes(self) -> tuple[str, ...]:
        """The distinct names of the active units: the columns of a posteriorgram."""
        return tuple(dict.fromkeys(self.inventory.names[unit] for unit in self.active_units))

    @property
    def is_diagonal(self) -> bool:
        """Whether its emissions are diagonal Gaussians, which the fused kernels and fMLLR need."""
        return isinstance(self.emissions, MixtureEmissions) and self.emissions.is_diagonal

    @torch.no_grad()
    def loop_graph(self) -> UnitGraph:
        units, count = self.active_units, len(self.inventory)
        shape = tuple(self.phonotactics.expectation().shape)
        if shape == (count,):
            return unigram_loop(self.inventory, units)
        if shape != (count, count):
            raise ValueError(f"The phonotactics of {count} units cannot have the shape {shape}.")
        opening = max(units, key=lambda unit: (self.inventory.names[unit] == SILENCE, unit))
        return bigram_loop(self.inventory, units, opening)

    @torch.no_grad()
    def weighted(self, graphs: UnitGraphs) -> Graph | list[Graph]:
        """The graphs with the model's present weights, as the kernels take them."""
        if not all(isinstance(each, UnitGraph) for each in _each(graphs)):
            raise TypeError(
                "Give graphs of units here, and a padded batch's lengths as `lengths=`."
            )
        tables = [table.numpy() for table in self._tables()]
        if isinstance(graphs, UnitGraph):
            return graphs.weighted(*tables)
        return [graph.weighted(*tables) for graph in graphs]

    def forward(
        self, features: Features, graphs: UnitGraphs | None = None, *, lengths: Lengths = None
    ) -> Tensor:
        """(utterances,): the log of the sum over each one's paths, the bound before the KL.

        It is differentiable in the frames, and in every weight that requires a gradient.
        """
        if torch.compiler.is_compiling():
            # Graphs are built in numpy, which the compiler would try to trace.
            return torch.compiler.disable(PhoneLoop.forward)(
                self, features, graphs, lengths=lengths
            )
        speech, (transitions, choices) = Utterances(features, lengths), self._tables()
        frames = (as_input(self.emissions, speech.as_given(at)) for at in range(len(speech)))
        scores = [scores_of(self.emissions, each, self.inventory.pdfs) for each in frames]
        self.heard = self.heard or speech.digest()

        def weighted(own: UnitGraph) -> Graph:
            paid = transitions[own.transitions] + choices[own.choices]
            return replace(own.graph, log_weights=own.graph.log_weights + paid)

        graphs = self.loop_graph() if graphs is None else graphs
        ready = weighted(graphs) if isinstance(graphs, UnitGraph) else list(map(weighted, graphs))
        return log_partition(ready, self.acoustic_scale * torch.cat(scores), list(map(len, scores)))

    @torch.no_grad()
    def accumulate(
        self,
        features: Features,
        graphs: UnitGraphs | None = None,
        *,
        tolerance: float = 0,
        rounding: float = 0,
        lengths: Lengths = None,
    ) -> Statistics:
        """The E-step. An utterance that no path fits adds nothing.

        tolerance: how much posterior probability the fused kernels may neglect; 0 is exact.
        rounding: the error in nats that they may give a Gaussian's score, to gain speed.
        """
        speech, scale = Utterances(features, lengths), self.acoustic_scale
        graphs = self.loop_graph() if graphs is None else graphs
        if self.is_diagonal:
            totals, gaussians, arcs = fused.accumulate(
                *self._fused(graphs, speech), scale=scale, tolerance=tolerance, rounding=rounding
            )
            counts = self.emissions.credit(scale * gaussians)
        else:
            totals, arcs, counts = expect(self._plain(graphs, speech))
        each = _each(graphs)
        for parameter, entries in (
            (self.transitions, [graph.transitions for graph in each]),
            (self.phonotactics, [graph.choices for graph in each]),
        ):
            counts = added(counts, parameter.credit(_tally(arcs, entries, parameter.expectation())))
        if digest := speech.digest():
            self.heard = digest
            for part in (self.emissions, self.transitions, self.phonotactics):
                check_credited(part, counts)
        log_partitions = totals.cpu().numpy()
        fits = log_partitions != -np.inf
        return Statistics(
            float(log_partitions[fits].sum()), int(speech.lengths[fits].sum()), counts
        )

    def bound(
        self, features: Features, graphs: UnitGraphs | None = None, *, lengths: Lengths = None
    ) -> float:
        """A lower bound on the log-likelihood of held-out speech, in nats a frame.

        It has no KL of the parameters, and changes nothing. The acoustic scale applies, so compare
        models at one scale.
        """
        with evaluating(self):
            heard, found = self.heard, self.accumulate(features, graphs, lengths=lengths)
        self.heard = heard
        return found.log_partition / found.frames if found.frames else -np.inf

    def best_tokens(
        self, features: Features, graphs: UnitGraphs | None = None, *, lengths: Lengths = None
    ) -> Iterator[list[Token]]:
        """Each utterance's most probable units, or none if no path fits."""
        speech = Utterances(features, lengths)
        graphs = self.loop_graph() if graphs is None else graphs
        if self.is_diagonal:
            found = fused.best_paths(*self._fused(graphs, speech), scale=self.acoustic_scale)
            paths = (path[1:] for path in found)
        else:
            paths = (heard[:2] for heard in hear(self._plain(graphs, speech)))
        for index, (nodes, arcs) in enumerate(paths):
            graph = graphs if isinstance(graphs, UnitGraph) else graphs[index]
            yield graph.tokens(np.asarray(nodes), np.asarray(arcs))

    def decode(
        self,
        features: Features,
        *,
        tolerance: float = 0,
        rounding: float = 0,
        lengths: Lengths = None,
    ) -> Iterator[Decoded]:
        """Each utterance's most probable units in the loop, with confidences.

        tolerance, rounding: as in `accumulate`. The tolerance moves only the confidences.
        """
        speech, graph, classes = Utterances(features, lengths), self.loop_graph(), self._columns()
        if self.is_diagonal:
            problem = *self._fused(graph, speech), classes
            found = fused.decode(
                *problem, scale=self.acoustic_scale, tolerance=tolerance, rounding=rounding
            )
            paths = (path[1:] for path in found)
        else:
            by_node = classes[graph.graph.pdfs.numpy()]
            paths = (
                (nodes, arcs, (posteriors * (by_node[nodes, None] == classes)).sum(1))
                for nodes, arcs, posteriors in hear(self._plain(graph, speech))
            )
        for nodes, arcs, sure in paths:
            tokens = graph.tokens(np.asarray(nodes), np.asarray(arcs))
            starts = np.array([token.start for token in tokens] + [len(nodes)])
            mass = np.append(0.0, np.cumsum(np.asarray(sure), dtype=np.float64))[starts]
            yield Decoded(tokens, (np.diff(mass) / np.diff(starts)).clip(0, 1).tolist())

    def posteriorgrams(
        self, features: Features, *, lengths: Lengths = None
    ) -> Iterator[np.ndarray]:
        """Each utterance's posteriors over `classes`: (frames, classes)."""
        speech, graph = Utterances(features, lengths), self.loop_graph()
        if self.is_diagonal:
            by_pdf = fused.posteriors(*self._fused(graph, speech), scale=self.acoustic_scale)
        else:
            by_pdf = (heard.posteriors for heard in hear(self._plain(graph, speech)))
        pooling = np.eye(len(self.classes), dtype=np.float32)[self._columns()]
        for posteriors in by_pdf:
            yield np.asarray(posteriors, dtype=np.float32) @ pooling

    @torch.no_grad()
    def sample(self, count: int, *, seed: int | None = None) -> Drawn:
        """Draw `count` frames of running speech, and give them with the unit of each.

        The parameters are at their expected values. seed: by default torch's own generator draws.
        """
        if not hasattr(self.emissions, "sample"):
            name = type(self.emissions).__name__
            raise NotImplementedError(
                f"Give {name} a method `sample(pdfs)` that draws a frame each."
            )
        graph = self.loop_graph().weighted(*(table.numpy() for table in self._tables()))
        with nullcontext() if seed is None else seeded(seed, CPU):
            pdfs = graph.pdfs[random_path(graph, count)].long()
            frames = self.emissions.sample(pdfs.to(self.active.device))
        return Drawn(frames.float().cpu(), torch.from_numpy(self.inventory.pdf_units)[pdfs])

    def extra_repr(self) -> str:
        return (
            f"units={len(self.inventory)}, active={len(self.active_units)}, "
            f"states={self.inventory.pdfs}, acoustic_scale={self.acoustic_scale:g}"
        )

    def _tables(self) -> list[Tensor]:
        """The log-probabilities of the transitions and the choices, as `UnitGraph` reads them."""
        return [
            nn.functional.pad(parameter.expectation().cpu().double().flatten(), (0, 1))
            for parameter in (self.transitions, self.phonotactics)
        ]

    def _fused(self, graphs: UnitGraphs, speech: Utterances) -> tuple[Graphs, Mixtures, Utterances]:
        """The leading arguments of the fused kernels."""
        mixtures = self.emissions.mixtures()
        if mixtures.pdfs != self.inventory.pdfs:
            raise ValueError(
                f"The emissions have {mixtures.pdfs} mixtures, and the units "
                f"{self.inventory.pdfs} states. Each state needs one."
            )
        return self.weighted(graphs), mixtures, speech

    def _plain(self, graphs: UnitGraphs, speech: Utterances) -> Problem:
        pdfs = self.inventory.pdfs
        return Problem(self.weighted(graphs), self.emissions, speech, pdfs, self.acoustic_scale)

    def _columns(self) -> np.ndarray:
        """Each pdf's place among the `classes`."""
        # An inactive unit has no posterior mass, so any column will do for it.
        columns = {name: column for column, name in enumerate(self.classes)}
        by_unit = np.array([columns.get(name, 0) for name in self.inventory.names])
        return by_unit[self.inventory.pdf_units]


def _each(graphs: UnitGraphs) -> Sequence[UnitGraph]:
    return [graphs] if isinstance(graphs, UnitGraph) else graphs


def _tally(arc_counts: Tensor, entries: list[np.ndarray], like: Tensor) -> Tensor:
    """Sum the counts of the arcs that pay each entry of a table shaped as `like`."""
    slots = np.concatenate([np.empty(0, np.int32), *entries]) + 1
    sums = np.bincount(slots, arc_counts.cpu().numpy(), like.numel() + 1)
    return torch.from_numpy(sums[1:]).view(like.shape).to(like.device)
