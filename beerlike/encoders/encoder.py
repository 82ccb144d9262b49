"""The encoder: a network that has heard many languages, and a phone network on its frames."""

import copy
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property, partial
from pathlib import Path
from typing import NamedTuple, Self
from weakref import WeakKeyDictionary

import numpy as np
import torch

from beerlike.core.kernels.devices import for_networks
from beerlike.core.state import built, stored_network
from beerlike.core.transforms.affine import AffineTransform
from beerlike.corpus.records import Corpus
from beerlike.encoders.changes import Changes, add_changes
from beerlike.encoders.encoded import Encoded, Encoding, Rows
from beerlike.encoders.networks import (
    DIM,
    ENERGIES,
    NARROW,
    NetworkShape,
    PhoneNetwork,
    Student,
    StudentShape,
)
from beerlike.encoders.pretrained import Layer, Pretrained, sound_reader
from beerlike.encoders.rounding import largest_weight, rounded
from beerlike.encoders.windows import Window, window_energies
from beerlike.errors import BeerlikeError
from beerlike.features.extract import unreviewed_features
from beerlike.features.feature_set import FeatureSet
from beerlike.formats.segments import Alignment
from beerlike.storage.cache import digest
from beerlike.storage.model_files import MODEL, Stored, read_model, reading

KIND = "phone-recogniser"
SHIPPED = Path(__file__).parents[1] / "shipped"


class Heard(NamedTuple):
    """What an encoder has made of a corpus, in the pieces that its MFCCs have.

    frames: every 10 ms, the phone network's NARROW features, or else the middle layer's.
    spans: for each piece, the frames that were heard. The others lie in long pauses.
    """

    frames: FeatureSet
    spans: Sequence[Sequence[slice]]

    def subset(self, places: Sequence[int]) -> "Heard":
        return Heard(self.frames.subset(places), [self.spans[place] for place in places])

    def without(self, stretches: Alignment) -> "Heard":
        """As if these stretches were long pauses."""
        spans = [
            [part for span in own for part in self.frames.frames_outside(place, stretches, span)]
            for place, own in enumerate(self.spans)
        ]
        return Heard(self.frames, spans)


# The IPA and the units both ask to hear a corpus, and the network runs once.
_heard: WeakKeyDictionary[Corpus, dict[str, Heard]] = WeakKeyDictionary()


@dataclass(frozen=True, eq=False)
class Encoder:
    """What `--encoder` names. It gives each 20 ms of speech these outputs:

    middle: from the student, or from one of a pretrained model's middle layers.
    top: that model's last layer, which some transcribers read too; see `with_top`.
    phones: (2 · NARROW,), the features of `network` for both halves of the 20 ms. Somebody else's
    model has no phone network.

    discriminants: the LDA of the phones' states on those features.
    shipped: its folder in SHIPPED, if it has one. Results then name it, and do not hold it.
    is_brief: it has only seconds to hear, for which the kernels of 8 bits take too long to load.
    """

    trunk: Student | Pretrained
    network: PhoneNetwork | None = None
    discriminants: AffineTransform | None = None
    shipped: str | None = None
    is_brief: bool = False

    @property
    def layers(self) -> Mapping[str, int]:
        """The width of each output but `phones`."""
        if isinstance(self.trunk, Student):
            return {"middle": DIM}
        return {name: layer.reduction.axes.shape[1] for name, layer in self.trunk.layers.items()}

    @property
    def reads_sound(self) -> bool:
        """Whether it reads the samples themselves, so that a job gains by `keeping_sound`."""
        return isinstance(self.trunk, Pretrained)

    @property
    def rounds(self) -> bool:
        """Whether its networks may multiply in 8 bits. The first student's models never have."""
        return not (isinstance(self.trunk, Student) and (self.is_brief or not self.trunk.slow))

    @cached_property
    def fingerprint(self) -> str:
        """A hash of the weights, wherever they are kept and whatever speech they were fit to."""
        if self.network is None and isinstance(self.trunk, Pretrained):
            return self.trunk.weights.sha256
        stored = self._whole()
        stored.description.get("pretrained", {}).pop("name", None)
        return stored.fingerprint()

    def encode(
        self,
        corpus: Corpus,
        outputs: Sequence[str],
        energies: FeatureSet | None = None,
        *,
        lazily: bool = False,
    ) -> Encoded:
        """The named outputs, through the cache. energies: the corpus's ENERGIES, if at hand.

        lazily: encode nothing until it is read or `Encoded.fetch` asks for it.
        """
        energies = unreviewed_features(corpus, ENERGIES) if energies is None else energies
        keys = self._keys({"middle" if name == "phones" else name for name in outputs})

        quick = cache(rounded) if self.rounds else lambda network: network

        def layers(heard: np.ndarray, names: Sequence[str]) -> Rows:
            if isinstance(self.trunk, Student):
                return {"middle": _run(quick(self.trunk), heard)}
            return self.trunk.frames(heard, names)

        def with_phones(window: Window, rows: Rows) -> Rows:
            if self.network and "phones" in outputs:
                inputs = rows["middle"], window_energies(energies, window)
                rows["phones"] = _run(quick(self.network), *inputs).reshape(-1, 2 * NARROW)
            return {name: rows[name] for name in outputs}

        read: Callable[[Window], np.ndarray] = partial(window_energies, energies)
        if self.reads_sound:
            read = sound_reader(corpus, energies)
        encoding = Encoding(energies, keys, read, layers, with_phones, apart=corpus.apart)
        encoded = encoding.encoded(outputs)
        if not lazily:
            encoded.fetch(None)
        return encoded

    def hear(self, corpus: Corpus) -> Heard:
        """The frames that units and the IPA are made from."""
        key = digest(self.fingerprint, self._keys({"middle"}), corpus.fingerprint())
        known = _heard.setdefault(corpus, {})
        if key not in known:
            encoded = self.encode(corpus, ["phones" if self.network else "middle"])
            (rows,), lengths = encoded.outputs.values(), encoded.lengths.tolist()
            halves = (lambda x: x.reshape(-1, NARROW)) if self.network else lambda x: x.repeat(2, 0)
            spans = [
                [slice(2 * span.start, min(2 * span.stop, frames)) for span in encoded.spans(place)]
                for place, frames in enumerate(lengths)
            ]
            frames = replace(encoded, read_matrix=lambda at: halves(rows(at))[: lengths[at]])
            known[key] = Heard(frames, spans)
        if self.network:
            _ = self._heads  # Taken from the device here, and not by the threads that read it.
        return known[key]

    def states(self, features: np.ndarray) -> np.ndarray:
        """From a Heard's frames to the logits of the states: (frames, PAUSE_STATE + 1)."""
        return self._heads[0](features)

    def edges(self, features: np.ndarray) -> np.ndarray:
        """(frames, 2): the log-odds that a phone, and that a word, begins or ends at each start."""
        return self._heads[1](features)

    def with_top(self, stored: Stored | None = None) -> Self:
        """With a `top` output: that of `stored_top`, or else the one that ships, if any does."""
        if stored is None:
            if not (folder := SHIPPED / f"{self.shipped}-top").is_dir():
                return self
            stored = read_model(folder, MODEL)
        if not isinstance(self.trunk, Pretrained):
            raise ValueError("its top layer is not of its encoder")
        layers = {**self.trunk.layers, "top": Layer.from_stored(stored)}
        return replace(self, trunk=replace(self.trunk, layers=layers))

    def stored_top(self) -> Stored | None:
        """The `top` output, which `stored` leaves out since it is no part of the fingerprint."""
        if isinstance(self.trunk, Pretrained) and "top" in self.layers:
            return self.trunk.stored("top")
        return None

    def found_at(self, name: str) -> Self:
        """The same encoder, with the pretrained weights looked for under `name`."""
        assert isinstance(self.trunk, Pretrained)
        weights = replace(self.trunk.weights, name=name)
        return replace(self, trunk=replace(self.trunk, weights=weights))

    def changed(self, changes: Changes) -> Self:
        """With `changes` added to its trunk's weights, which gives its frames new keys."""
        if isinstance(self.trunk, Student):
            add_changes(student := copy.deepcopy(self.trunk), changes)
            return replace(self, trunk=student)
        weights = replace(self.trunk.weights, changes=changes)
        return replace(self, trunk=replace(self.trunk, weights=weights))

    def to(self, device: torch.device) -> None:
        self.trunk.to(device := for_networks(device))
        if self.network:
            self.network.to(device)

    def stored(self) -> Stored:
        if self.shipped is None:
            return self._whole()
        description = {"shipped": self.shipped, "fingerprint": self.fingerprint}
        if isinstance(self.trunk, Pretrained):
            description |= self.trunk.stored().description
        return Stored(KIND, description, {})

    @classmethod
    def from_stored(cls, stored: Stored) -> "Encoder":
        described = stored.description
        if "shipped" in described:
            found = shipped_encoder(described["shipped"])
            if found.fingerprint != described["fingerprint"]:
                raise BeerlikeError(
                    f"{SHIPPED / described['shipped']}: is not the encoder that this model was "
                    "made with. Install beerlike again."
                )
            return found.found_at(described["name"]) if "name" in described else found

        trunk: Student | Pretrained
        if "student" in described:
            own = StudentShape.model_validate(described["student"])
            trunk = built(lambda: Student(own), stored.part("student"))
        else:
            trunk = Pretrained.from_stored(stored.part("pretrained"))
        if "network" not in described:
            return cls(trunk)
        shape, dim = NetworkShape.model_validate(described["network"]), cls(trunk).layers["middle"]
        network = built(lambda: PhoneNetwork(shape, dim), stored.part("network"))
        return cls(trunk, network, AffineTransform(stored.arrays["discriminants"]))

    def _whole(self) -> Stored:
        if isinstance(self.trunk, Student):
            parts = {"student": stored_network("student", self.trunk.shape.dump(), self.trunk)}
        else:
            parts = {"pretrained": self.trunk.stored()}
        if self.network and self.discriminants:
            parts["network"] = stored_network("network", self.network.shape.dump(), self.network)
            parts["discriminants"] = Stored("discriminants", {}, {"": self.discriminants.matrix})
        return Stored(KIND, {}, {}).with_parts(parts)

    def _keys(self, layers: set[str]) -> dict[str, object]:
        """For each of these layers, all that its frames depend on beside the sound."""
        if isinstance(self.trunk, Student):
            device = next(self.trunk.parameters()).device
            return {"middle": (self.fingerprint, self.rounds and largest_weight(device))}
        return {name: self.trunk.key(name) for name in sorted(layers)}

    @cached_property
    def _heads(self) -> list[AffineTransform]:
        assert self.network is not None
        layers = self.network.states, self.network.edges
        matrices = (torch.column_stack([each.weight, each.bias]) for each in layers)
        return [AffineTransform(matrix.numpy(force=True)) for matrix in matrices]


def _run(network: Student | PhoneNetwork, *inputs: np.ndarray) -> np.ndarray:
    """The frames or the features that one of the small networks makes of one window."""
    function = network if isinstance(network, Student) else network.features
    like = next(network.parameters())
    with torch.inference_mode():
        batch = (torch.from_numpy(each).to(like)[None] for each in inputs)
        return function(*batch)[0].numpy(force=True)


def read_encoder(folder: Path) -> Encoder:
    """The encoder that recipes/encoder has written to `folder`."""
    stored = read_model(folder, MODEL)
    if stored.kind != KIND:
        raise BeerlikeError(
            f"{folder}: holds a {stored.kind}, not an encoder. Give --encoder shipped, pretrained, "
            "a model's name or folder, or a folder that recipes/encoder has made."
        )
    with reading(folder / f"{MODEL}.json"):
        return Encoder.from_stored(stored)


def shipped_encoder(name: str) -> Encoder:
    """The encoder in this folder of SHIPPED."""
    if name not in (folder.name for folder in SHIPPED.iterdir()):
        raise BeerlikeError(f"no encoder '{name}' ships with this release. Upgrade beerlike.")
    return copy.deepcopy(_read_shipped(name))  # A copy, since `to` moves its networks.


@cache
def _read_shipped(name: str) -> Encoder:
    """Read and hashed once, however many parts of a model name it."""
    found = replace(read_encoder(SHIPPED / name), shipped=name)
    _ = found.fingerprint
    return found
