"""Drafting speech in a user's own spelling, from a few transcribed minutes."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
