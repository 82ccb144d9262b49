"""Any stretch of a recording, to play or to draw. Little more than that stretch is decoded."""

import io
import wave
from functools import lru_cache
from pathlib import Path

import numpy as np

from beerlike.corpus.channels import mixed, one_channel
from beerlike.errors import BeerlikeError
from beerlike.formats.audio.excerpts import Excerpts
from beerlike.formats.audio.stream import WHOLE, Span, UnusableAudio

LONGEST_SECONDS = 60
PEAKS_A_SECOND = 400
"""As static/waveform.js expects."""

_FILES_KEPT = 12
_FULL_SCALE = 2**15 - 1
# Quiet recordings are made louder, but not so much that a pause would roar.
_PEAK, _MOST_GAIN = 0.8, 10.0
_FADE_SECONDS = 0.003


def read_stretch(path: Path, channel: int | None, span: Span) -> tuple[np.ndarray, int]:
    """The samples, in one channel, and their rate, which is the file's own."""
    if not 0 <= span.start < span.end <= min(span.start + LONGEST_SECONDS, WHOLE.end):
        raise BeerlikeError(f"{path.name}: ask for at most {LONGEST_SECONDS} s of it at a time.")
    try:
        stat = path.stat()
        with _excerpts(path, channel, (stat.st_mtime_ns, stat.st_size)).open(span) as stream:
            blocks = map(np.nan_to_num, stream.blocks)
            own = mixed(blocks, stream) if channel is None else one_channel(blocks, stream, channel)
            return np.concatenate([np.zeros(0, np.float32), *own]), stream.rate
    except (UnusableAudio, OSError) as error:
        cause = "missing" if isinstance(error, FileNotFoundError) else error
        raise BeerlikeError(f"{path.name}: {cause}. Put it back in {path.parent}.") from error


@lru_cache(_FILES_KEPT)
def _excerpts(path: Path, channel: int | None, stamp: object) -> Excerpts:
    return Excerpts(path, channel)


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
