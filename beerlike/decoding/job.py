"""Apply a trained model to new speech."""

from contextlib import AbstractContextManager
from dataclasses import asdict, replace
from os import PathLike
from pathlib import Path

from beerlike.corpus.load import CorpusSource, Reader
from beerlike.corpus.records import Corpus
from beerlike.corpus.signal import keeping_sound
from beerlike.encoders.networks import ENERGIES
from beerlike.features.extract import decoding_once
from beerlike.ipa import IpaDecoder
from beerlike.progress import log
from beerlike.recognisers.collapse import warn_of_collapse
from beerlike.recognisers.front_end import FeatureFunction
from beerlike.recognisers.job import speech_identity, start_job
from beerlike.recognisers.loading import ModelSource, as_model, model_fingerprint
from beerlike.recognisers.recogniser import Recogniser
from beerlike.recognisers.result import Result
from beerlike.results.annotations import voices_tier
from beerlike.results.files import NAMES, UNITS_TABLE
from beerlike.results.folder import ResultFolder
from beerlike.results.names import Names
from beerlike.results.records import Identity
from beerlike.results.rows import Cells
from beerlike.settings import Config
from beerlike.storage.cache import digest
from beerlike.tones import ToneMarker
from beerlike.units import with_own_parts


def decode(
    model: ModelSource,
    source: CorpusSource,
    out: str | PathLike[str] | None = None,
    *,
    language: str | None = None,
    adaptation: bool = True,
    report: bool = True,
    config: Config | None = None,
    front_end: FeatureFunction | None = None,
    jobs: int | None = None,
    device: str = "cpu",
    channel: int | None = None,
    allow_commands: bool = False,
    force: bool = False,
) -> Result:
    """The units of `source` under `model`, a trained one or its folder; written to `out` if given.

    The names that such a folder has been given apply to the new speech too.
    language: for a model trained on several, use only this one's phones.
    front_end: the callable that the model was trained with, if any.
    adaptation: without it, speakers are taken as they are, and the units of a recording do not
    depend on those beside it. report: write report.html too.
    config: the settings that trained a model of your own, for their `build`.
    """
    with start_job(jobs, device, force) as job:
        recogniser = with_own_parts(as_model(model), config).to(job.device)
        names, typed = _said_of(model, recogniser)
        if language is not None:
            model = recogniser = recogniser.for_language(language)
        corpus = Reader(channel, allow_commands).corpus(source)
        identity: dict[str, object] = {
            "job": "decode",
            **speech_identity(corpus, front_end),
            "model": model_fingerprint(model),
        }
        if not adaptation:
            recogniser, corpus = recogniser.unadapted(), replace(corpus, apart=True)
            identity["model"] = digest(identity["model"], "unadapted")
        if names is not None or typed:
            identity["names"] = digest(names and asdict(names), typed)
        output = None if out is None else job.claim(out, identity)
        if output and output.finished:
            ResultFolder(output.folder).check_whole()
        encoders = (each.encoder for each in recogniser.annotators if isinstance(each, IpaDecoder))
        with _decoding_once(recogniser), keeping_sound(any(each.reads_sound for each in encoders)):
            result = decoded(*recogniser.meet(corpus), identity, front_end)
        result = replace(result, config={"language": language}, typed=typed)
        if names is not None:
            result = result.named(names)
        if output and output.is_due:
            result.write(output, report=report)
            log.info("wrote %s%s", out, "; open report.html there to hear the result" * report)
        return result


def decoded(
    model: Recogniser, corpus: Corpus, identity: Identity, front_end: FeatureFunction | None
) -> Result:
    """All that `model` finds in a corpus that it has met."""
    features = model.prepare(corpus, front_end=front_end)
    found = model.annotate(corpus, features, voices_tier(corpus, features.recordings))
    warn_of_collapse(found.tiers[model.tier], len(model.names) - 1)
    return Result.of(found, model, identity, config={}, recordings=features.recordings)


def _decoding_once(model: Recogniser) -> AbstractContextManager[None]:
    """For the features that the model's phone loop, its draft and its tones will ask for."""
    parts = {type(annotator) for annotator in model.annotators}
    banks = [ENERGIES] if IpaDecoder in parts else []
    if model.aligner and model.aligner.front_end.origin == "audio":
        banks.append(model.aligner.front_end.settings)
    return decoding_once(banks, pitch=ToneMarker in parts)


def _said_of(source: ModelSource, model: Recogniser) -> tuple[Names | None, Cells]:
    """The names that a model's folder has been given, and what has been typed in its units.tsv."""
    if isinstance(source, Recogniser):
        return None, {}
    folder = ResultFolder(Path(source))
    names, typed = folder.names() if folder.has(NAMES) else None, folder.typed_cells(model.hints)
    if names is None and typed:
        log.warning(
            "%s: its edits are copied, but merge no units; `beerlike name` does that",
            folder.file(UNITS_TABLE),
        )
    return names, typed
