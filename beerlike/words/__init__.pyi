from .job import find_words, renew_words
from .settings import WordsSettings

__all__ = ["WordsSettings", "find_words", "renew_words"]
