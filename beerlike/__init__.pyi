from .amending import add, name
from .app import serve
from .decoding import decode, write_posteriors
from .errors import BeerlikeError
from .experiments import run_experiment
from .exporting import export
from .formats.segments import Segment
from .project import Project, status
from .recognisers.loading import load_model
from .recognisers.recogniser import Recogniser
from .recognisers.result import Result
from .scoring.abx import abx
from .scoring.score import score
from .scoring.score_words import score_words
from .searching import concordance, search
from .transcription import Offers, cut, transcribe
from .units import align, discover, train
from .words import find_words

__version__: str

__all__ = [
    "BeerlikeError",
    "Offers",
    "Project",
    "Recogniser",
    "Result",
    "Segment",
    "abx",
    "add",
    "align",
    "concordance",
    "cut",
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
    "serve",
    "status",
    "train",
    "transcribe",
    "write_posteriors",
]
