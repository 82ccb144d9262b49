"""A pitch track by autocorrelation, after Boersma (1993), whose method Praat's `To Pitch` uses."""

from collections.abc import Sequence

import numpy as np
from scipy.fft import irfft, rfft

from beerlike.core.kernels.compile import kernel
from beerlike.corpus.signal import RATE, Signal
from beerlike.features import mel
from beerlike.features.loudness import Loudness, mirrored

FLOOR_HZ, CEILING_HZ = 65.0, 600.0

# Harmonics above 4 kHz say nothing about the pitch, and leaving them out halves the work.
_RATE, _HOP = RATE // 2, mel.HOP // 2
_WINDOW = 2 * round(1.5 * _RATE / FLOOR_HZ)
_FFT_SIZE = 512
_CHUNK_FRAMES = 1024
_CANDIDATES = 5
# In units of correlation: what a voiced frame needs, and the costs of each lower octave, of a
# jump of an octave, and of a change of voicing.
_VOICING, _OCTAVE, _JUMP, _SWITCH = 0.45, 0.01, 0.35, 0.14
_SILENCE_DB = -26.0
# A windowed sinc that cuts off at half the band. Its even taps are zero, but for the middle one.
_REACH = 20
_LOW_PASS = np.sinc(np.arange(-_REACH, _REACH + 1) / 2) * np.kaiser(2 * _REACH + 1, 5.0)
_LOW_PASS = (_LOW_PASS / _LOW_PASS.sum()).astype(np.float32)


class PitchAnalyser:
    """One value every 10 ms: the pitch in Hz, or 0 where the voice is off."""

    hop = mel.HOP
    key: object = ("pitch", 1)

    def analyse(
        self, signal: Signal, loudness: Loudness, warps: Sequence[float]
    ) -> list[np.ndarray]:
        count = len(loudness.blank)
        hertz, strengths = np.zeros((2, count, 1 + _CANDIDATES), np.float32)
        for first in range(0, count, _CHUNK_FRAMES):
            frames = slice(first, min(count, first + _CHUNK_FRAMES))
            _find_peaks(_autocorrelations(signal, frames), hertz[frames], strengths[frames])
        faintness = 1 - 10 ** ((loudness.decibels[:, 0] - _SILENCE_DB) / 20)
        strengths[:, 0] = _VOICING + 2 * faintness.clip(0)
        return [_smoothest_track(hertz, strengths)[:, None]] * len(warps)

    def finish(self, frames: np.ndarray, warp: float) -> np.ndarray:
        return frames


def _autocorrelations(signal: Signal, frames: slice) -> np.ndarray:
    """(frames, lags), each divided by the window's own, so that a steady tone gives 1."""
    margin = _WINDOW - _HOP
    samples = mirrored(signal, frames.start * mel.HOP - margin, frames.stop * mel.HOP + margin)
    halved = _halved(samples / (np.abs(samples).max() or 1))
    windows = np.lib.stride_tricks.sliding_window_view(halved, _WINDOW)[::_HOP]
    taper = np.hanning(_WINDOW).astype(np.float32)
    tapered = np.vstack([taper, (windows - windows.mean(axis=1, keepdims=True)) * taper])
    products = irfft(np.abs(rfft(tapered, _FFT_SIZE)) ** 2)[:, : int(_RATE / FLOOR_HZ) + 2]
    products /= np.maximum(products[:, :1], 1e-20)
    return products[1:] / products[0]


def _halved(samples: np.ndarray) -> np.ndarray:
    """An even number of samples at half their rate, with no delay."""
    between = np.convolve(samples[1::2], _LOW_PASS[1::2])[_REACH // 2 - 1 : -_REACH // 2]
    return _LOW_PASS[_REACH] * samples[::2] + between


@kernel
def _find_peaks(correlations: np.ndarray, hertz: np.ndarray, strengths: np.ndarray) -> None:
    """Put each frame's strongest peaks in the columns from 1 on; column 0 stands for no voice."""
    strengths[:, 1:] = -1.0
    for frame, row in enumerate(correlations):
        for lag in range(int(_RATE / CEILING_HZ), len(row) - 1):
            before, top, after = row[lag - 1], row[lag], row[lag + 1]
            if top > _VOICING / 2 and top > before and top >= after:
                shift = 0.5 * (after - before) / (2 * top - before - after)
                height = top + 0.25 * (after - before) * shift
                frequency = _RATE / (lag + shift)
                strength = min(height, 1 / height) - _OCTAVE * np.log2(CEILING_HZ / frequency)
                weakest = 1 + np.argmin(strengths[frame, 1:])
                if strength > strengths[frame, weakest]:
                    hertz[frame, weakest], strengths[frame, weakest] = frequency, strength


@kernel
def _smoothest_track(hertz: np.ndarray, strengths: np.ndarray) -> np.ndarray:
    """(frames,): the path through the candidates with the most strength less its jumps."""
    frames, count = hertz.shape
    origins = np.zeros((frames, count), np.uint8)
    octaves = np.log2(np.maximum(hertz, 1))
    scores, arriving = strengths[0].astype(np.float64), np.empty(count)
    for frame in range(1, frames):
        arriving[:] = -np.inf
        for now in range(count):
            for before in range(count):
                cost = _JUMP * abs(octaves[frame, now] - octaves[frame - 1, before])
                if (hertz[frame, now] > 0) != (hertz[frame - 1, before] > 0):
                    cost = _SWITCH
                if scores[before] - cost > arriving[now]:
                    arriving[now], origins[frame, now] = scores[before] - cost, before
        for now in range(count):
            scores[now] = arriving[now] + strengths[frame, now]
    track, choice = np.empty(frames, np.float32), np.int64(np.argmax(scores))
    for frame in range(frames - 1, -1, -1):
        track[frame], choice = hertz[frame, choice], np.int64(origins[frame, choice])
    return track
