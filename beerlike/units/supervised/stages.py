"""The stages of `train`: a flat start, perhaps a bottleneck and another, and then the model."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import TypeAlias

import numpy as np
import torch

from beerlike.core.blueprint import Blueprint, LoopSettings, SubspaceShape
from beerlike.core.kernels.devices import for_networks
from beerlike.core.phone_loop import PhoneLoop
from beerlike.core.trainer import Trainer, TrainingSettings
from beerlike.encoders.finding import EncoderSettings, ready_encoder
from beerlike.errors import BeerlikeError
from beerlike.features.settings import FeatureSettings
from beerlike.progress import log
from beerlike.recognisers.front_end import FrontEnd
from beerlike.recognisers.learnt_features import PhoneticFeatures
from beerlike.results.annotations import Rows
from beerlike.units.loop import LoopRecogniser
from beerlike.units.stage import Context, Stage
from beerlike.units.supervised.bottleneck import BottleneckFeatures
from beerlike.units.supervised.bottleneck_training import (
    AlignedSpeech,
    BottleneckSettings,
    train_bottleneck,
)
from beerlike.units.supervised.burn_in import BurnInSettings, FewLanguagesTrainer
from beerlike.units.supervised.languages import Language, LeftOut
from beerlike.units.supervised.settings import TrainSettings
from beerlike.units.supervised.training import SupervisedPhase, TiedTrainer

Languages: TypeAlias = Sequence[Language]


@dataclass(frozen=True)
class Learnt:
    """All that supervised training has learnt so far.

    phones: the speech on the front end's features, and a loop trained on it; None until there is
    one. epochs: the rows of epochs.tsv. left_out: the utterances that could not be used.
    """

    front_end: FrontEnd
    phones: tuple[SupervisedPhase, PhoneLoop] | None = None
    epochs: Rows = ()
    left_out: Sequence[LeftOut] = ()

    def recogniser(self) -> LoopRecogniser:
        assert self.phones is not None
        phase, loop = self.phones
        narrow = all(language.features.narrow_band for language in phase.languages.values())
        return LoopRecogniser(phase.blueprint, loop, self.front_end, narrow)


def plan_training(settings: TrainSettings) -> list[Stage[Languages, Learnt]]:
    """The stages in order."""
    flat_start = FlatStart(
        "flat-start",
        settings.loop,
        settings.subspace_shape(),
        settings.flat_start,
        settings.tied_start,
    )
    plan: list[Stage[Languages, Learnt]] = [flat_start]
    if settings.encoder:
        plan.insert(0, AddEncoder(settings.encoder))
    if settings.bottleneck:
        plan.append(BottleneckNetwork(settings.network_input(), settings.bottleneck))
        plan.append(replace(flat_start, name="bottleneck-hmm"))
    return [*plan, Phones(settings.model, settings.training, settings.burn_in)]


@dataclass(frozen=True)
class AddEncoder(Stage[Languages, Learnt]):
    """Sets an encoder's frames beside the front end's."""

    settings: EncoderSettings

    def run(self, context: Context[Languages], found: Learnt) -> Learnt:
        corpora = [language.corpus for language in context.corpus]
        encoder = ready_encoder(self.settings, corpora, context.device, context.checkpoints)
        return replace(found, front_end=replace(found.front_end, learnt=PhoneticFeatures(encoder)))


@dataclass(frozen=True)
class FlatStart(Stage[Languages, Learnt]):
    """A plain HMM on the present front end, from phones that are all alike.

    tied: epochs before those of `training`, in which phones of the same name learn as one.
    """

    name: str
    loop: LoopSettings
    subspace: SubspaceShape | None
    training: TrainingSettings
    tied: TrainingSettings | None = None

    def run(self, context: Context[Languages], found: Learnt) -> Learnt:
        languages, left_out = {}, []
        for language in context.corpus:
            features = found.front_end.extract(language.corpus, cut=False)
            languages[language.name], unusable = language.transcribed(features, self.loop.speech)
            left_out += unusable
        dims = {name: language.features.dim for name, language in languages.items()}
        if len(set(dims.values())) > 1:
            raise BeerlikeError(f"the sources' features differ in size: {dims}. Make them alike.")
        blueprint = Blueprint(
            loop=self.loop,
            dim=features.dim,
            units={name: tuple(sorted(language.phones)) for name, language in languages.items()},
            subspace=self.subspace,
        )
        phase = SupervisedPhase(languages, blueprint, context.seed)
        found = replace(found, phones=(phase, phase.flat_start()), left_out=left_out)
        if self.tied:
            found = _run_epochs(context, found, f"{self.name}-tied", self.tied, TiedTrainer)
        return _run_epochs(context, found, self.name, self.training)


@dataclass(frozen=True)
class BottleneckNetwork(Stage[Languages, Learnt]):
    """A network that learns the states of the present alignment, and becomes the front end."""

    energies: FeatureSettings
    settings: BottleneckSettings

    def run(self, context: Context[Languages], found: Learnt) -> Learnt:
        assert found.phones is not None
        phase, loop = found.phones
        front_end, aligned = FrontEnd(self.energies), []
        for language in context.corpus:
            energies = front_end.extract(language.corpus, cut=False)
            places = {piece.utterance: place for place, piece in enumerate(energies.pieces)}
            pairs = [
                (energies[places[name]], pdfs)
                for name, pdfs in phase.align_pdfs(loop, language.name)
            ]
            frames, pdfs = map(np.concatenate, zip(*pairs, strict=True))
            states = np.unique(pdfs, return_inverse=True)[1]
            aligned.append(AlignedSpeech(torch.from_numpy(frames), torch.from_numpy(states)))
        network = train_bottleneck(
            aligned,
            self.settings,
            seed=context.seed,
            checkpoints=context.checkpoints,
            device=for_networks(context.device),
        )
        front_end = replace(front_end, learnt=BottleneckFeatures(network))
        return replace(found, front_end=front_end, phones=None)


@dataclass(frozen=True)
class Phones(Stage[Languages, Learnt]):
    """The model itself: the plain HMM trained further, or a subspace that starts from it."""

    name: str
    training: TrainingSettings
    burn_in: BurnInSettings | None = None

    def run(self, context: Context[Languages], found: Learnt) -> Learnt:
        assert found.phones is not None
        phase, loop = found.phones
        kind: Callable[..., Trainer] = Trainer
        if phase.blueprint.subspace and self.burn_in:
            loop = phase.burnt_in(loop, self.burn_in, context.checkpoints)
            kind = partial(FewLanguagesTrainer, burn_in=self.burn_in)
        elif phase.blueprint.subspace:
            loop = phase.subspace_start(loop)
        found = replace(found, phones=(phase, loop))
        return _run_epochs(context, found, self.name, self.training, kind)


def _run_epochs(
    context: Context[Languages],
    found: Learnt,
    name: str,
    settings: TrainingSettings,
    kind: Callable[..., Trainer] = Trainer,
) -> Learnt:
    """Train the loop of `found` in place. name: of its checkpoint, and its stage in epochs.tsv."""
    assert found.phones is not None
    phase, loop = found.phones
    phones, languages = phase.blueprint.speech_units, len(phase.languages)
    log.info("%s: %d phones in %d languages", name, phones, languages)
    history = phase.trainer(loop.to(context.device), settings, kind).run(context.checkpoints, name)
    rows = [{"stage": name, **epoch.row()} for epoch in history]
    return replace(found, epochs=[*found.epochs, *rows])
