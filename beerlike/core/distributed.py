"""Many machines: each rank takes a share of the utterances, and all add up their statistics.

Without torchrun there is one rank, and everything here does nothing, not even import torch.
"""

import atexit
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from datetime import timedelta
from importlib import import_module
from types import ModuleType

from beerlike.errors import BeerlikeError

# A rank may wait this long for another that is still decoding its audio. A rank that dies
# closes its connections, which the others notice at once.
PATIENCE = timedelta(hours=6)

_alone = ContextVar("alone", default=False)


def rank() -> int:
    return _dist().get_rank() if is_joined() else 0


def ranks() -> int:
    return _dist().get_world_size() if is_joined() else 1


def join() -> bool:
    """Join the other ranks, if torchrun started several, until the program ends. True if it did."""
    if is_joined() or _alone.get() or int(os.environ.get("WORLD_SIZE", "1")) <= 1:
        return False
    # Statistics are small, so gloo serves for GPUs too.
    with connected():
        _dist().init_process_group("gloo", timeout=PATIENCE)
    atexit.register(_leave)
    return True


@contextmanager
def process_group() -> Iterator[None]:
    """Join the other ranks for the block alone."""
    joined = join()
    try:
        yield
    finally:
        if joined:
            _leave()


@contextmanager
def alone() -> Iterator[None]:
    """Inside the block this rank works as if there were no others."""
    token = _alone.set(True)
    try:
        yield
    finally:
        _alone.reset(token)


def wait_for_all() -> None:
    if is_joined():
        with connected():
            _dist().barrier()


def is_joined() -> bool:
    if "torch" not in sys.modules or _alone.get():
        return False
    return bool(_dist().is_available() and _dist().is_initialized())


@contextmanager
def connected() -> Iterator[None]:
    try:
        yield
    except (RuntimeError, ValueError) as error:
        raise BeerlikeError(
            f"rank {os.environ.get('RANK', '0')} lost contact with another rank, which has "
            "probably died. Run the same command again to go on from the last epoch. "
            f"({str(error).splitlines()[0][-120:]})"
        ) from error


def _leave() -> None:
    if _dist().is_initialized():
        _dist().destroy_process_group()


def _dist() -> ModuleType:
    return import_module("torch.distributed")
