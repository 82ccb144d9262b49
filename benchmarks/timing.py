"""Clocks, and the yardstick that speed is held against.

The *two products* are `torch.mm` of (frames, 79) statistics by (79, Gaussians) weights, which
scores, and its transpose, which accumulates: in float32, at the best block size, on the threads
in force. One *time unit* is 30 times those of Mboshi with 1,200 Gaussians.
"""

import time
from collections.abc import Callable, Mapping

import torch

MBOSHI_FRAMES = 1_608_000
BLOCKS = (128, 256, 512, 1024, 2048, 8192)
SAMPLE_FRAMES = 16_384

Clock = Callable[[], float]


def seconds(job: Callable[[], object], clock: Clock = time.perf_counter) -> float:
    started = clock()
    job()
    return clock() - started


def best_seconds(
    jobs: Mapping[str, Callable[[], object]], rounds: int = 3, clock: Clock = time.perf_counter
) -> dict[str, float]:
    """Each job's best time. They take turns, so that a busy spell does not fall on one alone."""
    times = [{name: seconds(job, clock) for name, job in jobs.items()} for _ in range(rounds)]
    return {name: min(turn[name] for turn in times) for name in jobs}


def two_products(
    frames: int, gaussians: int = 1200, dim: int = 39, clock: Clock = time.perf_counter
) -> float:
    """Their seconds, scaled up from a sample. They do nothing else: not even allocate."""
    statistics, weights = (
        torch.randn(SAMPLE_FRAMES, 2 * dim + 1),
        torch.randn(2 * dim + 1, gaussians),
    )
    sums = torch.empty_like(weights)

    def at_block_size(size: int) -> float:
        scores = torch.zeros(size, gaussians)

        def multiply() -> None:
            for block in statistics.split(size):
                torch.mm(block, weights, out=scores)
                torch.mm(block.T, scores, out=sums)

        return seconds(multiply, clock)

    trials = {size: at_block_size(size) for size in BLOCKS}
    best = min(trials, key=trials.__getitem__)
    return min(trials[best], at_block_size(best), at_block_size(best)) * frames / SAMPLE_FRAMES


def time_unit(clock: Clock = time.perf_counter) -> float:
    """Its seconds on this machine, now. `time.process_time` gives it in CPU seconds."""
    return 30 * two_products(MBOSHI_FRAMES, clock=clock)
