from .job import search

__all__ = ["search"]
