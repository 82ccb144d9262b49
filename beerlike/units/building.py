"""A model of one's own in a job: the key `build` names a function that changes the starting loop.

This is the one place that imports what a file names, and only a file that the user has given.
"""

import ast
import inspect
import re
import sys
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from functools import partial
from importlib.util import module_from_spec, spec_from_file_location
from operator import attrgetter
from os import PathLike
from pathlib import Path
from pkgutil import resolve_name
from textwrap import dedent
from types import ModuleType
from typing import Any, NamedTuple, TypeAlias

from beerlike.config import read_config
from beerlike.core.kernels.devices import CPU
from beerlike.core.kernels.modes import seeded
from beerlike.core.phone_loop import PhoneLoop
from beerlike.errors import BeerlikeError
from beerlike.recognisers.recogniser import Recogniser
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
        """Changes with its module's code and the values bound to it, so an edit makes a new run."""
        build, bound = self.build, list[object]()
        while isinstance(build, partial):
            bound += [*build.args, *sorted(build.keywords.items())]
            build = build.func
        if inspect.isfunction(build):
            bound += [*inspect.getclosurevars(build).nonlocals.items(), build.__defaults__]
        module = inspect.getmodule(build)
        # A script or a notebook holds much else.
        owner = build if module is None or module.__name__ == "__main__" else module
        code = ""
        with suppress(OSError, TypeError, SyntaxError):
            code = ast.dump(ast.parse(dedent(inspect.getsource(owner))))
        # An address differs in every process.
        return digest(code, re.sub(r" at 0x\w+", "", repr(bound)))


def is_import_path(name: object) -> bool:
    """Whether the name of a model is one of the user's own."""
    return isinstance(name, str) and bool({":", "."} & set(name))


def import_path(build: Callable[..., Any]) -> str:
    if isinstance(build, partial):
        return import_path(build.func)
    named = build if hasattr(build, "__qualname__") else type(build)
    return f"{named.__module__}:{named.__qualname__}"


def imported(path: str, config: Config | None) -> Build:
    """What `package.module:name` or `file.py:name` stands for, as `config` gave it."""
    origin = None if config is None or isinstance(config, Mapping) else config
    module, _, name = path.rpartition(":" if ":" in path else ".")
    try:
        with importing_beside(origin):
            places = (Path(folder, module.removesuffix(".py") + ".py") for folder in sys.path)
            if file := next(filter(Path.is_file, places), None):
                return attrgetter(name)(_module_of(file.resolve()))
            if module.endswith(".py"):
                raise ImportError("there is no such file")
            return resolve_name(path)
    except (ImportError, AttributeError, ValueError, SyntaxError) as error:
        raise BeerlikeError(
            f"{origin or 'the settings'}: cannot import '{path}' ({error}). Write it as "
            "module:name or file.py:name, with the file beside these settings or in the working "
            "folder."
        ) from error


def with_own_parts(model: Recogniser, config: Config | None) -> Recogniser:
    """`model` with the `build` of the configuration, or experiment, that the user has given."""
    if config is None:
        return model
    values, origin = read_config(config)
    values = values["discover"] if isinstance(values.get("discover"), Mapping) else values
    path = values.get("build") or values.get("model")
    if not is_import_path(path):
        raise BeerlikeError(f"{origin}: names no `build`. Give the file that trained the model.")
    return model.rebuilt(imported(str(path), config))


@contextmanager
def importing_beside(file: str | PathLike[str] | None) -> Iterator[None]:
    """Inside the block, modules are also looked for beside `file` and in the working folder."""
    folders = [str(Path(file).resolve().parent)] if file else []
    folders += {str(Path.cwd())} - set(sys.path)
    sys.path[:0] = folders
    try:
        yield
    finally:
        for folder in folders:
            sys.path.remove(folder)


def _module_of(file: Path) -> ModuleType:
    """The module of this very file, even where another with its name has been imported."""
    for name in (file.stem, f"{file.stem}_{digest(str(file))}"):
        if name not in sys.modules:
            break
        if Path(getattr(sys.modules[name], "__file__", None) or "").resolve() == file:
            return sys.modules[name]
    spec = spec_from_file_location(name, file)
    assert spec and spec.loader
    module = sys.modules[name] = module_from_spec(spec)
    try:
        with importing_beside(file):
            spec.loader.exec_module(module)
    except BaseException:
        del sys.modules[name]
        raise
    return module
