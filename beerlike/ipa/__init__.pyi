from .decoder import IPA_TIER, IpaDecoder
from .tempo import mean_pace

__all__ = ["IPA_TIER", "IpaDecoder", "mean_pace"]
