"""Front ends from other libraries, run in chunks and brought onto our frame grid."""

import threading
from bisect import bisect_left
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import torch

from beerlike.corpus.arrays import as_array
from beerlike.corpus.signal import RATE, Signal
from beerlike.errors import BeerlikeError
from beerlike.features.cutting import sounding
from beerlike.features.loudness import Loudness, mirrored, room_tone, runs
from beerlike.features.mel import LEVEL

CHUNK_SECONDS = 20.0
CONTEXT_SECONDS = 2.0


class ChunkedAnalyser:
    """run: (samples,) to (frames, dim), with its frame j centred on sample `centre + j * hop`.

    The sound is shifted so that frame k is centred on [k, k + 1) x `hop`, like those of `mel`.
    """

    def __init__(
        self, run: Callable[[np.ndarray], np.ndarray], hop: int, centre: int, key: object
    ) -> None:
        self._run, self.hop, self._centre, self.key = run, hop, centre, key
        # One call at a time: `run` need not be safe in threads, and torch has threads of its own.
        self._lock = threading.Lock()

    def analyse(
        self, signal: Signal, loudness: Loudness, warps: Sequence[float]
    ) -> list[np.ndarray]:
        count, matrix = len(loudness.blank), None
        step = max(1, round(CHUNK_SECONDS * RATE / self.hop))
        for start, stop in runs(sounding(loudness.blank, self.hop / RATE)):
            for first in range(start, stop, step):
                last = min(stop, first + step)
                rows = self._chunk(signal, loudness.level, (first, last), (start, stop))
                if matrix is None:
                    matrix = np.zeros((count, rows.shape[1]), np.float32)
                matrix[first:last] = rows
        assert matrix is not None
        # The logarithm of a stretch of zeros too brief to count as blank is still not finite.
        unusable = loudness.blank | ~np.isfinite(matrix).all(axis=1)
        if unusable.all():
            raise BeerlikeError("the front end gives only NaN or infinite values. Check it.")
        matrix[unusable] = matrix[room_tone(loudness.decibels[:, 0], unusable)]
        return [matrix] * len(warps)

    def finish(self, frames: np.ndarray, warp: float) -> np.ndarray:
        return frames

    def _chunk(
        self, signal: Signal, level: float, wanted: tuple[int, int], stretch: tuple[int, int]
    ) -> np.ndarray:
        hop, context = self.hop, round(CONTEXT_SECONDS * RATE / self.hop)
        first, last = max(stretch[0], wanted[0] - context), min(stretch[1], wanted[1] + context)
        start = first * hop + hop // 2 - self._centre
        stop = start + (last - first - 1) * hop + max(2 * self._centre, 0) + hop // 2
        bounds = stretch[0] * hop, min(len(signal), stretch[1] * hop)
        samples = mirrored(signal, start, max(stop, start + RATE // 10), bounds)
        with self._lock, torch.inference_mode():
            rows = self._run((samples - samples.mean()) * np.float32(LEVEL / 32768 / level))
        return rows.take(np.arange(*wanted) - first, axis=0, mode="clip")


def callable_analyser(function: Callable[[Any], Any]) -> ChunkedAnalyser:
    """Wrap a function of a (1, samples) tensor, such as a torchaudio transform.

    Its time axis, hop and centring are measured, by seeing how its output grows with its input.
    """
    if (rate := getattr(function, "sample_rate", RATE)) != RATE:
        raise BeerlikeError(
            f"the front end expects {rate} Hz, and is given every recording at {RATE} Hz. "
            f"Make it with sample_rate={RATE}."
        )
    noise = np.random.default_rng(0).normal(0, 0.1, 3 * RATE).astype(np.float32)

    def call(samples: np.ndarray) -> np.ndarray:
        with torch.inference_mode():
            output = as_array(function(torch.tensor(samples)[None]), "the front end's output")
        return np.atleast_2d(output[0] if output.ndim == 3 and len(output) == 1 else output)

    short, long = call(noise[:RATE]).shape, call(noise[: 2 * RATE]).shape
    growing = [axis for axis, size in enumerate(short) if long[axis] > size]
    if len(short) != 2 or len(growing) != 1:
        raise BeerlikeError(
            f"the front end gives shape {short} for one second and {long} for two. "
            "It must give (frames, dimensions) or (dimensions, frames)."
        )
    axis = growing[0]

    def samples_needed(frames: int) -> int:
        lengths = range(len(noise))
        return bisect_left(lengths, frames, RATE, key=lambda size: call(noise[:size]).shape[axis])

    frames = short[axis] + 1
    needed = samples_needed(frames)
    hop = samples_needed(frames + 1) - needed
    if hop < 1:
        raise BeerlikeError("the front end's frames are not evenly spaced. Give it a fixed hop.")
    centre = (needed - (frames - 1) * hop) // 2
    return ChunkedAnalyser(lambda samples: np.moveaxis(call(samples), axis, 0), hop, centre, None)
