from .job import decode, decoded
from .posteriors import write_posteriors

__all__ = ["decode", "decoded", "write_posteriors"]
