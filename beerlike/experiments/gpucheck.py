"""Hold a device's kernels against the reference on drawn speech, and time them."""

import time
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
import torch

from beerlike.core.kernels import expectation
from beerlike.core.kernels.devices import resolve_device
from beerlike.core.kernels.graph import Graphs
from beerlike.core.kernels.mixtures import Mixtures
from beerlike.errors import BeerlikeError
from beerlike.experiments.drawn_speech import STATES, DrawnSpeaker, chain_graph, phone_loop
from beerlike.threads import jobs

UNITS = 100
# Units in each utterance that is checked; a unit takes 7.5 frames on average.
LENGTHS = (1, 9, 20, 45)
# Copies of those that are timed: a GPU needs hundreds of utterances to be busy.
COPIES = {"cuda": 512, "cpu": 16}
LARGEST_ERROR = 1e-4


def check_device(name: str) -> Iterator[str]:
    """The lines of the report. Raises BeerlikeError after the last if an answer differs."""
    device = resolve_device(name)
    hardware = torch.cuda.get_device_name(device) if device.type == "cuda" else f"{jobs()} threads"
    yield f"{device} ({hardware}), PyTorch {torch.__version__}, {UNITS} units"
    yield f"{'graph':<12}{'error':>9}{'repeatable':>12}{'E-step':>12}{'Viterbi':>12}  (frames/s)"
    random = np.random.default_rng(0)
    voice = DrawnSpeaker(UNITS, random)
    transcripts, features = zip(*(voice.say(length) for length in LENGTHS), strict=True)
    cases: dict[str, Graphs] = {
        "unigram": phone_loop(UNITS, random),
        "bigram": phone_loop(UNITS, random, bigram=True),
        "alignment": [chain_graph(units) for units in transcripts],
    }
    failed, mixtures, copies = [], voice.mixtures(device), COPIES[device.type]
    for kind, graphs in cases.items():
        found = _answers(graphs, mixtures, features)
        expected = _answers(graphs, voice.mixtures(), features, backend="reference")
        pairs = zip(found, expected, strict=True)
        error = np.max([np.abs(ours - right).max() / np.abs(right).max() for ours, right in pairs])
        repeatable = all(map(np.array_equal, found, _answers(graphs, mixtures, features)))
        if not (error <= LARGEST_ERROR and repeatable):
            failed.append(kind)

        many = graphs * copies if isinstance(graphs, list) else graphs, mixtures, features * copies
        frames = copies * sum(map(len, features))
        speeds = (
            frames / _seconds(partial(job, *many), device)
            for job in (expectation.accumulate, lambda *data: list(expectation.best_paths(*data)))
        )
        timings = "".join(f"{speed:>12,.0f}" for speed in speeds)
        yield f"{kind:<12}{error:>9.0e}{'yes' if repeatable else 'no':>12}{timings}"
    if failed:
        raise BeerlikeError(
            f"The kernels on {device} gave wrong or varying answers for: {', '.join(failed)}. "
            "Do not train on this device, and report the table above."
        )
    yield "All answers agree with the reference."


def _answers(
    graphs: Graphs, mixtures: Mixtures, features: tuple[np.ndarray, ...], **options: Any
) -> list[np.ndarray]:
    # A low scale spreads the posteriors, so that most arcs and Gaussians have a part in them.
    counts = expectation.accumulate(graphs, mixtures, features, scale=0.2, **options)
    units = np.arange(mixtures.pdfs) // STATES
    paths = expectation.decode(graphs, mixtures, features, units, **options)
    scores, nodes, _, confidences = map(np.hstack, zip(*paths, strict=True))
    return [*(part.cpu().numpy() for part in counts), scores, nodes, confidences]


def _seconds(job: Callable[[], object], device: torch.device) -> float:
    """Of the second run: the first may compile, and claims the memory."""
    for _ in range(2):
        started = time.perf_counter()
        job()
        if device.type == "cuda":
            torch.cuda.synchronize(device)
    return time.perf_counter() - started
