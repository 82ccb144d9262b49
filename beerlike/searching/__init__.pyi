from .concordances import ConcordanceLine, concordance, hits_in_context
from .index import Hit
from .job import search

__all__ = ["ConcordanceLine", "Hit", "concordance", "hits_in_context", "search"]
