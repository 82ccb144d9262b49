from .clips import Clips
from .cutting import cut
from .input import heard_transcripts, noted_transcripts
from .job import draft_more, transcribe
from .long_phrases import LongPhrase, cut_by_model, cut_by_sound, find_long_phrases
from .offers import Offers
from .transcriber import Transcriber, encoded_features

__all__ = [
    "Clips",
    "LongPhrase",
    "Offers",
    "Transcriber",
    "cut",
    "cut_by_model",
    "cut_by_sound",
    "draft_more",
    "encoded_features",
    "find_long_phrases",
    "heard_transcripts",
    "noted_transcripts",
    "transcribe",
]
