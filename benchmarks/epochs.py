"""A training epoch beside its two products, and how it grows."""

import copy
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path

from beerlike import threads
from beerlike.core.kernels import expectation
from beerlike.features.feature_set import FeatureSet
from benchmarks.timing import best_seconds, seconds, two_products
from benchmarks.workload import Workload

SAMPLE = 800


def against_products(workload: Workload) -> Iterator[str]:
    yield _pruning_error(workload)
    trainer = workload.trainer(workload.features)
    for number in 3, 4, 5:
        before = _products(workload, workload.features)
        taken = seconds(partial(trainer.epoch, number), workload.clock)
        products = min(before, _products(workload, workload.features))
        yield f"epoch {number}: {taken:.2f} s, products {products:.2f} s: {taken / products:.2f}x"


def growth_in_threads(workload: Workload) -> Iterator[str]:
    features, most = workload.sample(SAMPLE), threads.jobs()
    counts = sorted({2**power for power in range(most.bit_length())} | {most})
    epochs, products = {count: [] for count in counts}, {count: [] for count in counts}
    for count in counts * 3:
        with threads.limit(count):
            epochs[count].append(_third_epoch(workload, features))
            products[count].append(_products(workload, features))
    for count in counts[1:]:
        ours, theirs = (min(times[1]) / min(times[count]) for times in (epochs, products))
        yield f"{count} threads: an epoch is {ours:.2f}x as fast, the products {theirs:.2f}x"


def growth_in_units(workload: Workload) -> Iterator[str]:
    """The same model with some units switched off, as training does with those that die."""
    features, jobs = workload.sample(SAMPLE // 2), {}
    for share in 0.25, 0.5, 0.75, 1:
        loop = copy.deepcopy(workload.loop)
        speech = [unit for unit, name in enumerate(loop.inventory.names) if name != "sil"]
        kept = round(share * len(speech))
        loop.active[speech[kept:]] = False
        training = workload.settings.training
        jobs[f"{kept} units"] = partial(
            loop.accumulate, features, tolerance=training.tolerance, rounding=training.score_error
        )
    before, times = _products(workload, features), best_seconds(jobs, clock=workload.clock)
    products = min(before, _products(workload, features))
    for name, taken in times.items():
        yield f"{name}: the E-step is {taken / products:.2f}x the products of the whole model"


def growth_in_frames(workload: Workload) -> Iterator[str]:
    """Ten real copies of the features, in a temporary memory-mapped file."""
    once = workload.features
    tenfold = once.subset([*range(len(once))] * 10).materialise()
    before = _third_epoch(workload, once)
    with _private_memory() as samples:
        taken = _third_epoch(workload, tenfold)
    single = (before + _third_epoch(workload, once)) / 2
    hours = tenfold.lengths.sum() * tenfold.frame_shift / 3600
    yield f"ten times the frames ({hours:.1f} h): {taken:.1f} s, {taken / single:.1f}x as long"
    if samples:
        yield f"private memory: at most {max(samples) / 1e9:.2f} GB"


def _third_epoch(workload: Workload, features: FeatureSet) -> float:
    return seconds(partial(workload.trainer(features).epoch, 3), workload.clock)


def _products(workload: Workload, features: FeatureSet) -> float:
    gaussians = len(workload.loop.emissions.mixtures().weights)
    return two_products(int(features.lengths.sum()), gaussians, features.dim, workload.clock)


def _pruning_error(workload: Workload) -> str:
    loop, features = workload.loop, workload.sample(16)
    problem = loop.weighted(loop.loop_graph()), loop.emissions.mixtures(), features
    run = partial(expectation.accumulate, *problem, scale=loop.acoustic_scale)
    training = workload.settings.training
    ours = run(tolerance=training.tolerance, rounding=training.score_error)
    exact, frames = run(backend="reference"), features.lengths.sum()
    error = float((ours.gaussians - exact.gaussians)[:, -1].abs().sum() / frames)
    gap = float((ours.log_partition - exact.log_partition).sum() / frames)
    found = f"the E-step misplaces {error:.0e} of the mass, and its bound is {gap:+.0e} a frame"
    if not (error < 1e-3 and abs(gap) < 1e-3):
        raise SystemExit(f"error: {found}; not timing it")
    return f"against the exact reference, {found}"


@contextmanager
def _private_memory() -> Iterator[list[int]]:
    """Samples of the resident bytes that no file backs. Only Linux has them."""
    status, samples, done = Path("/proc/self/status"), [], threading.Event()

    def watch() -> None:
        while status.exists() and not done.is_set():
            samples.append(1024 * int(status.read_text().partition("RssAnon:")[2].split()[0]))
            done.wait(0.1)

    watcher = threading.Thread(target=watch)
    watcher.start()
    try:
        yield samples
    finally:
        done.set()
        watcher.join()
