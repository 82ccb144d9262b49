"""The costly step from sound to frames, behind one interface."""

from collections.abc import Sequence
from typing import Protocol, runtime_checkable

import numpy as np

from beerlike.corpus.signal import Signal
from beerlike.features import mel
from beerlike.features.cepstra import mfcc, plp
from beerlike.features.loudness import Loudness
from beerlike.features.settings import FeatureSettings


@runtime_checkable
class Analyser(Protocol):
    """hop: samples between frames. key: all that `analyse` depends on; None is never cached."""

    hop: int
    key: object

    def analyse(
        self, signal: Signal, loudness: Loudness, warps: Sequence[float]
    ) -> list[np.ndarray]:
        """For each warp, a row for each frame of `loudness`. This is what the cache keeps."""

    def finish(self, frames: np.ndarray, warp: float) -> np.ndarray:
        """The cheap step from any rows of `analyse` to static features."""


class MelAnalyser:
    """MFCC, filter banks and PLP, which share their cached log mel energies."""

    def __init__(self, settings: FeatureSettings) -> None:
        self._settings = settings
        self.hop = mel.HOP
        self.key: object = ("mel", settings.bins, settings.low_frequency, settings.high_frequency)

    def analyse(
        self, signal: Signal, loudness: Loudness, warps: Sequence[float]
    ) -> list[np.ndarray]:
        return mel.log_mel(signal, loudness, self._settings, warps)

    def finish(self, frames: np.ndarray, warp: float) -> np.ndarray:
        if self._settings.kind == "mfcc":
            return mfcc(frames, self._settings.cepstra)
        if self._settings.kind == "plp":
            return plp(frames, self._settings, warp)
        return frames
