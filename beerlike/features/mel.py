"""Log mel energies as Kaldi computes them with snip_edges=false and no dither.

Frame k stands for [k, k + 1) x 10 ms, and its 25 ms window is centred on that span.
"""

from collections.abc import Sequence
from functools import cache

import numpy as np

from beerlike.corpus.signal import RATE, Signal
from beerlike.features.loudness import PRE_EMPHASIS, Loudness, mirrored, room_tone, runs
from beerlike.features.settings import FeatureSettings

HOP = 160
WINDOW = 400
FFT_SIZE = 512
LEVEL = 3000.0
"""Every utterance is scaled so that its loud frames have this amplitude, on a 16-bit scale."""

# About the rounding noise of 16 bits at LEVEL, in the weakest filter. It replaces dither.
_FLOOR = 0.01
_ROOM_TONE_DB = -30.0
# Larger arrays than these make are handed back to the system when freed, and fault in again.
_CHUNK_FRAMES = 128
_POVEY_WINDOW = np.pad(np.hanning(WINDOW) ** 0.85, (0, FFT_SIZE - WINDOW)).astype(np.float32)
_OFFSET_WEIGHTS = np.full(WINDOW, (1 - PRE_EMPHASIS) / WINDOW, np.float32)


def log_mel(
    signal: Signal, loudness: Loudness, settings: FeatureSettings, warps: Sequence[float]
) -> list[np.ndarray]:
    """A (frames, bins) matrix for each warp factor, from one pass over the sound.

    Each stretch between digital silences is analysed as if it were the whole recording, so
    padding with zeros does not change it.
    """
    edges = settings.bins, settings.low_frequency, settings.high_frequency
    banks = [filter_bank(*edges, warp) for warp in warps]
    frames = len(loudness.blank)
    energies = np.empty((len(warps), frames, settings.bins), np.float32)
    margin = (WINDOW - HOP) // 2
    for start, stop in runs(~loudness.blank):
        bounds = start * HOP, len(signal) if stop == frames else stop * HOP
        for first in range(start, stop, _CHUNK_FRAMES):
            last = min(stop, first + _CHUNK_FRAMES)
            samples = mirrored(signal, first * HOP - margin, last * HOP + margin, bounds)
            power = _power_spectra(samples, LEVEL / loudness.level)
            for matrix, bank in zip(energies, banks, strict=True):
                np.matmul(power, bank, out=matrix[first:last])
    if loudness.blank.any():
        _fill_with_room_tone(energies, loudness)
    return list(np.log(np.maximum(energies, _FLOOR, out=energies), out=energies))


def mel_scale(hertz: np.ndarray | float) -> np.ndarray:
    return 1127.0 * np.log1p(np.divide(hertz, 700.0))


def filter_edges(bins: int, low: float, high: float, warp: float = 1.0) -> np.ndarray:
    """(bins + 2,) in Hz: filter b rises from edge b, peaks at b + 1 and falls to b + 2.

    The warp is Kaldi's: frequencies are divided by `warp`, with a linear piece at each end of
    the band that keeps `low` and `high` in place.
    """
    edges = 700.0 * np.expm1(np.linspace(mel_scale(low), mel_scale(high), bins + 2) / 1127.0)
    lower_knee = (low + 80.0) * max(1.0, warp)
    upper_knee = (high - 500.0) * min(1.0, warp)
    knees = [low, lower_knee, upper_knee, high]
    return np.interp(edges, knees, [low, lower_knee / warp, upper_knee / warp, high])


@cache
def filter_bank(bins: int, low: float, high: float, warp: float) -> np.ndarray:
    """(FFT_SIZE / 2 + 1, bins) weights, triangular on the mel scale."""
    edges = mel_scale(filter_edges(bins, low, high, warp))
    mels = mel_scale(np.fft.rfftfreq(FFT_SIZE, 1 / RATE))[:, None]
    rising = (mels - edges[:-2]) / (edges[1:-1] - edges[:-2])
    falling = (edges[2:] - mels) / (edges[2:] - edges[1:-1])
    return np.maximum(0, np.minimum(rising, falling)).astype(np.float32)


def _power_spectra(samples: np.ndarray, gain: float) -> np.ndarray:
    # Three times faster than numpy's in single precision, but slow to import.
    from scipy.fft import rfft

    samples = samples - samples.sum() / len(samples)
    samples *= np.float32(gain)
    # Pre-emphasis is linear, so it is done once for all windows and each one's mean is removed
    # afterwards. It is wrong for a window's first sample, whose weight is zero.
    offsets = np.vecdot(_windows(samples, WINDOW), _OFFSET_WEIGHTS)
    emphasised = np.zeros(len(samples) + FFT_SIZE - WINDOW, np.float32)
    np.multiply(samples[:-1], np.float32(-PRE_EMPHASIS), out=emphasised[1 : len(samples)])
    emphasised[: len(samples)] += samples
    windows = _windows(emphasised, FFT_SIZE) - offsets[:, None]
    windows *= _POVEY_WINDOW
    parts = rfft(windows).view(np.float32)
    parts *= parts
    return parts[:, 0::2] + parts[:, 1::2]


def _windows(samples: np.ndarray, size: int) -> np.ndarray:
    """A (frames, size) view of contiguous samples, with a frame every HOP."""
    shape = 1 + (len(samples) - size) // HOP, size
    return np.ndarray(shape, np.float32, samples.data, strides=(4 * HOP, 4))


def _fill_with_room_tone(energies: np.ndarray, loudness: Loudness) -> None:
    """Give digital silence the utterance's quietest frames, so that it looks like its pauses."""
    blank, decibels = loudness.blank, loudness.decibels[:, 0]
    donors = room_tone(decibels, blank)
    # Where the only pauses are digital, the quietest frames are speech and must be turned down.
    gains = 10 ** (np.minimum(0, _ROOM_TONE_DB - decibels[donors]) / 10)
    energies[:, blank] = energies[:, donors] * gains[:, None]
