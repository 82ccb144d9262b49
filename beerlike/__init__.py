"""Find the sounds and words of a language in untranscribed speech."""

import lazy_loader

__version__ = "0.2.0"

# The public API is the names in __init__.pyi, and those of `beerlike.parts`. Each is imported on
# first use, so that the command line starts without torch. Every feature's folder does the same.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
