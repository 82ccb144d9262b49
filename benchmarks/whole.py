"""Whole runs of `beerlike discover`, from the command to the report, beside the two products."""

import tempfile
import time
from collections.abc import Iterator
from functools import partial
from pathlib import Path

from beerlike import threads
from beerlike.formats.labels import read_labels
from beerlike.scoring.units import score_units
from benchmarks.startup import python
from benchmarks.timing import seconds, two_products
from benchmarks.workload import Workload

MEASURES = ("nmi", "speech_nmi", "boundary_f", "r_value")
SEEDS = 0, 1, 2


def fast_preset(workload: Workload) -> Iterator[str]:
    """With the features cached by a run that is not timed."""
    if workload.corpus is None:
        yield "needs --corpus"
        return
    with tempfile.TemporaryDirectory() as scratch:
        _discover(workload.corpus, Path(scratch, "first"), "--preset", "fast")
        for seed in SEEDS:
            flags = "--preset", "fast", "--seed", str(seed)
            yield f"seed {seed}: {_timed(workload, Path(scratch, str(seed)), *flags)}"


def cold_default(workload: Workload) -> Iterator[str]:
    if workload.corpus is None:
        yield "needs --corpus"
        return
    with tempfile.TemporaryDirectory() as scratch:
        yield _timed(workload, Path(scratch, "out"), BEERLIKE_CACHE=str(Path(scratch, "cache")))


def _discover(corpus: Path, out: Path, *flags: str, **environment: str) -> None:
    jobs = "--jobs", str(threads.jobs())
    python("-m", "beerlike", "discover", corpus, "-o", out, "--quiet", *jobs, *flags, **environment)


def _timed(workload: Workload, out: Path, *flags: str, **environment: str) -> str:
    """The time, and the scores if the corpus has a phones.ctm."""
    assert workload.corpus is not None
    products = partial(two_products, int(workload.features.lengths.sum()), clock=time.perf_counter)
    before = products()
    taken = seconds(partial(_discover, workload.corpus, out, *flags, **environment))
    least = min(before, products())
    line = f"{taken:.1f} s, products {least:.2f} s: {taken / least:.2f}x"
    if (reference := workload.corpus / "phones.ctm").is_file():
        scores = score_units(read_labels(reference), read_labels(out / "units.ctm"))
        line += "; " + ", ".join(f"{name} {scores[name]:.1f}" for name in MEASURES)
    return line
