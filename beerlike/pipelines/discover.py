"""The main job: from untranscribed speech to its units."""

from os import PathLike
from pathlib import Path

from beerlike.corpus.load import CorpusSource, load_corpus
from beerlike.errors import BeerlikeError
from beerlike.features.feature_set import FeatureSet
from beerlike.formats.segments import SILENCE
from beerlike.pipelines.job import job
from beerlike.pipelines.words import find_words
from beerlike.progress import log
from beerlike.results.output import Output
from beerlike.results.result import Result, Rows
from beerlike.settings import Config
from beerlike.stages.config import given
from beerlike.stages.dpgmm import discover_dpgmm
from beerlike.stages.guide import discover_guided
from beerlike.stages.loop import discover_loop
from beerlike.stages.settings import Settings, resolve_settings
from beerlike.stages.subspaces import (
    with_subspace,
)
from beerlike.systems.front_end import FeatureFunction, input_fingerprint
from beerlike.systems.loop import LoopRecogniser
from beerlike.systems.recogniser import Recogniser
from beerlike.training import distributed
from beerlike.training.adaptation.fmllr import report_unadapted


def discover(
    source: CorpusSource,
    out: str | PathLike[str] | None = None,
    *,
    model: str | None = None,
    preset: str | None = None,
    config: Config | None = None,
    seed: int | None = None,
    epochs: int | None = None,
    units: int | None = None,
    subspace: str | PathLike[str] | None = None,
    words: bool = False,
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
    at 16 kHz to features. The other arguments are the flags of `beerlike discover`.
    """
    if words and out is None:
        raise BeerlikeError("words=True writes the lexicon into the result folder. Give `out`.")
    arguments = given(
        {
            "model": model,
            "preset": preset,
            "seed": seed,
            "training": {"epochs": epochs},
            "inventory": {"units": units},
            "subspace": {"path": subspace and str(subspace)},
        }
    )
    with job(jobs, device) as resolved:
        corpus = load_corpus(source, channel=channel, allow_commands=allow_commands)
        settings, phones = with_subspace(resolve_settings(config, arguments), corpus)
        dumped = settings.model_dump(mode="json")
        identity = {
            "job": "discover",
            "input": input_fingerprint(corpus, front_end),
            "settings": {key: value for key, value in dumped.items() if key != "words"},
            "subspace": phones and phones.fingerprint(),
        }
        output = None if out is None else Output(Path(out), identity, force=force)
        if output and output.finished:
            log.info("%s already holds these units; add --force to find them again", out)
            result = Result.load(output.folder)
        else:
            place = front_end, resolved, output.begin() if output else None
            recogniser: Recogniser
            embeddings: Rows = ()
            if settings.model == "dpgmm":
                recogniser, features, history = discover_dpgmm(corpus, settings, *place)
            elif settings.guide and phones:
                recogniser, features, history, embeddings = discover_guided(
                    corpus, settings, phones, *place
                )
            else:
                recogniser, features, history, embeddings = discover_loop(
                    corpus, settings, phones, *place
                )
            found, rows = recogniser.transcribe(features), [epoch.row() for epoch in history]
            result = Result(
                found, recogniser, dumped, features.recordings, identity, rows, embeddings
            )
            _warn_of_shortfalls(result, features, settings)
            if output and output.is_due:
                result.write(output)
                log.info("wrote %s; open report.html there to hear the units", out)
        if words and output and distributed.rank() == 0:
            with distributed.alone():
                find_words(
                    output.folder,
                    output.folder,
                    config=settings.words.model_dump(exclude_unset=True),
                    seed=settings.seed,
                    device=device,
                    allow_commands=allow_commands,
                    force=force,
                )
        return result


def _warn_of_shortfalls(result: Result, features: FeatureSet, settings: Settings) -> None:
    if isinstance(result.model, LoopRecogniser) and result.model.speakers:
        report_unadapted(result.model.speakers.transforms, features)
    labels = {segment.label for segments in result.units.values() for segment in segments}
    found, wanted = len(labels - {SILENCE}), settings.inventory.units
    if wanted and found < wanted:
        log.warning("%d units were asked for, but the speech has use for only %d", wanted, found)
