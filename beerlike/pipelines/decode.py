"""Apply a trained model to new speech."""

import copy
from os import PathLike
from pathlib import Path

from beerlike.corpus.load import CorpusSource, load_corpus
from beerlike.errors import BeerlikeError
from beerlike.pipelines.job import job
from beerlike.progress import log
from beerlike.results.output import Output
from beerlike.results.result import Result
from beerlike.systems.front_end import FeatureFunction, input_fingerprint
from beerlike.systems.loop import LoopRecogniser
from beerlike.systems.recogniser import Recogniser, as_model


def decode(
    model: Recogniser | str | PathLike[str],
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
    with job(jobs, device) as resolved:
        recogniser = as_model(model).to(resolved)
        if language is not None:
            if not isinstance(recogniser, LoopRecogniser):
                raise BeerlikeError(f"{model}: has no languages. Leave out --language.")
            recogniser = copy.deepcopy(recogniser)
            recogniser.keep_language(language)
        corpus = load_corpus(source, channel=channel, allow_commands=allow_commands)
        identity = {
            "job": "decode",
            "input": input_fingerprint(corpus, front_end),
            "model": recogniser.fingerprint(),
        }
        output = None if out is None else Output(Path(out), identity, force=force)
        features = recogniser.prepare(corpus, front_end=front_end)
        units = recogniser.transcribe(features)
        result = Result(units, recogniser, {"language": language}, features.recordings, identity)
        if output and output.is_due:
            result.write(output)
            log.info("wrote %s; open report.html there to hear the units", out)
        return result
