"""What every job that runs a model sets up: its threads, its device, its ranks and its folder."""

import logging
import os
import uuid
from collections.abc import Collection, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from os import PathLike
from pathlib import Path

import torch

from beerlike import threads
from beerlike.core import distributed
from beerlike.core.kernels.devices import using
from beerlike.core.kernels.modes import plain_torch
from beerlike.corpus.identity import input_identity
from beerlike.corpus.records import Corpus
from beerlike.progress import log
from beerlike.recognisers.front_end import FeatureFunction
from beerlike.results.output import Output, claim
from beerlike.results.records import MAIN, Identity, Ledger


@dataclass(frozen=True)
class Job:
    """A job that has started. force: it may replace the result of another run."""

    device: torch.device
    force: bool
    _claims: ExitStack

    def claim(
        self,
        out: str | PathLike[str],
        identity: Identity,
        ledger: Ledger = MAIN,
        renews: Collection[str] = (),
    ) -> Output:
        """Hold the folder `out` until the job ends."""
        return self._claims.enter_context(
            claim(Path(out), identity, force=self.force, ledger=ledger, renews=renews)
        )


@contextmanager
def start_job(jobs: int | None, device: str, force: bool) -> Iterator[Job]:
    """Set up for the block. jobs: the number of threads; None takes every core."""
    if device == "cuda" and "LOCAL_RANK" in os.environ:
        device = f"cuda:{os.environ['LOCAL_RANK']}"
    count = threads.jobs() if jobs is None else jobs
    with (
        using(device) as resolved,
        threads.limit(count),
        plain_torch(),
        distributed.process_group(),
        ExitStack() as stack,
    ):
        if distributed.rank() > 0:
            stack.callback(log.setLevel, log.level)
            log.setLevel(logging.ERROR)
        yield Job(resolved, force, stack)


def speech_identity(corpus: Corpus, function: FeatureFunction | None) -> dict[str, str]:
    """A callable cannot be compared with an earlier one, so a run that has one is always new."""
    return input_identity(corpus) if function is None else {"input": uuid.uuid4().hex}
