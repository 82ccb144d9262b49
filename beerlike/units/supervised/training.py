"""The supervised phase: phones of transcribed languages, from a flat start to a subspace."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import torch
from torch import Tensor

from beerlike.choices import SILENCE
from beerlike.core.aligned import UNALIGNED, align_pdfs
from beerlike.core.blueprint import Blueprint
from beerlike.core.graphs.alignment import alignment_graph
from beerlike.core.graphs.compiler import UnitGraph
from beerlike.core.phone_loop import PhoneLoop
from beerlike.core.selection import Selection
from beerlike.core.statistics import Statistics
from beerlike.core.trainer import Trainer, TrainingSettings
from beerlike.features.feature_set import FeatureSet
from beerlike.storage.checkpoints import Checkpoints
from beerlike.units.start.subspace import blank_subspace, principal_subspace, split_gaussians
from beerlike.units.start.units import Sample, flat_units, silence_units, under_prior
from beerlike.units.supervised.burn_in import BurnInSettings, burn_in

Pronunciations = Sequence[Sequence[str]]

# A pause between words is common; inside a word, which a phone transcript cannot show, it is not.
PAUSE_BETWEEN_WORDS = 0.2
PAUSE_BETWEEN_PHONES = 0.02


@dataclass(frozen=True)
class Transcribed:
    """One language. transcripts: for each piece, the pronunciations of each of its words."""

    features: FeatureSet
    transcripts: Sequence[Sequence[Pronunciations]]
    has_words: bool

    @property
    def phones(self) -> set[str]:
        words = (word for transcript in self.transcripts for word in transcript)
        return {phone for word in words for variant in word for phone in variant} - {SILENCE}

    def graphs(self, blueprint: Blueprint, language: str) -> list[UnitGraph]:
        """Each piece's transcript as a graph over the model's units for `language`."""
        inventory = blueprint.inventory()
        owned = [unit for unit, owner in enumerate(blueprint.languages) if owner == language]
        units = {inventory.names[unit]: unit for unit in owned}
        return [
            alignment_graph(
                inventory,
                [[[units[phone] for phone in variant] for variant in word] for word in transcript],
                silence=owned[-1],
                pause_probability=PAUSE_BETWEEN_WORDS if self.has_words else PAUSE_BETWEEN_PHONES,
            )
            for transcript in self.transcripts
        ]


class SupervisedPhase:
    """Training on forced alignments of all `languages` at once."""

    def __init__(self, languages: Mapping[str, Transcribed], blueprint: Blueprint, seed: int):
        self.languages = languages
        self.blueprint = blueprint
        self.seed = seed
        feature_sets = [language.features for language in languages.values()]
        self.features = Selection(*feature_sets)
        self.lengths = np.concatenate([features.lengths for features in feature_sets])
        self.graphs = {name: each.graphs(blueprint, name) for name, each in languages.items()}
        self.rng = np.random.default_rng(seed)
        self.samples = [Sample.draw(features, self.rng) for features in feature_sets]
        self.pooled = Sample.pooled(self.samples)

    def flat_start(self) -> PhoneLoop:
        """A plain HMM in which all phones are alike."""
        loop = self.blueprint.loop
        speech = flat_units(self.pooled, self.blueprint.speech_units, loop.speech, self.rng)
        banks = speech, silence_units(self.samples, loop.silence, self.rng)
        return self.blueprint.assemble(
            *(under_prior(bank, self.pooled, loop, self.rng) for bank in banks)
        )

    def subspace_start(self, plain: PhoneLoop) -> PhoneLoop:
        """A subspace model close to the trained HMM `plain`, whose silences it takes over."""
        centre, spread = self.pooled.centre, self.pooled.variance.sqrt()
        units = principal_subspace(self.blueprint, _seen_by(plain), centre, spread, self.seed)
        return self.blueprint.assemble(units, plain.emissions.banks[1])

    def burnt_in(
        self, plain: PhoneLoop, settings: BurnInSettings, checkpoints: Checkpoints
    ) -> PhoneLoop:
        """A subspace model that has learnt, from nothing, the states of the trained HMM `plain`.

        The Gaussians of a state would all be given the same statistics, so one stands for them
        until the end, at a fraction of the cost.
        """
        centre, spread = self.pooled.centre, self.pooled.variance.sqrt()
        single = blank_subspace(self.blueprint, centre, spread, self.seed)
        burn_in(single, _seen_by(plain).sum(2, keepdim=True), settings, checkpoints)
        units = split_gaussians(self.blueprint, single, centre, spread)
        return self.blueprint.assemble(units, plain.emissions.banks[1])

    def trainer(
        self, loop: PhoneLoop, settings: TrainingSettings, kind: Callable[..., Trainer] = Trainer
    ) -> Trainer:
        """A trainer of `loop` that holds each utterance to its transcript."""
        graphs = [graph for graphs in self.graphs.values() for graph in graphs]
        return kind(
            loop, self.features, settings, lengths=self.lengths, graphs=graphs, seed=self.seed
        )

    def align_pdfs(self, loop: PhoneLoop, language: str) -> Iterator[tuple[str, np.ndarray]]:
        """The id and the pdfs (frames,) of each of the language's utterances that a path fits."""
        features = self.languages[language].features
        graphs, mixtures = loop.weighted(self.graphs[language]), loop.emissions.mixtures()
        aligned = align_pdfs(graphs, mixtures, features, scale=loop.acoustic_scale)
        for piece, pdfs in zip(features.pieces, aligned, strict=True):
            if pdfs[0] != UNALIGNED:
                yield piece.utterance, pdfs


class TiedTrainer(Trainer):
    """A trainer of a plain HMM in which the phones of one name, in any language, learn as one."""

    def update(self, statistics: Statistics, weight: float, rate: float) -> float:
        phones = self.loop.emissions.banks[0]
        names = self.loop.inventory.names[: self.loop.emissions.shapes[0][0]]
        groups = torch.from_numpy(np.unique(names, return_inverse=True)[1])
        counts = dict(statistics.counts)
        for part in counts.keys() & set(phones.children()):
            own = counts[part]
            counts[part] = torch.zeros_like(own).index_add_(0, groups.to(own.device), own)[groups]
        return super().update(replace(statistics, counts=counts), weight, rate)


def _seen_by(plain: PhoneLoop) -> Tensor:
    """The sums of [x, x², 1] in a plain HMM's phones: (phones, states, components, 2·dim + 1)."""
    gaussians = plain.emissions.banks[0].get_submodule("gaussians")
    counts = gaussians.get_buffer("natural_posterior") - gaussians.get_buffer("natural_prior")
    return counts[..., :-1]
