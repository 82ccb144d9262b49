"""The supervised phase: phones of transcribed languages, from a flat start to a subspace."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from beerlike.features.feature_set import FeatureSet
from beerlike.formats.segments import SILENCE
from beerlike.graphs.alignment import alignment_graph
from beerlike.graphs.compiler import UnitGraph
from beerlike.models.blueprint import Blueprint
from beerlike.models.phone_loop import PhoneLoop
from beerlike.training.aligned import UNALIGNED, align_pdfs
from beerlike.training.selection import Selection
from beerlike.training.start.subspace import principal_subspace
from beerlike.training.start.units import Sample, flat_units, silence_units
from beerlike.training.trainer import Trainer, TrainingSettings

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
        return self.blueprint.assemble(speech, silence_units(self.samples, loop.silence, self.rng))

    def subspace_start(self, plain: PhoneLoop) -> PhoneLoop:
        """A subspace model close to the trained HMM `plain`, whose silences it takes over."""
        speech, silence = plain.emissions.banks
        gaussians = speech.get_submodule("gaussians")
        counts = gaussians.get_buffer("natural_posterior") - gaussians.get_buffer("natural_prior")
        centre, spread = self.pooled.centre, self.pooled.variance.sqrt()
        units = principal_subspace(self.blueprint, counts[..., :-1], centre, spread, self.seed)
        return self.blueprint.assemble(units, silence)

    def trainer(self, loop: PhoneLoop, settings: TrainingSettings) -> Trainer:
        """A trainer of `loop` that holds each utterance to its transcript."""
        graphs = [graph for graphs in self.graphs.values() for graph in graphs]
        return Trainer(loop, self.features, self.lengths, settings, graphs=graphs, seed=self.seed)

    def align_pdfs(self, loop: PhoneLoop, language: str) -> Iterator[tuple[str, np.ndarray]]:
        """The id and the pdfs (frames,) of each of the language's utterances that a path fits."""
        features = self.languages[language].features
        graphs, mixtures = loop.weighted(self.graphs[language]), loop.emissions.mixtures()
        aligned = align_pdfs(graphs, mixtures, features, scale=loop.acoustic_scale)
        for piece, pdfs in zip(features.pieces, aligned, strict=True):
            if pdfs[0] != UNALIGNED:
                yield piece.utterance, pdfs
