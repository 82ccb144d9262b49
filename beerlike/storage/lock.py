"""One writer at a time in a folder.

The operating system holds the lock, and drops it when its process ends, however that happens.
"""

import os
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from contextvars import ContextVar
from itertools import takewhile
from pathlib import Path

from beerlike.errors import BeerlikeError
from beerlike.storage.atomic import explaining_failure

_held: ContextVar[frozenset[Path]] = ContextVar("held", default=frozenset())


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Hold `folder` for the block, or refuse at once if another process or thread does.

    A job may call another on its own folder. A folder that is made here and stays empty goes again.
    """
    real = folder.resolve()
    if real in _held.get():
        yield
        return
    made = list(takewhile(lambda path: not path.exists(), [real, *real.parents]))
    with ExitStack() as stack:
        with explaining_failure(folder):
            real.mkdir(parents=True, exist_ok=True)
            descriptor = _acquire(real)
        if descriptor is None:
            raise BeerlikeError(
                f"{folder}: is in use by another run, which is still going. "
                "Wait for it to end, or choose another output folder."
            )
        stack.callback(_remove_empty, made)
        stack.callback(os.close, descriptor)
        stack.callback(_held.reset, _held.set(_held.get() | {real}))
        yield


def _acquire(folder: Path) -> int | None:
    """A descriptor that holds the lock while it is open; None if the lock is taken."""
    if sys.platform == "win32":
        # Windows cannot lock a folder, but it deletes a temporary file when its process ends.
        try:
            return os.open(folder / ".lock", os.O_CREAT | os.O_EXCL | os.O_RDWR | os.O_TEMPORARY)
        except FileExistsError:
            return None
    else:
        import fcntl

        descriptor = os.open(folder, os.O_RDONLY)
        try:
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            os.close(descriptor)
            return None
        except OSError:
            pass  # Some network file systems have no locks, which is no reason to stop a run.
        return descriptor


def _remove_empty(folders: list[Path]) -> None:
    with suppress(OSError):
        for folder in folders:
            folder.rmdir()
