"""What every job that runs a model sets up: its threads, its device and its fellow ranks."""

import logging
import os
from collections.abc import Iterator
from contextlib import contextmanager

import torch

from beerlike import threads
from beerlike.errors import BeerlikeError
from beerlike.kernels.devices import resolve_device
from beerlike.progress import log
from beerlike.training import distributed


@contextmanager
def job(jobs: int | None, device: str) -> Iterator[torch.device]:
    if jobs is not None and jobs < 1:
        raise BeerlikeError(f"jobs must be at least 1, not {jobs}.")
    if device == "cuda" and "LOCAL_RANK" in os.environ:
        device = f"cuda:{os.environ['LOCAL_RANK']}"
    resolved, level = resolve_device(device), log.level
    with threads.limit(jobs or threads.jobs()), distributed.process_group():
        if distributed.rank() > 0:
            log.setLevel(logging.ERROR)
        try:
            yield resolved
        finally:
            log.setLevel(level)
