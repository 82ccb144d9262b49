"""The numbers that ranks exchange. With one rank, everything here does nothing."""

import torch
import torch.distributed as dist

from beerlike.core.distributed import connected, is_joined, ranks
from beerlike.core.statistics import Statistics


def summed(statistics: Statistics) -> Statistics:
    """The sum over all ranks, added in the order of the ranks."""
    if not is_joined():
        return statistics
    totals = torch.tensor([statistics.log_partition, statistics.frames], dtype=torch.float64)
    parts = [totals, *statistics.counts.values()]
    own = torch.cat([part.flatten().cpu() for part in parts])
    gathered = [torch.empty_like(own) for _ in range(ranks())]
    with connected():
        dist.all_gather(gathered, own)
    totals, *sums = torch.stack(gathered).sum(0).split([part.numel() for part in parts])
    counts = {
        parameter: total.view(like.shape).to(like.device)
        for (parameter, like), total in zip(statistics.counts.items(), sums, strict=True)
    }
    return Statistics(float(totals[0]), round(float(totals[1])), counts)


def follow_first(model: torch.nn.Module) -> None:
    """Copy rank 0's numbers, lest machines that round differently drift apart."""
    if not is_joined():
        return
    for value in model.state_dict().values():
        copy = value.cpu().contiguous()
        with connected():
            dist.broadcast(copy, 0)
        value.copy_(copy)


def agreed(value: float) -> float:
    """Rank 0's value, for a decision that all ranks must take alike."""
    if not is_joined():
        return value
    shared = torch.tensor(value, dtype=torch.float64)
    with connected():
        dist.broadcast(shared, 0)
    return float(shared)
