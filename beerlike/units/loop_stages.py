"""Discovery with a phone loop: a plain HMM, or one whose units lie in a subspace."""

import copy
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from beerlike.core.blueprint import Blueprint, LoopSettings, SubspaceShape
from beerlike.core.parameters.parameter import Parameter
from beerlike.core.phone_loop import PhoneLoop
from beerlike.core.trainer import Epoch, TrainingSettings
from beerlike.corpus.records import Corpus
from beerlike.features.feature_set import FeatureSet
from beerlike.features.settings import FeatureSettings
from beerlike.progress import log
from beerlike.recognisers.front_end import FrontEnd, origin_of
from beerlike.units.adaptation.fmllr import report_unadapted
from beerlike.units.building import Builder
from beerlike.units.epochs import AdaptationSettings, DiscoveryTrainer
from beerlike.units.findings import Findings, Trained
from beerlike.units.loop import LoopRecogniser, Precision, unit_names
from beerlike.units.merging import InventorySettings
from beerlike.units.settings import SubspaceSettings
from beerlike.units.stage import Context, Stage
from beerlike.units.start.subspace import borrowed_units, reset_to_prior
from beerlike.units.start.units import Sample, clustered_units, silence_units, under_prior
from beerlike.units.subspaces import embedding_map, nearest_phones, subspace_units


class Start(NamedTuple):
    """A phone loop before its first epoch."""

    blueprint: Blueprint
    loop: PhoneLoop


class TrainedLoop(NamedTuple):
    """A phone loop after its last epoch, with the features as it takes them."""

    model: LoopRecogniser
    features: FeatureSet
    epochs: Sequence[Epoch]

    def over(self, whole: FeatureSet) -> "TrainedLoop":
        """With all the features, of which it may have learnt only a part."""
        if whole.pieces == self.features.pieces:
            return self
        speakers = self.model.speakers
        return self._replace(features=speakers.transforms.apply(whole) if speakers else whole)

    def report_unadapted(self) -> None:
        if self.model.speakers:
            report_unadapted(self.model.speakers.transforms, self.features)


@dataclass(frozen=True)
class LoopRecipe:
    """The shape of a phone loop, and how to train it.

    name: what messages call it. builder: the user's own, which remakes the starting loop.
    """

    name: str
    loop: LoopSettings
    inventory: InventorySettings
    adaptation: AdaptationSettings
    training: TrainingSettings
    builder: Builder | None = None

    @property
    def starting_units(self) -> int:
        return self.inventory.starting_units(self.training.last_epoch)

    def start(
        self,
        features: FeatureSet,
        seed: int,
        speech: Callable[[Blueprint, Sample, np.random.Generator], Parameter],
        *,
        units: int | None = None,
        subspace: SubspaceShape | None = None,
    ) -> Start:
        """A loop with the bank of speech units that `speech` makes, and silence from the pauses."""
        rng = np.random.default_rng(seed)
        sample = Sample.draw(features, rng)
        names = unit_names(units or self.starting_units)
        blueprint = Blueprint(
            loop=self.loop, dim=features.dim, units={"": names}, subspace=subspace
        )
        banks = speech(blueprint, sample, rng), silence_units([sample], self.loop.silence, rng)
        loop = blueprint.assemble(*(under_prior(bank, sample, self.loop, rng) for bank in banks))
        return Start(blueprint, self.builder(loop, seed) if self.builder else loop)

    def train(
        self, context: Context[Corpus], front_end: FrontEnd, features: FeatureSet, start: Start
    ) -> TrainedLoop:
        """Run the epochs on `features`, which came from `front_end`."""
        minutes = features.lengths.sum() * features.frame_shift / 60
        log.info("%s: %.1f minutes in %d pieces", self.name, minutes, len(features))
        loop = start.loop.to(context.device)
        trainer = DiscoveryTrainer(
            loop,
            features,
            self.training,
            inventory=self.inventory,
            adaptation=self.adaptation,
            seed=context.seed,
        )
        epochs = trainer.run(context.checkpoints)
        speakers = trainer.speakers
        # A builder's loop has its own names, and the blueprint is only what the builder takes.
        renamed = {} if self.builder else {"units": {"": loop.inventory.names[:-1]}}
        model = LoopRecogniser(
            start.blueprint.model_copy(update=renamed),
            loop,
            front_end,
            features.narrow_band,
            speakers and replace(speakers, fingerprint=context.corpus.fingerprint()),
            precision=Precision(
                tolerance=self.training.tolerance, rounding=self.training.score_error
            ),
            options=self.builder.options if self.builder else None,
        )
        return TrainedLoop(model, trainer.adapted, epochs)


@dataclass(frozen=True)
class PlainLoop(Stage[Corpus, Findings]):
    """A plain HMM. Its units start from an earlier stage's labels, or else from k-means."""

    recipe: LoopRecipe
    features: FeatureSettings

    def run(self, context: Context[Corpus], found: Findings) -> Findings:
        origin = origin_of(context.corpus, context.function)
        front_end = FrontEnd(self.features, origin, found.learnt).to(context.device)
        features = front_end.extract(context.corpus, function=context.function)
        speech = features.without(found.other)
        trained = self.recipe.train(
            context, front_end, speech, self.start(speech, context.seed, found)
        )
        trained.report_unadapted()
        # Units keep their names from the stage that started them, and with those their hints.
        names = trained.model.names
        hints = {name: hint for name, hint in found.hints.items() if name in names}
        model = replace(trained.model, nearest_phones=hints)
        return replace(
            found,
            trained=Trained(model, trained.over(features).features, trained.epochs),
            labels=None,
            hints=hints,
            embeddings=[
                row for row in found.embeddings if row["kind"] == "phone" or row["name"] in names
            ],
        )

    def start(self, features: FeatureSet, seed: int, found: Findings) -> Start:
        labels, topology = found.labels, self.recipe.loop.speech

        def speech(blueprint: Blueprint, sample: Sample, rng: np.random.Generator) -> Parameter:
            units = labels.start(features, topology) if labels else None
            return units or clustered_units(sample, blueprint.speech_units, topology, rng)

        return self.recipe.start(features, seed, speech, units=labels.units if labels else None)


@dataclass(frozen=True)
class SubspaceLoop(Stage[Corpus, Findings]):
    """An SHMM or H-SHMM. Its units start near the phones of `subspace`, on that one's features."""

    recipe: LoopRecipe
    subspace: LoopRecogniser
    settings: SubspaceSettings

    def run(self, context: Context[Corpus], found: Findings) -> Findings:
        subspace = self.subspace.to(context.device)
        features = subspace.extract(context.corpus, function=context.function)
        trained = self.train(context, features.without(found.other))
        trained.report_unadapted()
        return replace(
            found,
            trained=Trained(*trained.over(features)),
            hints=trained.model.hints,
            embeddings=() if self.recipe.builder else embedding_map(trained.model, subspace),
        )

    def train(self, context: Context[Corpus], features: FeatureSet) -> TrainedLoop:
        """The trained loop, with its hints. features: of the subspace's kind."""
        subspace = self.subspace
        start = self.start(features, context.seed)
        trained = self.recipe.train(context, subspace.front_end, features, start)
        hints = {} if self.recipe.builder else nearest_phones(trained.model, subspace)
        model = replace(trained.model, narrow_band=subspace.narrow_band, nearest_phones=hints)
        return trained._replace(model=model)

    def start(self, features: FeatureSet, seed: int) -> Start:
        def speech(blueprint: Blueprint, sample: Sample, rng: np.random.Generator) -> Parameter:
            phones = copy.deepcopy(subspace_units(self.subspace))
            names = self.subspace.loop.inventory.names if self.settings.start == "common" else None
            units = borrowed_units(blueprint, phones, sample, rng, names)
            if self.settings.start == "prior":
                reset_to_prior(units)
            units.subspace.requires_grad_(self.settings.finetune)
            return units

        shape = self.subspace.blueprint.subspace
        shape = shape and shape.model_copy(update={"samples": self.settings.samples})
        return self.recipe.start(features, seed, speech, subspace=shape)
