from .decoder import IPA_TIER, IpaDecoder
from .learning import kept_to, narrowed
from .tempo import mean_pace
from .word_list import WordList, read_word_list

__all__ = [
    "IPA_TIER",
    "IpaDecoder",
    "WordList",
    "kept_to",
    "mean_pace",
    "narrowed",
    "read_word_list",
]
