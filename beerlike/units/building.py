"""A model of one's own in a job: the key `build` names a function that changes the starting loop.

This is the one place that imports what a file names, and only a file that the user has given.
"""

import ast
import inspect
import sys
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from os import PathLike
from pathlib import Path
from pkgutil import resolve_name
from textwrap import dedent
from typing import Any, NamedTuple, TypeAlias

from beerlike.config import read_config
from beerlike.core.kernels.devices import CPU
from beerlike.core.kernels.modes import seeded
from beerlike.core.phone_loop import PhoneLoop
from beerlike.errors import BeerlikeError
from beerlike.settings import Config
from beerlike.storage.cache import digest

Build: TypeAlias = Callable[..., PhoneLoop | None]
"""A function or class, called as `build(loop, **options)`. It gives a loop, or changes that one."""


class Builder(NamedTuple):
    """A user's `build`, with its options."""

    build: Build
    options: Mapping[str, Any]

    def __call__(self, start: PhoneLoop, seed: int = 0) -> PhoneLoop:
        self.check()
        with seeded(seed, CPU):
            built = self.build(start, **self.options)
        if not isinstance(built, PhoneLoop | None):
            raise BeerlikeError(
                f"{import_path(self.build)}: gives a {type(built).__name__}. It must give a "
                "PhoneLoop: put your part in the one that it is given, and return that."
            )
        return start if built is None else built

    def check(self) -> None:
        try:
            inspect.signature(self.build).bind(None, **self.options)
        except (TypeError, ValueError) as error:
            raise BeerlikeError(
                f"{import_path(self.build)}: cannot be called with a loop and the `options` "
                f"({error}). It must take (loop, **options)."
            ) from error

    def fingerprint(self) -> str:
        """Changes with the code of its module, so that an edited model makes another run."""
        module = inspect.getmodule(self.build)
        # A script or a notebook holds much else.
        owner = self.build if module is None or module.__name__ == "__main__" else module
        with suppress(OSError, TypeError, SyntaxError):
            return digest(ast.dump(ast.parse(dedent(inspect.getsource(owner)))))
        return ""


def is_import_path(name: object) -> bool:
    """Whether the name of a model is one of the user's own."""
    return isinstance(name, str) and bool({":", "."} & set(name))


def import_path(build: Callable[..., Any]) -> str:
    named = build if hasattr(build, "__qualname__") else type(build)
    return f"{named.__module__}:{named.__qualname__}"


def imported(path: str, config: Config | None) -> Build:
    """What `package.module:name` or `file.py:name` stands for, as `config` gave it."""
    origin = None if config is None or isinstance(config, Mapping) else config
    file, _, name = path.rpartition(":")
    try:
        with importing_beside(origin):
            if not file.endswith(".py"):
                return resolve_name(path)
            places = (Path(folder, file) for folder in sys.path)
            if (found := next(filter(Path.is_file, places), None)) is None:
                raise ImportError("there is no such file")
            with importing_beside(found):
                return resolve_name(f"{found.stem}:{name}")
    except (ImportError, AttributeError, ValueError, SyntaxError) as error:
        raise BeerlikeError(
            f"{origin or 'the settings'}: cannot import '{path}' ({error}). Write it as "
            "module:name or file.py:name, with the file beside these settings or in the working "
            "folder."
        ) from error


def build_named_in(config: Config) -> Build:
    """The `build` of a configuration of `discover`, or of an experiment's."""
    values, origin = read_config(config)
    values = values["discover"] if isinstance(values.get("discover"), Mapping) else values
    path = values.get("build") or values.get("model")
    if not is_import_path(path):
        raise BeerlikeError(f"{origin}: names no `build`. Give the file that trained the model.")
    return imported(str(path), config)


@contextmanager
def importing_beside(file: str | PathLike[str] | None) -> Iterator[None]:
    """Inside the block, modules are also looked for beside `file` and in the working folder."""
    folders = [*([str(Path(file).resolve().parent)] if file else []), str(Path.cwd())]
    sys.path[:0] = folders
    try:
        yield
    finally:
        for folder in folders:
            sys.path.remove(folder)
