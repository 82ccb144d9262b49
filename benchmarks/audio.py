"""MFCCs with an empty cache, beside decoding the same audio and doing nothing with it."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack
from functools import partial
from pathlib import Path

import av
import numpy as np
import soundfile

from beerlike.corpus.signal import RATE, read_signal
from beerlike.features.extract import extract_features
from beerlike.threads import ordered_map
from benchmarks.speech import empty_cache, some_speech
from benchmarks.timing import best_seconds
from benchmarks.workload import Workload


def with_soundfile(path: Path) -> tuple[np.ndarray, int]:
    return soundfile.read(path, dtype="float32")


def with_av(path: Path) -> tuple[np.ndarray, int]:
    """At the decoder's own rate and in its own type: it is spared any conversion."""
    with av.open(str(path)) as container:
        frames = list(container.decode(audio=0))
        return np.hstack([frame.to_ndarray() for frame in frames])[0], frames[0].sample_rate


PEERS: dict[str, Callable[[Path], tuple[np.ndarray, int]]] = {
    "soundfile": with_soundfile,
    "av": with_av,
}


def against_decoding(workload: Workload) -> Iterator[str]:
    """The corpus must be of mono files at 16 kHz. The peers run on as many threads as we do."""
    with some_speech(workload.corpus) as corpus, ExitStack() as caches:
        recordings = list(corpus.by_recording())
        for recording in recordings[::20]:
            _check(recording.source, read_signal(recording)[:])

        def decode_all(decode: Callable[[Path], object]) -> None:
            for _ in ordered_map(decode, (each.source for each in recordings)):
                pass

        def extract() -> None:
            caches.enter_context(empty_cache())  # Removing it is not timed.
            extract_features(corpus)

        jobs = {name: partial(decode_all, decode) for name, decode in PEERS.items()}
        times = best_seconds({**jobs, "MFCCs": extract}, clock=workload.clock)
    faster = min(PEERS, key=times.__getitem__)
    yield f"{len(recordings)} files: " + ", ".join(f"{name} {times[name]:.2f} s" for name in times)
    yield f"MFCCs with an empty cache: {times['MFCCs'] / times[faster]:.2f}x decoding with {faster}"


def _check(path: Path, ours: np.ndarray) -> None:
    (samples, _), (others, rate) = with_soundfile(path), with_av(path)
    is_same = samples.shape == ours.shape and np.allclose(samples, ours, atol=1e-4)
    if not is_same or abs(len(others) / rate - len(ours) / RATE) > 0.03:
        raise SystemExit(f"error: {path}: the decoders disagree. Give mono files at 16 kHz.")
