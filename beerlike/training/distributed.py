"""Many machines: each rank takes a share of the utterances, and all add up their statistics.

Without torchrun there is one rank, and everything here does nothing.
"""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from datetime import timedelta

import torch
import torch.distributed as dist

from beerlike.errors import BeerlikeError
from beerlike.models.statistics import Statistics

# A rank may wait this long for another that is still decoding its audio. A rank that dies
# closes its connections, which the others notice at once.
PATIENCE = timedelta(hours=6)

_alone = ContextVar("alone", default=False)


def rank() -> int:
    return dist.get_rank() if _joined() else 0


def ranks() -> int:
    return dist.get_world_size() if _joined() else 1


@contextmanager
def process_group() -> Iterator[None]:
    """Join the other ranks for the block, if torchrun started several."""
    if _joined() or _alone.get() or int(os.environ.get("WORLD_SIZE", "1")) <= 1:
        yield
        return
    # Statistics are small, so gloo serves for GPUs too.
    with _connected():
        dist.init_process_group("gloo", timeout=PATIENCE)
    try:
        yield
    finally:
        dist.destroy_process_group()


@contextmanager
def alone() -> Iterator[None]:
    """Inside the block this rank works as if there were no others."""
    token = _alone.set(True)
    try:
        yield
    finally:
        _alone.reset(token)


def wait_for_all() -> None:
    if _joined():
        with _connected():
            dist.barrier()


def summed(statistics: Statistics) -> Statistics:
    """The sum over all ranks, added in the order of the ranks."""
    if not _joined():
        return statistics
    totals = torch.tensor([statistics.log_partition, statistics.frames], dtype=torch.float64)
    parts = [totals, *statistics.counts.values()]
    own = torch.cat([part.flatten().cpu() for part in parts])
    gathered = [torch.empty_like(own) for _ in range(ranks())]
    with _connected():
        dist.all_gather(gathered, own)
    totals, *sums = torch.stack(gathered).sum(0).split([part.numel() for part in parts])
    counts = {
        parameter: total.view(like.shape).to(like.device)
        for (parameter, like), total in zip(statistics.counts.items(), sums, strict=True)
    }
    return Statistics(float(totals[0]), round(float(totals[1])), counts)


def follow_first(model: torch.nn.Module) -> None:
    """Copy rank 0's numbers, lest machines that round differently drift apart."""
    if not _joined():
        return
    for value in model.state_dict().values():
        copy = value.cpu().contiguous()
        with _connected():
            dist.broadcast(copy, 0)
        value.copy_(copy)


def agreed(value: float) -> float:
    """Rank 0's value, for a decision that all ranks must take alike."""
    if not _joined():
        return value
    shared = torch.tensor(value, dtype=torch.float64)
    with _connected():
        dist.broadcast(shared, 0)
    return float(shared)


def _joined() -> bool:
    return dist.is_available() and dist.is_initialized() and not _alone.get()


@contextmanager
def _connected() -> Iterator[None]:
    try:
        yield
    except (RuntimeError, ValueError) as error:
        raise BeerlikeError(
            f"rank {os.environ.get('RANK', '0')} lost contact with another rank, which has "
            "probably died. Run the same command again to go on from the last epoch. "
            f"({str(error).splitlines()[0][-120:]})"
        ) from error
