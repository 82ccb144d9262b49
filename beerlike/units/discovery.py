"""The main job: from untranscribed speech to its units."""

from dataclasses import replace
from os import PathLike, fspath
from pathlib import Path
from typing import Any

from beerlike.choices import SILENCE
from beerlike.config import Request, given
from beerlike.core import distributed
from beerlike.corpus.load import CorpusSource, Reader
from beerlike.corpus.records import Corpus
from beerlike.corpus.signal import keeping_sound
from beerlike.encoders.finding import encoder_identity, reads_sound
from beerlike.encoders.networks import ENERGIES
from beerlike.errors import BeerlikeError
from beerlike.features.extract import decoding_once
from beerlike.features.settings import FeatureSettings
from beerlike.ipa import read_word_list
from beerlike.progress import log
from beerlike.recognisers.collapse import warn_of_collapse
from beerlike.recognisers.front_end import FeatureFunction
from beerlike.recognisers.job import speech_identity, start_job
from beerlike.recognisers.loading import model_fingerprint
from beerlike.recognisers.result import Result
from beerlike.results.annotations import voices_tier
from beerlike.results.records import Identity, recall
from beerlike.settings import Config
from beerlike.storage.cache import digest
from beerlike.storage.checkpoints import NO_CHECKPOINTS
from beerlike.units.building import Build, Builder, import_path, imported
from beerlike.units.findings import Findings
from beerlike.units.plan import plan_discovery
from beerlike.units.presets import discovery_request, resolve_settings, unasked_settings
from beerlike.units.settings import Settings
from beerlike.units.stage import Context, run_plan
from beerlike.units.subspaces import fitted, load_subspace, subspace_folder
from beerlike.units.warm_up import compiling_meanwhile
from beerlike.voices import Voices, find_voices
from beerlike.words import WordsSettings, find_words


def discover(
    source: CorpusSource,
    out: str | PathLike[str] | None = None,
    *,
    model: str | None = None,
    preset: str | None = None,
    encoder: str | PathLike[str] | None = None,
    tones: int | None = None,
    text: str | PathLike[str] | None = None,
    letters: str | PathLike[str] | None = None,
    config: Config | None = None,
    seed: int | None = None,
    epochs: int | None = None,
    units: int | None = None,
    subspace: str | PathLike[str] | None = None,
    words: bool = False,
    build: Build | None = None,
    front_end: FeatureFunction | None = None,
    jobs: int | None = None,
    device: str = "cpu",
    channel: int | None = None,
    allow_commands: bool = False,
    force: bool = False,
) -> Result:
    """Learn the sound units of `source`, and find where each occurs.

    source: a path, `(waveform, sample_rate)`, or a dict from ids to such pairs or to feature
    matrices. out: the result folder; with one, a run that stops goes on from its last epoch.
    config: a YAML file, or the same as a dict. front_end: a callable from a (1, samples) tensor
    at 16 kHz to features. build: a function or class that makes a model of your own from the
    starting loop, as the key `build` names one.
    The other arguments are the flags of `beerlike discover`.
    """
    if words and out is None:
        raise BeerlikeError("words=True writes the lexicon into the result folder. Give `out`.")
    if letters and not text:
        raise BeerlikeError(f"{letters}: gives the sounds of a text's letters. Give --text too.")
    listed = read_word_list(text, letters) if text else None
    arguments = given(
        {
            "model": model,
            "build": build and import_path(build),
            "preset": preset,
            "encoder": {"name": None if encoder is None else fspath(encoder)},
            "tones": tones,
            "seed": seed,
            "training": {"epochs": epochs},
            "inventory": {"units": units},
            "subspace": {"path": subspace and str(subspace)},
        }
    )
    with start_job(jobs, device, force) as job:
        corpus = Reader(channel, allow_commands).corpus(source)
        asked = discovery_request(config, arguments)
        request, for_words = _split_off_words(asked)
        identity: Identity = {
            "job": "discover",
            **speech_identity(corpus, front_end),
            "text": listed and digest(list(listed.items())),
        }
        settings = _settle(request, corpus, identity, out, force)
        builder = _builder(settings, request, build, config, out)
        folder = subspace_folder(settings) if settings.in_subspace or settings.guide else None
        identity = {
            **identity,
            "settings": settings,
            "subspace": folder and model_fingerprint(folder),
            **encoder_identity(settings.encoder),
            **({"code of `build`": builder.fingerprint()} if builder else {}),
        }
        plan = plan_discovery(settings, builder, listed)
        output = None if out is None else job.claim(out, identity)
        if output and output.finished:
            result = Result.load(output.folder)
            if builder:
                result = replace(result, model=result.model.rebuilt(builder.build))
            log.info("%s already holds these units; add --force to find them again", out)
        else:
            checkpoints = output.begin() if output else NO_CHECKPOINTS
            dumped = settings.dump() | {"words": for_words.dump()}
            banks = _filter_banks(settings, front_end)
            with (
                compiling_meanwhile(job),
                decoding_once(banks, pitch=bool(settings.tones)),
                keeping_sound(reads_sound(settings.encoder)),
            ):
                voices, corpus = find_voices(corpus, settings.voices)
                context = Context(corpus, job.device, settings.seed, checkpoints, front_end)
                found = run_plan(plan, context, Findings())
                result = _result(corpus, found, voices, dumped, identity)
            _warn_of_too_few_units(result, settings.inventory.units)
            warn_of_collapse(
                result.units, settings.inventory.units or settings.inventory.truncation
            )
            if output and output.is_due:
                result.write(output)
                log.info("wrote %s; open report.html there to hear the units", out)
        if words and output and distributed.rank() == 0:
            with distributed.alone():
                find_words(
                    output.folder,
                    output.folder,
                    config=asked.values.get("words"),
                    seed=settings.seed,
                    device=device,
                    allow_commands=allow_commands,
                    force=force,
                )
        return result


def _split_off_words(request: Request) -> tuple[Request, WordsSettings]:
    """The words' settings make no other run of the units: the words have their own record."""
    values = {key: value for key, value in request.values.items() if key != "words"}
    words = Settings.parse({"words": request.values.get("words", {})}, request.origin).words
    return request._replace(values=values), words


def _settle(
    request: Request,
    corpus: Corpus,
    identity: Identity,
    out: str | PathLike[str] | None,
    force: bool,
) -> Settings:
    """The settings of the run that `out` holds, if it is this one; or else today's."""
    today = fitted(resolve_settings(request, has_sound=corpus.has_sound), corpus, request)
    stored = None if out is None or force else recall(Path(out), identity, request, today)
    if not stored:
        today.check_size()
    settings = stored or today
    unasked = unasked_settings(request)
    request.warn_of_ignored(settings.ignored_keys(), settings, unasked, settings.model)
    return settings


def _builder(
    settings: Settings,
    request: Request,
    build: Build | None,
    config: Config | None,
    out: str | PathLike[str] | None,
) -> Builder | None:
    """The user's own model. Only the request may name what is imported, and never a folder."""
    if settings.build is None:
        return None
    if settings.build != request.values.get("build"):
        raise BeerlikeError(
            f"{out}: its run is of the model '{settings.build}', and nothing is imported on a "
            "folder's word. To go on, give the same --config again."
        )
    builder = Builder(build or imported(request.values["build"], config), settings.options)
    builder.check()
    return builder


def _filter_banks(settings: Settings, front_end: FeatureFunction | None) -> list[FeatureSettings]:
    """The features that the stages will make of all the sound."""
    banks = [settings.features] if front_end is None else []
    if settings.encoder or settings.tones:
        banks.append(ENERGIES)
    if settings.guide:
        banks.append(load_subspace(subspace_folder(settings)).front_end.settings)
    return banks


def _result(
    corpus: Corpus,
    found: Findings,
    voices: Voices | None,
    config: dict[str, Any],
    identity: Identity,
) -> Result:
    assert found.trained is not None
    model, features, epochs = found.trained
    model = replace(model, annotators=found.annotators, voices=voices)
    return Result.of(
        model.annotate(
            corpus, features, found.annotations | voices_tier(corpus, features.recordings)
        ),
        model,
        identity,
        config=config,
        recordings=features.recordings,
        epochs=[epoch.row() for epoch in epochs],
        embeddings=found.embeddings,
    )


def _warn_of_too_few_units(result: Result, wanted: int | None) -> None:
    labels = {segment.label for segments in result.units.values() for segment in segments}
    if wanted and (found := len(labels - {SILENCE})) < wanted:
        log.warning("%d units were asked for, but the speech has use for only %d", wanted, found)
