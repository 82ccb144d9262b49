"""Any stretch of a recording, to play or to draw. Little more than that stretch is decoded."""

import io
import math
import threading
import wave
from functools import lru_cache
from pathlib import Path

import numpy as np

from beerlike.corpus.channels import mixed, one_channel
from beerlike.errors import BeerlikeError
from beerlike.formats.audio.files import open_audio
from beerlike.formats.audio.stream import Span, UnusableAudio

LONGEST_SECONDS = 60
PEAKS_A_SECOND = 400
"""As static/waveform.js expects."""

# Seeking far into a long MP3 is slow, so whatever the waveform has shown is kept, in tiles.
_TILE_SECONDS, _TILES_KEPT = 10, 40
_FULL_SCALE = 2**15 - 1
# Quiet recordings are made louder, but not so much that a pause would roar.
_PEAK, _MOST_GAIN = 0.8, 10.0
_FADE_SECONDS = 0.003


def read_stretch(path: Path, channel: int | None, span: Span) -> tuple[np.ndarray, int]:
    """The samples, in one channel, and their rate, which is the file's own."""
    if not (span.start >= 0 and 0 < span.end - span.start <= LONGEST_SECONDS):
        raise BeerlikeError(f"{path.name}: ask for at most {LONGEST_SECONDS} s of it at a time.")
    first, parts = int(span.start // _TILE_SECONDS), []
    try:
        stamp = path.stat().st_mtime_ns
        for number in range(first, math.ceil(span.end / _TILE_SECONDS)):
            with _lock_of(path, number):
                samples, rate = _tile(path, stamp, channel, number)
            parts.append(samples)
            if len(samples) <= _TILE_SECONDS * rate:
                break
            parts[-1] = samples[: _TILE_SECONDS * rate]
    except (UnusableAudio, OSError) as error:
        cause = "missing" if isinstance(error, FileNotFoundError) else error
        raise BeerlikeError(f"{path.name}: {cause}. Put it back in {path.parent}.") from error
    start, end = (each - first * _TILE_SECONDS * rate for each in span.samples(rate))
    return np.concatenate(parts)[start:end], rate


@lru_cache(_TILES_KEPT)
def _tile(path: Path, stamp: int, channel: int | None, number: int) -> tuple[np.ndarray, int]:
    """It runs on a little, which shows whether there is another after it."""
    span = Span(number * _TILE_SECONDS, (number + 1) * _TILE_SECONDS + 0.01)
    with path.open("rb") as file:
        stream = open_audio(file, channel, span)
        blocks = map(np.nan_to_num, stream.blocks)
        mono = mixed(blocks, stream) if channel is None else one_channel(blocks, stream, channel)
        return np.concatenate([np.zeros(0, np.float32), *mono]), stream.rate


@lru_cache(_TILES_KEPT)
def _lock_of(path: Path, number: int) -> threading.Lock:
    """The waveform and the player ask for a tile at the same moment, and one decoding serves."""
    return threading.Lock()


def as_wav(samples: np.ndarray, rate: int) -> bytes:
    """A file to play: levelled, and faded so that its cut ends do not click."""
    places = np.arange(len(samples), dtype=np.float32)
    fade = np.minimum(np.minimum(places, places[::-1]) / (_FADE_SECONDS * rate), 1)
    gain = _PEAK / max(float(np.abs(samples).max(initial=0)), _PEAK / _MOST_GAIN)
    content = io.BytesIO()
    with wave.open(content, "wb") as file:
        file.setparams((1, 2, rate, len(samples), "NONE", ""))
        file.writeframes((samples * fade * (gain * _FULL_SCALE)).astype("<i2").tobytes())
    return content.getvalue()


def as_peaks(samples: np.ndarray, rate: int) -> bytes:
    """The lowest and the highest sample of each 1 / PEAKS_A_SECOND s, in turn, in 16 bits."""
    starts = np.arange(len(samples) * PEAKS_A_SECOND // rate) * rate // PEAKS_A_SECOND
    pairs = np.column_stack([each.reduceat(samples, starts) for each in (np.minimum, np.maximum)])
    return (pairs.clip(-1, 1) * _FULL_SCALE).astype("<i2").tobytes()
