"""Arrays end to end in one file, so that memory does not grow with the corpus."""

import io
import os
import tempfile
import threading
import weakref
from collections.abc import Iterator
from contextlib import suppress
from typing import IO, Any

import numpy as np
from numpy.typing import DTypeLike

from beerlike.errors import BeerlikeError
from beerlike.storage.cache import cache_folder

MEMORY_BYTES = 16 * 2**20
_BLOCK_BYTES = 2**18


class Spool:
    """Append arrays, then read any part from any thread.

    A new spool lives in memory while it is small and then in a nameless file, which even a
    killed process does not leave behind. Reads copy: unlike a memory map, they leave nothing
    resident, and give arrays that the caller may change.
    """

    def __init__(self, file: IO[bytes] | None = None) -> None:
        self._lock = threading.Lock()
        self._adopt(file or io.BytesIO())
        self.size = self._file.seek(0, os.SEEK_END)

    @property
    def in_memory(self) -> bool:
        return isinstance(self._file, io.BytesIO)

    def append(self, array: np.ndarray) -> int:
        """Add the array's bytes, and return their offset."""
        with self._lock:
            offset = self.size
            try:
                if self.in_memory and offset + array.nbytes > MEMORY_BYTES:
                    memory = self._file
                    self._adopt(scratch_file())
                    with memory:
                        self._file.write(memory.getvalue())
                self._file.seek(offset)
                self._file.write(np.ascontiguousarray(array).reshape(-1).view(np.uint8).data)
                self._file.flush()
            except OSError as error:
                raise BeerlikeError(
                    f"{cache_folder()}: a working file cannot be written ({error.strerror}). "
                    "Free some space, or set BEERLIKE_CACHE to a folder on another disk."
                ) from error
            self.size += array.nbytes
        return offset

    def read(self, offset: int, shape: int | tuple[int, ...], dtype: DTypeLike) -> np.ndarray:
        array = np.empty(shape, dtype)
        unfilled = array.reshape(-1).view(np.uint8).data
        with self._lock:
            self._file.seek(offset)
            while len(unfilled):
                count = self._file.readinto(unfilled)
                if not count:
                    raise BeerlikeError(
                        f"{cache_folder()}: a file was cut short while in use. "
                        "Run the command again."
                    )
                unfilled = unfilled[count:]
        return array

    def blocks(self) -> Iterator[memoryview]:
        """All the bytes, in blocks that stay in the processor's cache."""
        for offset in range(0, self.size, _BLOCK_BYTES):
            yield self.read(offset, min(_BLOCK_BYTES, self.size - offset), np.uint8).data

    def _adopt(self, file: IO[bytes]) -> None:
        self._file: Any = file
        weakref.finalize(self, _discard, file)


def _discard(file: IO[bytes]) -> None:
    # On a full disk, closing tries the failed write again.
    with suppress(OSError):
        file.close()


def scratch_file() -> IO[bytes]:
    """A nameless file, beside the cache if possible, since /tmp is often held in memory."""
    try:
        cache_folder().mkdir(parents=True, exist_ok=True)
        return tempfile.TemporaryFile(dir=cache_folder())
    except OSError:
        return tempfile.TemporaryFile()
