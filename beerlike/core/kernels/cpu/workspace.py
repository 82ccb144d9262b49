"""Memory for the kernels: aligned to cache lines, and reused from one utterance to the next."""

import math
import threading
from typing import Any

import numpy as np

CACHE_LINE = 64


def aligned(size: int, dtype: type, fill: Any = None) -> np.ndarray:
    """(size,) from the start of a cache line, with a spare line after it for loads that overrun."""
    spare = CACHE_LINE // np.dtype(dtype).itemsize
    memory: np.ndarray = np.empty(size + 2 * spare, dtype)
    first = -memory.ctypes.data % CACHE_LINE // memory.itemsize
    array = memory[first : first + size]
    if fill is not None:
        array[:] = fill
    return array


class Workspace(threading.local):
    """Each thread's own buffers. Fresh ones would cost more in page faults than the recursion."""

    def __init__(self) -> None:
        self._buffers: dict[str, np.ndarray] = {}

    def floats(self, name: str, *shape: int) -> np.ndarray:
        """float32 of no particular content, valid until this thread next asks for `name`."""
        size = math.prod(shape)
        if name not in self._buffers or len(self._buffers[name]) < size:
            self._buffers[name] = aligned(size + size // 4, np.float32)
        return self._buffers[name][:size].reshape(shape)
