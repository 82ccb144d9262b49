"""Runs that measure: experiments over seeds, the demo, and the check of a GPU."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
