"""Find the sounds and words of a language in untranscribed speech."""

import importlib
from typing import TYPE_CHECKING, Any

__version__ = "0.1.0"

# The public API: these names, and those of `beerlike.parts`. Each is imported on first use, so
# that the command line starts without torch.
_HOMES = {
    "BeerlikeError": "errors",
    "Recogniser": "systems.recogniser",
    "Result": "results.result",
    "Segment": "formats.segments",
    "abx": "pipelines.abx",
    "add": "pipelines.add",
    "align": "pipelines.align",
    "decode": "pipelines.decode",
    "discover": "pipelines.discover",
    "export": "results.export",
    "find_words": "pipelines.words",
    "load_model": "systems.loading",
    "name": "pipelines.name",
    "run_experiment": "pipelines.experiment",
    "score": "pipelines.score",
    "score_words": "pipelines.score_words",
    "search": "pipelines.search",
    "train": "pipelines.train",
    "transcribe": "pipelines.transcribe",
    "write_posteriors": "pipelines.posteriors",
}

__all__ = [
    "BeerlikeError",
    "Recogniser",
    "Result",
    "Segment",
    "abx",
    "add",
    "align",
    "decode",
    "discover",
    "export",
    "find_words",
    "load_model",
    "name",
    "run_experiment",
    "score",
    "score_words",
    "search",
    "train",
    "transcribe",
    "write_posteriors",
]

if TYPE_CHECKING:
    from beerlike.errors import BeerlikeError
    from beerlike.formats.segments import Segment
    from beerlike.pipelines.abx import abx
    from beerlike.pipelines.add import add
    from beerlike.pipelines.align import align
    from beerlike.pipelines.decode import decode
    from beerlike.pipelines.discover import discover
    from beerlike.pipelines.experiment import run_experiment
    from beerlike.pipelines.name import name
    from beerlike.pipelines.posteriors import write_posteriors
    from beerlike.pipelines.score import score
    from beerlike.pipelines.score_words import score_words
    from beerlike.pipelines.search import search
    from beerlike.pipelines.train import train
    from beerlike.pipelines.transcribe import transcribe
    from beerlike.pipelines.words import find_words
    from beerlike.results.export import export
    from beerlike.results.result import Result
    from beerlike.systems.loading import load_model
    from beerlike.systems.recogniser import Recogniser
else:

    def __getattr__(name: str) -> Any:
        if name not in _HOMES:
            raise AttributeError(f"module 'beerlike' has no attribute '{name}'")
        return getattr(importlib.import_module(f"beerlike.{_HOMES[name]}"), name)

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]
