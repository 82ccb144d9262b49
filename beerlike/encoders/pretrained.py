"""A layer of somebody else's large model as an encoder. Results name its weights, not hold them."""

import threading
from dataclasses import dataclass, field
from functools import lru_cache
from pathlib import Path
from typing import Self

import numpy as np
import torch

from beerlike import threads
from beerlike.corpus.records import Corpus, Recording
from beerlike.corpus.signal import Signal, read_signal
from beerlike.encoders import hub
from beerlike.encoders.networks import DIM
from beerlike.encoders.reduction import Reduction
from beerlike.encoders.transformer import HOP, Transformer, uses_eight_bits
from beerlike.encoders.window_encoder import Reader, WindowEncoder
from beerlike.encoders.windows import Window, plan_windows
from beerlike.errors import BeerlikeError
from beerlike.features import mel
from beerlike.features.feature_set import FeatureSet
from beerlike.features.loudness import measure_loudness, mirrored
from beerlike.progress import track
from beerlike.storage.model_files import Stored, checksum

KIND = "pretrained"


@dataclass
class Weights:
    """A pretrained model, loaded only when the cache lacks some of its frames.

    name: on Hugging Face, or a folder. layer: None is its middle one.
    """

    name: str
    sha256: str
    layer: int | None = None
    device: torch.device = field(default_factory=lambda: torch.device("cpu"))
    _loaded: Transformer | None = None
    _lock = threading.Lock()

    @classmethod
    def find(cls, name: str, layer: int | None = None) -> Self:
        """The weights that go by this name now, downloaded if need be."""
        folder = hub.model_folder(name)
        is_folder = Path(name).expanduser().is_dir()
        return cls(str(folder.absolute()) if is_folder else name, hub.weights_hash(folder), layer)

    def folder(self) -> Path:
        """Where they are, downloaded if need be. Others that go by their name are refused."""
        folder = hub.model_folder(self.name)
        if (found := hub.weights_hash(folder)) != self.sha256:
            raise BeerlikeError(
                f"{self.name}: is not the encoder that this model was made with (its weights' "
                f"SHA-256 begins {found[:12]}, not {self.sha256[:12]}). Put those weights back, "
                "or train again with --encoder and the ones that you have."
            )
        return folder

    def load(self) -> Transformer:
        with self._lock:
            if self._loaded is None:
                self._loaded = Transformer(self.folder(), self.layer, self.device)
            return self._loaded

    def to(self, device: torch.device) -> None:
        if device != self.device:
            self.device, self._loaded = device, None


@dataclass(frozen=True)
class PretrainedEncoder(WindowEncoder):
    """The frames of `weights`, cut down by `reduction`."""

    weights: Weights
    reduction: Reduction

    @classmethod
    def fit(
        cls, weights: Weights, speech: list[tuple[Corpus, FeatureSet]], most: int, dim: int = DIM
    ) -> Self:
        """With a reduction fitted to `most` windows, spread over corpora and their energies."""
        plans = [(sound_reader(*pair), plan_windows(pair[1])) for pair in speech]
        every = [(read, window) for read, windows in plans for window in windows]
        sample = every[:: -(-len(every) // most)]
        with threads.one_each():
            frames = threads.ordered_map(weights.load(), (read(window) for read, window in sample))
            frames = track(frames, "sampling the encoder", len(sample))
            pairs = zip((each for _, each in sample), frames, strict=True)
            return cls(weights, Reduction.fit(pairs, dim))

    @property
    def key(self) -> object:
        weights, reduction = self.weights, checksum(self.reduction._asdict())
        return weights.sha256, weights.layer, uses_eight_bits(weights.device), reduction

    def reader(self, corpus: Corpus, energies: FeatureSet) -> Reader:
        return sound_reader(corpus, energies)

    def __call__(self, heard: np.ndarray) -> np.ndarray:
        return self.reduction(self.weights.load()(heard))

    def fetch(self) -> None:
        self.weights.folder()

    def to(self, device: torch.device) -> None:
        self.weights.to(device)

    def stored(self) -> Stored:
        weights = self.weights
        description = {"name": weights.name, "weights": weights.sha256, "layer": weights.layer}
        return Stored(KIND, description, self.reduction._asdict())

    @classmethod
    def from_stored(cls, stored: Stored) -> Self:
        described = stored.description
        weights = Weights(str(described["name"]), str(described["weights"]), described["layer"])
        return cls(weights, Reduction(stored.arrays["axes"], stored.arrays["offsets"]))


def sound_reader(corpus: Corpus, energies: FeatureSet) -> Reader:
    """What gives the samples of a window, with every utterance at the same level."""
    utterances = {utterance.id: utterance for utterance in corpus.utterances}

    @lru_cache(4)
    def whole(recording: Recording) -> Signal:
        return read_signal(recording)

    @lru_cache(1)
    def sound(name: str) -> tuple[Signal, float]:
        signal = whole(utterances[name].recording).of(utterances[name])
        return signal, mel.LEVEL / 32768 / measure_loudness(signal, mel.HOP).level

    def read(window: Window) -> np.ndarray:
        parts = []
        for stretch in window:
            piece = energies.pieces[stretch.piece]
            signal, gain = sound(piece.utterance)
            first = piece.first_frame * mel.HOP + stretch.heard.start * HOP
            samples = mirrored(signal, first, first + len(stretch.heard) * HOP)
            parts.append((samples - samples.mean()) * np.float32(gain))
        return np.concatenate(parts)

    return read
