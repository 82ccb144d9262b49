"""Train on transcribed languages: a recogniser and aligner, and a subspace for discovery."""

from collections.abc import Sequence
from os import PathLike
from pathlib import Path

from beerlike.core.trainer import EPOCH_COLUMNS
from beerlike.corpus.identity import piped_identity
from beerlike.corpus.load import Reader
from beerlike.encoders.finding import encoder_identity, pinned
from beerlike.errors import BeerlikeError
from beerlike.formats.yaml_files import write_yaml
from beerlike.progress import log
from beerlike.recognisers.front_end import FrontEnd, origin_of
from beerlike.recognisers.job import start_job
from beerlike.recognisers.loading import load_model
from beerlike.recognisers.recogniser import Recogniser
from beerlike.results.files import CONFIG, EPOCHS
from beerlike.results.records import recall
from beerlike.results.rows import write_left_out, write_rows
from beerlike.settings import Config
from beerlike.units.stage import Context, run_plan
from beerlike.units.supervised.languages import Language, in_short_phrases, name_apart
from beerlike.units.supervised.settings import TrainSettings, training_request
from beerlike.units.supervised.stages import Languages, Learnt, plan_training


def train(
    sources: Sequence[str | PathLike[str]],
    out: str | PathLike[str],
    *,
    model: str | None = None,
    features: str | None = None,
    encoder: str | PathLike[str] | None = None,
    config: Config | None = None,
    seed: int | None = None,
    epochs: int | None = None,
    tiers: Sequence[str] = (),
    jobs: int | None = None,
    device: str = "cpu",
    channel: int | None = None,
    allow_commands: bool = False,
    force: bool = False,
) -> Recogniser:
    """Train on transcribed speech, a language a source, and write the model to `out`.

    The arguments are those of `beerlike train`; `config` is a YAML file or the same as a dict.
    """
    request = training_request(
        config, model=model, features=features, encoder=encoder, seed=seed, epochs=epochs
    )
    settings = TrainSettings.parse(*request)
    settings = settings.model_copy(update={"encoder": pinned(settings.encoder)})
    request.warn_of_ignored(settings.ignored_keys(), settings, TrainSettings(), settings.model)
    with start_job(jobs, device, force) as job:
        languages = _read_languages(sources, Reader(channel, allow_commands, tiers))
        identity = {
            "job": "train",
            "input": [language.fingerprint() for language in languages],
            **piped_identity(language.corpus for language in languages),
        }
        stored = None if force else recall(Path(out), identity, request, settings)
        if not stored:
            settings.check_size(sum(len(each.phones) for each in languages), len(languages))
        settings = stored or settings
        identity |= encoder_identity(settings.encoder)
        output = job.claim(out, {**identity, "settings": settings})
        if output.finished:
            recogniser = load_model(out)
            log.info("%s already holds this model; add --force to train it again", out)
            return recogniser
        languages = [in_short_phrases(language, settings.features) for language in languages]
        context: Context[Languages] = Context(languages, job.device, settings.seed, output.begin())
        front_end = FrontEnd(settings.features, origin_of(languages[0].corpus, None))
        learnt = run_plan(plan_training(settings), context, Learnt(front_end))
        recogniser = learnt.recogniser()
        if output.is_due:
            with output.writing() as staging:
                recogniser.save(staging)
                write_yaml(staging / CONFIG, settings.dump())
                write_rows(staging / EPOCHS, learnt.epochs, ("stage", *EPOCH_COLUMNS))
                write_left_out(staging, learnt.left_out)
        return recogniser


def _read_languages(folders: Sequence[str | PathLike[str]], reader: Reader) -> Sequence[Language]:
    if isinstance(folders, str | PathLike):
        folders = [folders]
    if not folders:
        raise BeerlikeError(
            "no sources were given. Name at least one folder of transcribed speech."
        )
    return name_apart([Language.read(Path(folder), reader) for folder in folders])
