from .adaptor_grammar import AdaptorGrammar
from .job import find_words, renew_words
from .settings import WordsSettings

__all__ = ["AdaptorGrammar", "WordsSettings", "find_words", "renew_words"]
