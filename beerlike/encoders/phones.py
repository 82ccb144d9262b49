"""An encoder with the network that tells phones from its frames, and finding one by name."""

import copy
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property
from pathlib import Path
from typing import NamedTuple, Self
from weakref import WeakKeyDictionary

import numpy as np
import torch

from beerlike.core.state import built, stored_network
from beerlike.core.transforms.affine import AffineTransform
from beerlike.corpus.records import Corpus
from beerlike.encoders import pretrained, student
from beerlike.encoders.networks import DIM, ENERGIES, NARROW, NetworkShape, PhoneNetwork
from beerlike.encoders.pretrained import PretrainedEncoder, Weights
from beerlike.encoders.window_encoder import Encoded, WindowEncoder
from beerlike.encoders.windows import Window, window_energies
from beerlike.errors import BeerlikeError
from beerlike.features.extract import unreviewed_features
from beerlike.features.feature_set import FeatureSet
from beerlike.storage.cache import digest
from beerlike.storage.model_files import MODEL, Stored, read_model, reading

KIND = "phone-recogniser"
SHIPPED = Path(__file__).parents[1] / "shipped"
TODAY = {"shipped": "shipped:student", "pretrained": "shipped:whisper-small"}
"""What each of the two words means in this release. A run's settings keep the longer name."""
# The principal components of somebody else's model come from this many windows of the speech.
_SAMPLED_WINDOWS = 60

_ENCODERS: dict[str, Callable[[Stored], WindowEncoder]] = {
    student.KIND: student.StudentEncoder.from_stored,
    pretrained.KIND: PretrainedEncoder.from_stored,
}


class Heard(NamedTuple):
    """What a phone recogniser has made of a corpus, in the pieces that its MFCCs have.

    frames: every 10 ms, the phone network's NARROW features, or else the encoder's DIM values.
    spans: for each piece, the frames that were heard. The others lie in long pauses.
    """

    frames: FeatureSet
    spans: Sequence[Sequence[slice]]

    def subset(self, places: Sequence[int]) -> "Heard":
        return Heard(self.frames.subset(places), [self.spans[place] for place in places])


# The draft and the units both ask to hear a corpus, and the network runs once.
_heard: WeakKeyDictionary[Corpus, dict[object, Heard]] = WeakKeyDictionary()


@dataclass(frozen=True, eq=False)
class PhoneRecogniser:
    """What `--encoder` names. Somebody else's model has only an `encoder`.

    discriminants: the LDA of the states on the network's features.
    shipped: its folder in SHIPPED, if it has one. Results then name it, and do not hold it.
    """

    encoder: WindowEncoder
    network: PhoneNetwork | None = None
    discriminants: AffineTransform | None = None
    shipped: str | None = None

    @cached_property
    def fingerprint(self) -> str:
        """A hash of the weights, wherever they are kept and whatever speech they were fit to."""
        stored = self._whole()
        if self.network is None:
            return str(stored.description[pretrained.KIND]["weights"])
        stored.description.get(pretrained.KIND, {}).pop("name", None)
        return stored.fingerprint()

    def hear(self, corpus: Corpus) -> Heard:
        known, key = (
            _heard.setdefault(corpus, {}),
            digest(self.fingerprint, self.encoder.key, corpus.fingerprint()),
        )
        if key not in known:
            known[key] = self._hear(corpus, unreviewed_features(corpus, ENERGIES))
        return known[key]

    def _hear(self, corpus: Corpus, energies: FeatureSet) -> Heard:
        def pair(window: Window, encoded: np.ndarray) -> np.ndarray:
            """Each 20 ms as its two frames of 10 ms, side by side."""
            if self.network is None:
                return np.tile(encoded, 2)
            return self._features(encoded, window_energies(energies, window)).reshape(
                -1, 2 * NARROW
            )

        pairs, lengths = Encoded(self.encoder, corpus, energies, pair), energies.lengths.tolist()

        def read(place: int) -> np.ndarray:
            return pairs[place].reshape(-1, NARROW if self.network else DIM)[: lengths[place]]

        spans = [
            [slice(2 * span.start, min(2 * span.stop, frames)) for span in pairs.spans(place)]
            for place, frames in enumerate(lengths)
        ]
        return Heard(replace(energies, read_matrix=read), spans)

    def _features(self, encoded: np.ndarray, energies: np.ndarray) -> np.ndarray:
        assert self.network is not None
        like = self.network.states.weight
        with torch.inference_mode():
            inputs = (torch.from_numpy(each).to(like)[None] for each in (encoded, energies))
            return self.network.features(*inputs)[0].numpy(force=True)

    def states(self, features: np.ndarray) -> np.ndarray:
        """From a Heard's frames to the logits of the states: (frames, PAUSE_STATE + 1)."""
        return self._outputs[0](features)

    def edges(self, features: np.ndarray) -> np.ndarray:
        """(frames, 2): the log-odds that a phone, and that a word, begins or ends at each start."""
        return self._outputs[1](features)

    @cached_property
    def _outputs(self) -> list[AffineTransform]:
        assert self.network is not None
        layers = self.network.states, self.network.edges
        matrices = (torch.column_stack([each.weight, each.bias]) for each in layers)
        return [AffineTransform(matrix.numpy(force=True)) for matrix in matrices]

    def to(self, device: torch.device) -> None:
        self.encoder.to(device)
        if self.network:
            self.network.to(device)

    def stored(self) -> Stored:
        if self.shipped is None:
            return self._whole()
        description = {"shipped": self.shipped, "fingerprint": self.fingerprint}
        if isinstance(self.encoder, PretrainedEncoder):
            description |= self.encoder.stored().description
        return Stored(KIND, description, {})

    def _whole(self) -> Stored:
        encoder = self.encoder.stored()
        parts = {encoder.kind: encoder}
        if self.network and self.discriminants:
            parts["network"] = stored_network("network", self.network.shape.dump(), self.network)
            parts["discriminants"] = Stored("discriminants", {}, {"": self.discriminants.matrix})
        return Stored(KIND, {}, {}).with_parts(parts)

    @classmethod
    def from_stored(cls, stored: Stored) -> "PhoneRecogniser":
        description = stored.description
        if "shipped" in description:
            return _referred_to(description)
        kind = next((kind for kind in _ENCODERS if kind in description), "encoder")
        encoder = _ENCODERS[kind](stored.part(kind))
        if "network" not in description:
            return cls(encoder)
        shape = NetworkShape.model_validate(description["network"])
        network = built(lambda: PhoneNetwork(shape), stored.part("network"))
        return cls(encoder, network, AffineTransform(stored.arrays["discriminants"]))

    def _on(self, name: str) -> Self:
        """The same, with the pretrained weights looked for under `name`."""
        assert isinstance(self.encoder, PretrainedEncoder)
        weights = replace(self.encoder.weights, name=name)
        return replace(self, encoder=replace(self.encoder, weights=weights))


def find_phone_recogniser(
    name: str, *corpora: Corpus, layer: int | None = None, device: torch.device | None = None
) -> PhoneRecogniser:
    """name: as `--encoder` takes it. corpora: what somebody else's model is fitted to."""
    if known := find_trained(name, layer):
        return known
    speech = [(corpus, unreviewed_features(corpus, ENERGIES)) for corpus in corpora]
    weights = Weights.find(name, layer)
    weights.to(device or weights.device)
    return PhoneRecogniser(PretrainedEncoder.fit(weights, speech, _SAMPLED_WINDOWS))


def find_trained(name: str, layer: int | None = None) -> PhoneRecogniser | None:
    """The recogniser that `name` stands for; None for a model that has no phone network."""
    if (exact := TODAY.get(name, name)).startswith("shipped:"):
        if layer is not None:
            raise BeerlikeError(
                f"the encoder '{name}' has its own layer. Remove encoder.layer, or name a model "
                "such as openai/whisper-small."
            )
        return _load_shipped(exact.removeprefix("shipped:"))
    if ((folder := Path(name).expanduser()) / f"{MODEL}.json").is_file():
        return _load(folder)
    weights, ours = Weights.find(name, layer), find_trained("pretrained")
    assert ours is not None and isinstance(ours.encoder, PretrainedEncoder)
    same = weights.sha256 == ours.encoder.weights.sha256
    return ours._on(weights.name) if same and layer is None else None


def encoder_fingerprint(name: str, layer: int | None = None) -> str:
    """Changes with the weights that `name` stands for."""
    known = find_trained(name, layer)
    return known.fingerprint if known else Weights.find(name, layer).sha256


def _load_shipped(name: str) -> PhoneRecogniser:
    if name not in (folder.name for folder in SHIPPED.iterdir()):
        raise BeerlikeError(f"no encoder '{name}' ships with this release. Upgrade beerlike.")
    return copy.deepcopy(_read_shipped(SHIPPED / name))  # A copy, since `to` moves its networks.


@cache
def _read_shipped(folder: Path) -> PhoneRecogniser:
    """Read and hashed once, however many parts of a model name it."""
    found = replace(_load(folder), shipped=folder.name)
    _ = found.fingerprint, found.encoder.key
    return found


def _load(folder: Path) -> PhoneRecogniser:
    stored = read_model(folder, MODEL)
    if stored.kind != KIND:
        raise BeerlikeError(
            f"{folder}: holds a {stored.kind}, not an encoder. Give --encoder shipped, pretrained, "
            "a model's name or folder, or a folder that recipes/encoder has made."
        )
    with reading(folder / f"{MODEL}.json"):
        return PhoneRecogniser.from_stored(stored)


def _referred_to(description: dict[str, str]) -> PhoneRecogniser:
    name = description["shipped"]
    found = _load_shipped(name)
    if found.fingerprint != description["fingerprint"]:
        raise BeerlikeError(
            f"{SHIPPED / name}: is not the encoder that this model was made with. "
            "Install beerlike again."
        )
    return found._on(description["name"]) if "name" in description else found
