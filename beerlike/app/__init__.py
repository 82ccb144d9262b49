"""The app: a local web page on which a project's recordings are transcribed and corrected."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
