"""Train on transcribed languages: a recogniser and aligner, and a subspace for discovery."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import torch

from beerlike.errors import BeerlikeError
from beerlike.formats.yaml_files import write_yaml
from beerlike.models.blueprint import Blueprint
from beerlike.models.phone_loop import PhoneLoop
from beerlike.pipelines.job import job
from beerlike.progress import log
from beerlike.results.output import Output
from beerlike.results.result import write_rows
from beerlike.settings import Config
from beerlike.stages.languages import Language, LeftOut, name_apart, write_left_out
from beerlike.stages.train_settings import TrainSettings, resolve_train_settings
from beerlike.systems.front_end import FrontEnd, origin_of
from beerlike.systems.loop import LoopRecogniser
from beerlike.systems.recogniser import Recogniser, load_model
from beerlike.training.neural.bottleneck import AlignedSpeech, train_bottleneck
from beerlike.training.supervised import SupervisedPhase
from beerlike.training.trainer import EPOCH_COLUMNS, TrainingSettings


def train(
    sources: Sequence[str | PathLike[str]],
    out: str | PathLike[str],
    *,
    model: str | None = None,
    features: str | None = None,
    config: Config | None = None,
    seed: int | None = None,
    epochs: int | None = None,
    jobs: int | None = None,
    device: str = "cpu",
    channel: int | None = None,
    allow_commands: bool = False,
    force: bool = False,
) -> Recogniser:
    """Train on Kaldi directories of one language each, and write the model to `out`.

    The arguments are those of `beerlike train`; `config` is a YAML file or the same as a dict.
    """
    settings = resolve_train_settings(
        config, model=model, features=features, seed=seed, epochs=epochs
    )
    with job(jobs, device) as resolved:
        read = _read_sources(sources, channel, allow_commands)
        dumped = settings.model_dump(mode="json")
        identity = {"job": "train", "input": [s.fingerprint() for s in read], "settings": dumped}
        output = Output(Path(out), identity, force=force)
        if output.finished:
            log.info("%s already holds this model; add --force to train it again", out)
            return load_model(out)
        stages = _Stages(read, settings, resolved, output.begin())
        recogniser = stages.run()
        if output.is_due:
            with output.writing() as folder:
                recogniser.save(folder)
                write_yaml(folder / "config.yaml", dumped)
                write_rows(folder / "epochs.tsv", stages.epochs, ("stage", *EPOCH_COLUMNS))
                write_left_out(folder, stages.left_out)
        return recogniser


def _read_sources(
    folders: Sequence[str | PathLike[str]], channel: int | None, allow_commands: bool
) -> list[Language]:
    if isinstance(folders, str | PathLike):
        folders = [folders]
    if not folders:
        raise BeerlikeError("no sources were given. Name at least one Kaldi data directory.")
    return name_apart(
        [
            Language.read(Path(each), channel=channel, allow_commands=allow_commands)
            for each in folders
        ]
    )


@dataclass
class _Stages:
    """Flat start; then, if asked for, a bottleneck and a flat start on it; then a subspace."""

    sources: list[Language]
    settings: TrainSettings
    device: torch.device
    checkpoints: Path
    epochs: list[dict[str, Any]] = field(default_factory=list)
    left_out: list[LeftOut] = field(default_factory=list)

    def run(self) -> LoopRecogniser:
        settings = self.settings
        front = FrontEnd(settings.features, origin_of(self.sources[0].corpus, None))
        phase = self._phase(front)
        loop = self._train(phase, phase.flat_start(), settings.flat_start, "flat-start")
        if settings.bottleneck:
            front = self._bottleneck(phase, loop)
            phase = self._phase(front)
            loop = self._train(phase, phase.flat_start(), settings.flat_start, "bottleneck-hmm")
        if phase.blueprint.subspace:
            loop = phase.subspace_start(loop)
        loop = self._train(phase, loop, settings.training, settings.model)
        narrow_band = all(each.features.narrow_band for each in phase.languages.values())
        return LoopRecogniser(phase.blueprint, loop.requires_grad_(False), front, narrow_band)

    def _phase(self, front: FrontEnd) -> SupervisedPhase:
        languages, self.left_out = {}, []
        for source in self.sources:
            features = front.extract(source.corpus, cut=False)
            languages[source.name], left_out = source.transcribed(
                features, self.settings.loop.speech
            )
            self.left_out += left_out
        dims = {name: language.features.dim for name, language in languages.items()}
        if len(set(dims.values())) > 1:
            raise BeerlikeError(f"the sources' features differ in size: {dims}. Make them alike.")
        blueprint = Blueprint(
            loop=self.settings.loop,
            dim=features.dim,
            units={name: tuple(sorted(language.phones)) for name, language in languages.items()},
            subspace=self.settings.subspace_shape(),
        )
        return SupervisedPhase(languages, blueprint, self.settings.seed)

    def _train(
        self, phase: SupervisedPhase, loop: PhoneLoop, settings: TrainingSettings, stage: str
    ) -> PhoneLoop:
        log.info(
            "%s: %d phones in %d languages", stage, phase.blueprint.speech_units, len(self.sources)
        )
        checkpoint = self.checkpoints / f"{stage}.safetensors"
        history = phase.train(loop, settings, device=self.device, checkpoint=checkpoint)
        self.epochs += [{"stage": stage, **epoch.row()} for epoch in history]
        return loop

    def _bottleneck(self, phase: SupervisedPhase, loop: PhoneLoop) -> FrontEnd:
        assert self.settings.bottleneck is not None
        front = FrontEnd(self.settings.network_input())
        aligned = []
        for source in self.sources:
            energies = front.extract(source.corpus, cut=False)
            places = {piece.utterance: place for place, piece in enumerate(energies.pieces)}
            pairs = [
                (energies[places[name]], pdfs) for name, pdfs in phase.align_pdfs(loop, source.name)
            ]
            frames, pdfs = map(np.concatenate, zip(*pairs, strict=True))
            states = np.unique(pdfs, return_inverse=True)[1]
            aligned.append(AlignedSpeech(torch.from_numpy(frames), torch.from_numpy(states)))
        network = train_bottleneck(
            aligned,
            self.settings.bottleneck,
            seed=self.settings.seed,
            checkpoint=self.checkpoints / "bottleneck.safetensors",
        )
        return replace(front, network=network)
