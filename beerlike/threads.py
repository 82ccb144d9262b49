"""The number of threads that a job may use, and an ordered parallel map over them.

Parallel work is threads over code that releases the GIL. Nothing forks, since a process that
has used OpenMP can hang or abort in its child.
"""

import os
import sys
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from typing import TypeVar

from threadpoolctl import threadpool_limits

Item = TypeVar("Item")
Answer = TypeVar("Answer")

_limit: int | None = None
_this_thread = threading.local()


def jobs() -> int:
    """The limit in force; failing that OMP_NUM_THREADS, or the cores open to this process.

    Inside a worker of `ordered_map` it is 1, since the other cores are taken.
    """
    if getattr(_this_thread, "is_worker", False):
        return 1
    if _limit is not None:
        return _limit
    requested = os.environ.get("OMP_NUM_THREADS", "")
    if requested.isdigit() and int(requested) > 0:
        return int(requested)
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


@contextmanager
def limit(count: int | None) -> Iterator[None]:
    """Use `count` threads inside the block, in torch too if it is loaded. None changes nothing.

    numpy's BLAS gets one: it is called from the workers, and its idle threads spin.
    """
    global _limit
    if count is None:
        yield
        return
    torch = sys.modules.get("torch")
    previous, _limit = _limit, count
    if torch:
        previous_torch = torch.get_num_threads()
        torch.set_num_threads(count)
    try:
        with threadpool_limits(1, "blas"):
            yield
    finally:
        _limit = previous
        if torch:
            torch.set_num_threads(previous_torch)


def ordered_map(function: Callable[[Item], Answer], items: Iterable[Item]) -> Iterator[Answer]:
    """`map` on `jobs()` threads, in order, holding only a few answers at a time."""
    workers = jobs()
    if workers == 1:
        yield from map(function, items)
        return
    with ThreadPoolExecutor(workers, initializer=_mark_as_worker) as pool:
        pending: deque[Future[Answer]] = deque()
        try:
            for item in items:
                pending.append(pool.submit(function, item))
                if len(pending) > 2 * workers:
                    yield pending.popleft().result()
            while pending:
                yield pending.popleft().result()
        finally:
            for future in pending:
                future.cancel()


def _mark_as_worker() -> None:
    _this_thread.is_worker = True
