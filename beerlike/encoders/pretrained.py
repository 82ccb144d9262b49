"""Layers of somebody else's large model as an encoder's trunk. Results only name its weights."""

import threading
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from pathlib import Path
from typing import Any, NamedTuple, Self

import numpy as np
import torch

from beerlike import threads
from beerlike.core.kernels.devices import running_networks
from beerlike.corpus.records import Corpus
from beerlike.corpus.signal import Signal, signal_reader
from beerlike.encoders import hub
from beerlike.encoders.changes import Changes, add_changes
from beerlike.encoders.networks import DIM
from beerlike.encoders.reduction import Reduction
from beerlike.encoders.rounding import largest_weight
from beerlike.encoders.transformer import (
    HOP,
    Transformer,
    framing,
    load_network,
    read_config,
)
from beerlike.encoders.windows import Window, plan_windows
from beerlike.errors import BeerlikeError
from beerlike.features import mel
from beerlike.features.feature_set import FeatureSet
from beerlike.features.loudness import measure_loudness, mirrored
from beerlike.progress import track
from beerlike.storage.model_files import Stored, checksum


@dataclass
class Weights:
    """A pretrained model, which is loaded only when the cache lacks some of its frames.

    name: on Hugging Face, or a folder. revision: the commit there that has these weights.
    as_top: as in `load_network`. Models of 0.1.0 learnt from such frames, and go on hearing them.
    changes: what tuning has added to them, which is stored with the model that it was done for.
    """

    name: str
    sha256: str
    as_top: bool = False
    revision: str | None = None
    changes: Changes = field(default_factory=dict, compare=False)
    device: torch.device = field(default_factory=lambda: torch.device("cpu"))
    _loaded: dict[object, Transformer] = field(default_factory=dict, init=False, compare=False)
    _lock = threading.Lock()

    @classmethod
    def find(cls, name: str, layer: int | None = None) -> Self:
        """The weights that go by this name now, downloaded if need be and if they have `layer`."""
        folder = hub.model_folder(name, lambda at: _checked_layer(name, read_config(at), layer))
        hub.check_whole(name, folder)
        if Path(name).expanduser().is_dir():
            return cls(str(folder.absolute()), hub.weights_hash(folder))
        revision = folder.name if folder.parent.name == "snapshots" else None
        return cls(name, hub.weights_hash(folder), revision=revision)

    def folder(self) -> Path:
        """Where they are, downloaded if need be. Others that go by their name are refused."""
        folder = hub.model_folder(self.name, revision=self.revision)
        hub.check_whole(self.name, folder)
        if (found := hub.weights_hash(folder)) != self.sha256:
            raise BeerlikeError(
                f"{self.name}: is not the encoder that this model was made with (its weights' "
                f"SHA-256 begins {found[:12]}, not {self.sha256[:12]}). Put those weights back, "
                "or train again with --encoder and the ones that you have."
            )
        return folder

    def network(self, depth: int) -> Any:
        """A fresh copy of the lowest layers in float32, which can be trained."""
        folder = self.folder()
        network = load_network(folder, read_config(folder), depth, as_top=self.as_top)
        add_changes(network, self.changes)
        return network

    def numbers(self, *layers: int | None) -> list[int]:
        """With the middle one in place of None."""
        config = read_config(self.folder())
        return [_checked_layer(self.name, config, layer) for layer in layers]

    def load(self, *layers: int | None) -> Transformer:
        """What gives these layers on `device`."""
        with self._lock:
            if layers not in self._loaded:
                numbers = self.numbers(*layers)
                self._loaded[layers] = Transformer(self.network(max(numbers)), numbers, self.device)
            return self._loaded[layers]

    def to(self, device: torch.device) -> None:
        if device != self.device:
            self.device, self._loaded = device, {}


class Layer(NamedTuple):
    """One layer of a pretrained model, by its number or None for the middle, and its reduction."""

    number: int | None
    reduction: Reduction

    @classmethod
    def from_stored(cls, stored: Stored) -> Self:
        reduction = Reduction(stored.arrays["axes"], stored.arrays["offsets"])
        return cls(stored.description["layer"], reduction)


@dataclass(frozen=True)
class Pretrained:
    """A pretrained model, and the layers that are taken from it under their outputs' names."""

    weights: Weights
    layers: Mapping[str, Layer]

    @classmethod
    def fit(
        cls,
        weights: Weights,
        layer: int | None,
        speech: Sequence[tuple[Corpus, FeatureSet]],
        most: int,
        dim: int = DIM,
    ) -> Self:
        """With `layer` as its middle, reduced as suits `most` windows of corpora and energies."""
        plans = [(sound_reader(*pair), plan_windows(pair[1])) for pair in speech]
        every = [(read, window) for read, windows in plans for window in windows]
        sample = every[:: -(-len(every) // most)]
        with running_networks():
            found = threads.ordered_map(weights.load(layer), (read(each) for read, each in sample))
            frames = (each for (each,) in track(found, "sampling the encoder", len(sample)))
            pairs = zip((each for _, each in sample), frames, strict=True)
            return cls(weights, {"middle": Layer(layer, Reduction.fit(pairs, dim))})

    def frames(self, samples: np.ndarray, names: Sequence[str]) -> dict[str, np.ndarray]:
        """The named layers of one window, from one pass. Several threads may call it at once."""
        found = self.weights.load(*(self.layers[name].number for name in names))(samples)
        return {name: self.layers[name].reduction(x) for name, x in zip(names, found, strict=True)}

    def key(self, name: str) -> object:
        """All that a layer's frames depend on, beside the sound."""
        (number, reduction), weights = self.layers[name], self.weights
        arrays = checksum({**reduction._asdict(), **weights.changes})
        return weights.sha256, weights.as_top, number, largest_weight(weights.device), arrays

    def to(self, device: torch.device) -> None:
        self.weights.to(device)

    def stored(self, name: str = "middle") -> Stored:
        (number, reduction), weights = self.layers[name], self.weights
        description = {"name": weights.name, "weights": weights.sha256, "layer": number}
        description |= {} if weights.as_top else {"as_top": False, "revision": weights.revision}
        return Stored("pretrained", description, reduction._asdict())

    @classmethod
    def from_stored(cls, stored: Stored) -> Self:
        described = stored.description
        name, sha256 = str(described["name"]), str(described["weights"])
        weights = Weights(name, sha256, described.get("as_top", True), described.get("revision"))
        return cls(weights, {"middle": Layer.from_stored(stored)})


def _checked_layer(name: str, config: Any, layer: int | None) -> int:
    if framing(config)[0] != HOP:
        raise BeerlikeError(
            f"{name}: gives no frame for each 20 ms of sound. Give --encoder a model that does, "
            "such as openai/whisper-base."
        )
    layers = config.num_hidden_layers
    if layer is not None and layer > layers:
        raise BeerlikeError(f"{name}: has {layers} layers. Set encoder.layer to that or less.")
    return layer or (layers + 1) // 2


def sound_reader(corpus: Corpus, energies: FeatureSet) -> Callable[[Window], np.ndarray]:
    """What gives the samples of a window, with every utterance at the same level."""
    utterances = {utterance.id: utterance for utterance in corpus.utterances}
    whole = lru_cache(4)(signal_reader())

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
