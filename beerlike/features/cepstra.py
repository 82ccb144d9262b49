"""MFCC and PLP from log mel energies, as in Kaldi with use_energy=false."""

from functools import cache

import numpy as np

from beerlike.features.mel import filter_edges
from beerlike.features.settings import FeatureSettings

_LIFTER = 22
_LOUDNESS_EXPONENT = 1 / 3


def mfcc(log_mel: np.ndarray, cepstra: int) -> np.ndarray:
    """(frames, bins) to (frames, cepstra)."""
    return log_mel @ _liftered_cosines(log_mel.shape[1], cepstra)


def plp(log_mel: np.ndarray, settings: FeatureSettings, warp: float) -> np.ndarray:
    """(frames, bins) to (frames, cepstra): the cepstrum of an all-pole fit to loudness."""
    bins, order = settings.bins, settings.cepstra - 1
    centres = filter_edges(bins, settings.low_frequency, settings.high_frequency, warp)[1:-1]
    squares = centres**2
    equal_loudness = (squares / (squares + 1.6e5)) ** 2 * (squares + 1.44e6) / (squares + 9.61e6)
    loudness = np.exp(_LOUDNESS_EXPONENT * (log_mel + np.log(equal_loudness)))
    spectrum = np.pad(loudness, ((0, 0), (1, 1)), mode="edge")
    predictor, residual = _levinson(np.fft.irfft(spectrum)[:, : order + 1].T)
    cepstrum = np.empty((order + 1, len(log_mel)))
    cepstrum[0] = np.log(residual)
    for index in range(1, order + 1):
        weights = np.arange(1, index)[:, None] / index
        earlier = weights * cepstrum[1:index] * predictor[index - 1 : 0 : -1]
        cepstrum[index] = -predictor[index] - earlier.sum(axis=0)
    return (cepstrum.T * _lifter(order + 1)).astype(np.float32)


def _levinson(autocorrelation: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """(order + 1, frames) to the inverse filter [1, a1, ...] of each frame, and its error."""
    predictor = np.zeros_like(autocorrelation)
    predictor[0] = 1
    residual = autocorrelation[0].copy()
    for order in range(1, len(predictor)):
        reflection = -(predictor[:order] * autocorrelation[order:0:-1]).sum(axis=0) / residual
        predictor[: order + 1] += reflection * predictor[order::-1]
        residual *= np.maximum(1 - reflection**2, 1e-5)
    return predictor, residual


def _lifter(cepstra: int) -> np.ndarray:
    return 1 + _LIFTER / 2 * np.sin(np.pi * np.arange(cepstra) / _LIFTER)


@cache
def _liftered_cosines(bins: int, cepstra: int) -> np.ndarray:
    angles = np.pi / bins * np.outer(np.arange(bins) + 0.5, np.arange(cepstra))
    basis = np.sqrt(2 / bins) * np.cos(angles)
    basis[:, 0] = np.sqrt(1 / bins)
    return (basis * _lifter(cepstra)).astype(np.float32)
