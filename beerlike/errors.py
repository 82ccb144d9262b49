"""The error that users are meant to read."""

import importlib
from types import ModuleType


class BeerlikeError(Exception):
    """Bad input or a wrong setting. The message names the file, the cause and the remedy."""


def import_extra(module: str, *, extra: str, purpose: str) -> ModuleType:
    """Import an optional dependency, or say which extra brings it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise BeerlikeError(
            f"{purpose} needs '{module}', which cannot be imported ({error}). Install the "
            f"'{extra}' extra: run pip install '.[{extra}]' in a checkout of beerlike."
        ) from error
