"""Getting a corpus ready: checking it, laying it out for Kaldi, and writing its features."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
