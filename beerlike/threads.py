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
from contextlib import AbstractContextManager, ExitStack, contextmanager, nullcontext
from typing import Any, TypeVar

from threadpoolctl import threadpool_limits

from beerlike.errors import BeerlikeError

Item = TypeVar("Item")
Answer = TypeVar("Answer")

MOST_JOBS = 4096


class Shared:
    """A change to the whole process, which lasts from the first caller's entry to the last's exit.

    If each of two threads undid its own, the later one would put back what the earlier had set.
    """

    def __init__(self) -> None:
        self._lock, self._stack = threading.Lock(), ExitStack()
        self._users = 0
        self._value: Any = None

    @contextmanager
    def __call__(self, change: Callable[[], AbstractContextManager[Any]]) -> Iterator[Any]:
        with self._lock:
            if not self._users:
                self._value = self._stack.enter_context(change())
            self._users += 1
        try:
            yield self._value
        finally:
            with self._lock:
                self._users -= 1
                if not self._users:
                    self._stack.close()


_this_thread = threading.local()
_blas, _torch_threads = Shared(), Shared()


def jobs() -> int:
    """The limit in force; failing that OMP_NUM_THREADS, or the cores open to this process.

    Inside a worker of `ordered_map` it is 1, since the other cores are taken.
    """
    if getattr(_this_thread, "is_worker", False):
        return 1
    if count := getattr(_this_thread, "limit", None):
        return int(count)
    requested = os.environ.get("OMP_NUM_THREADS", "")
    if requested.isdigit() and int(requested) > 0:
        return int(requested)
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


@contextmanager
def limit(count: int | None) -> Iterator[None]:
    """Use `count` threads inside the block, in torch too if it is loaded. None changes nothing.

    The limit is the calling thread's own, so that jobs can run side by side.
    """
    if count is None:
        yield
        return
    if count < 1:
        raise BeerlikeError(f"jobs must be at least 1, not {count}.")
    if count > MOST_JOBS:
        raise BeerlikeError(f"jobs must be at most {MOST_JOBS}, not {count}.")
    outer = getattr(_this_thread, "limit", None)
    with ExitStack() as stack:
        stack.enter_context(one_blas_thread())
        if torch := sys.modules.get("torch"):
            # A new thread starts from the count that any other last set, which may be a job's.
            before = stack.enter_context(
                _torch_threads(lambda: nullcontext(torch.get_num_threads()))
            )
            stack.callback(torch.set_num_threads, outer or before)
            torch.set_num_threads(count)
        stack.callback(setattr, _this_thread, "limit", outer)
        _this_thread.limit = count
        yield


def one_blas_thread() -> AbstractContextManager[object]:
    """numpy's BLAS is called from the workers, and its idle threads spin."""
    return _blas(lambda: threadpool_limits(1, "blas"))


@contextmanager
def one_each() -> Iterator[None]:
    """Keep torch to one thread, for when the items of `ordered_map` are the parallel work."""
    import torch

    before = torch.get_num_threads()
    torch.set_num_threads(1)
    try:
        yield
    finally:
        torch.set_num_threads(before)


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
