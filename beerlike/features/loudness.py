"""How loud each frame is, and which frames are digital silence, whatever the recording's gain."""

from typing import NamedTuple

import numpy as np

from beerlike.corpus.signal import RATE, Signal
from beerlike.formats.audio.stream import UnusableAudio

PRE_EMPHASIS = 0.97
SHORTEST_SECONDS = 0.05

# Below the noise of any microphone, and above what a lossy codec makes of exact zeros.
_BLANK_DB = -100.0
_NO_POWER = 1e-24
_FADE_FRAMES = 3
_FADE_DB = 10.0
_CHUNK_FRAMES = 4096
_TAPER = np.blackman(256)


class Loudness(NamedTuple):
    """level: the root mean square of the loud frames, in the signal's own units.

    decibels: (frames, 2) relative to `level`, of the sound as it is and after pre-emphasis.
    blank: (frames,) bool, digital silence.
    """

    level: float
    decibels: np.ndarray
    blank: np.ndarray

    @property
    def range_db(self) -> float:
        """From the quiet frames to the loud ones, in the band where that is furthest."""
        heard = self.decibels[~self.blank].T
        return max(quantile(band, 0.99) - quantile(band, 0.1) for band in heard)


def measure_loudness(signal: Signal, hop: int) -> Loudness:
    """Frame k is samples [k, k + 1) x `hop`. Its variance is taken, so DC does not count."""
    frames = (len(signal) + hop // 2) // hop
    if len(signal) < SHORTEST_SECONDS * RATE or frames == 0:
        raise UnusableAudio("too short")
    power = np.empty((frames, 2))
    for first in range(0, frames, _CHUNK_FRAMES):
        last = min(frames, first + _CHUNK_FRAMES)
        hops = mirrored(signal, first * hop, last * hop).reshape(-1, hop).astype(np.float64)
        hops -= (hops @ np.ones(hop) / hop)[:, None]
        squares, products = np.vecdot(hops, hops), np.vecdot(hops[:, 1:], hops[:, :-1])
        # The sum of (x[n] - a x[n - 1])², multiplied out, saves two passes over the sound.
        later, earlier = squares - hops[:, 0] ** 2, squares - hops[:, -1] ** 2
        emphasised = later - 2 * PRE_EMPHASIS * products + PRE_EMPHASIS**2 * earlier
        power[first:last, 0], power[first:last, 1] = squares / hop, emphasised / (hop - 1)
    audible = power[power[:, 0] > _NO_POWER, 0]
    if len(audible) == 0:
        raise UnusableAudio("silent")
    peak = quantile(audible, 0.99)
    level = quantile(audible[audible > peak * 10 ** (_BLANK_DB / 10)], 0.95)
    decibels = 10 * np.log10(np.maximum(power / level, 1e-20))
    blank = _with_fades(decibels[:, 0] < _BLANK_DB, decibels[:, 0])
    return Loudness(float(np.sqrt(level)), decibels.astype(np.float32), blank)


def high_band_db(signal: Signal, blank: np.ndarray, hop: int) -> float:
    """Power at 4.5 to 7 kHz relative to that in the telephone band, from a sample of frames."""
    size = len(_TAPER)
    heard = np.flatnonzero(~blank)
    stretch = size * min(4, len(signal) // size)
    starts = np.minimum(heard[:: 1 + len(heard) // 12] * hop, len(signal) - stretch)
    windows = np.concatenate([signal[at : at + stretch] for at in starts.tolist()], dtype=float)
    windows = windows.reshape(-1, size)
    spectra = np.fft.rfft((windows - windows.sum(axis=1, keepdims=True) / size) * _TAPER)
    power = np.vecdot(spectra.T, spectra.T).real + _NO_POWER
    per_hz = size / RATE
    high = power[round(4500 * per_hz) : round(7000 * per_hz)].sum()
    return float(10 * np.log10(high / power[round(300 * per_hz) : round(3400 * per_hz)].sum()))


def room_tone(decibels: np.ndarray, missing: np.ndarray) -> np.ndarray:
    """For each `missing` frame, one of the quietest other frames to stand in for it."""
    heard = np.flatnonzero(~missing)
    quietest = heard[np.argsort(decibels[heard], kind="stable")[: 1 + len(heard) // 8]]
    return np.resize(np.sort(quietest), np.count_nonzero(missing))


def mirrored(
    signal: Signal, start: int, stop: int, within: tuple[int, int] | None = None
) -> np.ndarray:
    """`signal[start:stop]`, continued by reflection beyond the bounds `within` or its own."""
    low, high = within or (0, len(signal))
    before, after = max(0, low - start), max(0, stop - high)
    if not before and not after:
        return signal[start:stop]
    first, last = max(low, min(start, high - after)), min(high, max(stop, low + before))
    sound = signal[first:last]
    if max(before, after) <= len(sound):
        padded = np.concatenate([sound[:before][::-1], sound, sound[::-1][:after]])
    else:
        padded = np.pad(sound, (before, after), mode="symmetric")
    return padded[start - first + before :][: stop - start]


def runs(mask: np.ndarray) -> list[tuple[int, int]]:
    """The [start, stop) of each run of True."""
    padded = np.zeros(len(mask) + 2, bool)
    padded[1:-1] = mask
    edges = (padded[1:] != padded[:-1]).nonzero()[0].tolist()
    return list(zip(edges[0::2], edges[1::2], strict=True))


def quantile(values: np.ndarray, fraction: float) -> float:
    """The nearest-rank quantile; `np.quantile` costs ten times more on one utterance."""
    rank, ranked = round(fraction * (len(values) - 1)), values.copy()
    ranked.partition(rank)
    return float(ranked[rank])


def _with_fades(blank: np.ndarray, decibels: np.ndarray) -> np.ndarray:
    """Add the few frames, far under the noise floor, by which a codec fades from or to zeros."""
    if not blank.any():
        return blank
    faint = decibels < quantile(decibels[~blank], 0.05) - _FADE_DB
    for _ in range(_FADE_FRAMES):
        beside = np.convolve(blank, [1, 1, 1])[1:-1] > 0
        blank = blank | (faint & beside)
    return blank
