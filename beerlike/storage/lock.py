"""One writer at a time in a folder.

The operating system holds the lock, and drops it when its process ends, however that happens.
"""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from itertools import takewhile
from pathlib import Path

from beerlike.errors import BeerlikeError
from beerlike.storage.atomic import explaining_failure


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Hold `folder` for the block, or refuse at once if another process or thread does.

    A job may call another on its own folder. A folder that is made here and stays empty goes again.
    """
    from filelock import FileLock, Timeout  # It brings asyncio, which readers do without.

    real = folder.resolve()
    made = list(takewhile(lambda path: not path.exists(), [real, *real.parents]))
    lock = FileLock(real / ".lock", blocking=False, is_singleton=True)
    with explaining_failure(folder):
        try:
            lock.acquire()
        except Timeout:
            raise BeerlikeError(
                f"{folder}: is in use by another run, which is still going. "
                "Wait for it to end, or choose another output folder."
            ) from None
    try:
        yield
    finally:
        with suppress(OSError):
            if lock.lock_counter == 1:
                Path(lock.lock_file).unlink()
        lock.release()
        with suppress(OSError):
            for each in made:
                each.rmdir()
