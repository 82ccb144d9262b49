"""Apply a trained model to new speech."""

from os import PathLike

from beerlike.corpus.load import CorpusSource, Reader
from beerlike.pipelines.job import speech_identity, start_job
from beerlike.progress import log
from beerlike.results.collapse import warn_of_collapse
from beerlike.results.result import Result
from beerlike.results.tiers import check_whole
from beerlike.systems.front_end import FeatureFunction
from beerlike.systems.loading import ModelSource, as_model, model_fingerprint


def decode(
    model: ModelSource,
    source: CorpusSource,
    out: str | PathLike[str] | None = None,
    *,
    language: str | None = None,
    front_end: FeatureFunction | None = None,
    jobs: int | None = None,
    device: str = "cpu",
    channel: int | None = None,
    allow_commands: bool = False,
    force: bool = False,
) -> Result:
    """The units of `source` under `model`, a trained one or its folder; written to `out` if given.

    language: for a model trained on several, use only this one's phones.
    front_end: the callable that the model was trained with, if any.
    """
    with start_job(jobs, device, force) as job:
        recogniser = as_model(model).to(job.device)
        if language is not None:
            model = recogniser = recogniser.for_language(language)
        corpus = Reader(channel, allow_commands).corpus(source)
        identity = {
            "job": "decode",
            **speech_identity(corpus, front_end),
            "model": model_fingerprint(model),
        }
        output = None if out is None else job.claim(out, identity)
        if output and output.finished:
            check_whole(output.folder)
        features = recogniser.prepare(corpus, front_end=front_end)
        found = recogniser.annotate(corpus, features)
        warn_of_collapse(found.tiers[recogniser.tier], len(recogniser.names) - 1)
        result = Result.of(
            found,
            recogniser,
            identity,
            config={"language": language},
            recordings=features.recordings,
        )
        if output and output.is_due:
            result.write(output)
            log.info("wrote %s; open report.html there to hear the units", out)
        return result
