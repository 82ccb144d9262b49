"""The one way that this package compiles numba code."""

import contextlib
import hashlib
import inspect
import signal
import subprocess
import threading
from collections.abc import Callable, Iterator
from functools import cache
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numba
import numpy as np
from numba.core.caching import FunctionCache
from numba.core.runtime import rtsys

# Everything but "ninf" and "nnan", which would turn a guarded -inf into NaN.
SAFE_FASTMATH = {"nsz", "arcp", "contract", "afn", "reassoc"}
OPTIONS: dict[str, Any] = {
    "nogil": True,
    "fastmath": SAFE_FASTMATH,
    "error_model": "numpy",
    "no_cfunc_wrapper": True,
}

_caches: list["_DependencyCache"] = []
_compilers: list[subprocess.Popen[bytes]] = []


def kernel(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile `function` on its first call, to run without the GIL, and keep the result on disk.

    The cache lies beside the source, or in the user's cache folder if that is read-only. It is
    keyed by every kernel and constant that the function reaches, in whichever file. Division by
    zero gives inf or NaN, as in numpy.
    """
    return _cached(function)


def bare_kernel(function: Callable[..., Any]) -> Callable[..., Any]:
    """A `kernel` that allocates nothing, and so need not count references to its arrays.

    The counts are atomic, which makes threads that share an array wait for each other.
    """
    return _cached(function, _nrt=False)


def inlined(function: Callable[..., Any]) -> Callable[..., Any]:
    """A part of a `bare_kernel`: compiled into its callers, and not callable from Python."""
    return numba.njit(**OPTIONS, _nrt=False, forceinline=True, no_cpython_wrapper=True)(function)


def needs_compiling(package: str) -> bool:
    """Whether the cache is empty for most of the kernels imported from `package`, as it is after
    installing. It is false where there can be no cache."""
    own = (each for each in _caches if each._py_func.__module__.startswith(package))
    is_empty = [not each._cache_file._load_index() for each in own]
    return 2 * sum(is_empty) > len(is_empty)


@contextlib.contextmanager
def compiled_by(process: subprocess.Popen[bytes]) -> Iterator[None]:
    """Inside the block, a kernel's first call waits for `process`, which is filling the cache.

    Two that compiled at once would do the work twice, and could mix up the cache's files.
    """
    _compilers.append(process)
    try:
        yield
    finally:
        _compilers.remove(process)


def _cached(function: Callable[..., Any], **options: bool) -> Callable[..., Any]:
    compiled = numba.njit(**OPTIONS, **options)(function)
    # Read the sources now: by the first call, they may have been edited.
    _digest(compiled.py_func)
    with contextlib.suppress(RuntimeError):  # No folder is writable: compile on every run.
        compiled._cache = _DependencyCache(function)
        _caches.append(compiled._cache)
    return compiled


class _DependencyCache(FunctionCache):
    """numba's own key covers one file, so it serves stale code when a callee elsewhere changes."""

    def _index_key(self, signature: Any, codegen: Any) -> tuple[Any, ...]:
        return (*super()._index_key(signature, codegen), _digest(self._py_func))

    def load_overload(self, signature: Any, target_context: Any) -> Any:
        for process in _compilers:
            process.wait()
        # numba's own first imports and registers all that it can compile, which takes longer than
        # loading every kernel. Compiled code needs only the runtime.
        with _holding_interrupts(), self._guard_against_spurious_io_errors():
            rtsys.initialize(target_context)
            return self._load_overload(signature, target_context)

    def save_overload(self, signature: Any, result: Any) -> None:
        with contextlib.suppress(OSError):  # A full disk costs the cache, not the job.
            super().save_overload(signature, result)


@contextlib.contextmanager
def _holding_interrupts() -> Iterator[None]:
    """Ctrl-C waits for the block's end. LLVM's calls back into Python would swallow it."""
    handler, held = signal.getsignal(signal.SIGINT), []
    if threading.current_thread() is not threading.main_thread() or not callable(handler):
        yield
        return
    signal.signal(signal.SIGINT, lambda *arguments: held.append(arguments))
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, handler)
        if held:
            handler(*held[0])


def _digest(function: FunctionType) -> str:
    return hashlib.sha256(
        b"".join([_source(__file__), *_dependencies(function, set())])
    ).hexdigest()


def _dependencies(function: FunctionType, seen: set[FunctionType]) -> Iterator[bytes]:
    """The source files and the global constants that `function` is compiled from."""
    seen.add(function)
    yield _source(function.__code__.co_filename)
    names = sorted(_names(function.__code__))
    values = [function.__globals__.get(name) for name in names]
    modules = [value for value in values if isinstance(value, ModuleType) and value is not np]
    values += [vars(module).get(name) for module in modules for name in names]
    for value in values:
        if isinstance(value, np.ndarray):
            yield value.tobytes()
        elif isinstance(value, int | float | str | tuple | np.number):
            yield repr(value).encode()
        elif callable(value):
            callee = inspect.unwrap(value)
            if isinstance(callee, FunctionType) and callee not in seen:
                yield from _dependencies(callee, seen)


def _names(code: CodeType) -> set[str]:
    inner = (_names(part) for part in code.co_consts if isinstance(part, CodeType))
    return set(code.co_names).union(*inner)


@cache
def _source(filename: str) -> bytes:
    """The digest of a file, as it was when first asked for."""
    path = Path(filename)
    return hashlib.sha256(path.read_bytes() if path.is_file() else b"").digest()
