"""An encoder with the network that tells phones from its frames, and finding one by name."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Self
from weakref import WeakKeyDictionary

import numpy as np
import torch

from beerlike.corpus.records import Corpus
from beerlike.errors import BeerlikeError
from beerlike.features.extract import unreviewed_features
from beerlike.features.feature_set import FeatureSet
from beerlike.features.networks import DIM, ENERGIES, NARROW, NetworkShape, PhoneNetwork
from beerlike.features.windows import Window, window_energies
from beerlike.formats.model_files import MODEL, Stored, read_model, reading
from beerlike.models.state import built, stored_network
from beerlike.systems import pretrained, student
from beerlike.systems.pretrained import PretrainedEncoder, Weights
from beerlike.systems.window_encoder import Encoded, WindowEncoder
from beerlike.transforms.affine import AffineTransform

KIND = "phone-recogniser"
SHIPPED = Path(__file__).parents[1] / "shipped"
FOLDERS = {"shipped": "student", "pretrained": "whisper-small"}
"""What `--encoder` means today by each of its two words, as a folder of SHIPPED."""
# The principal components of somebody else's model come from this many windows of the speech.
_SAMPLED_WINDOWS = 60

_ENCODERS: dict[str, Callable[[Stored], WindowEncoder]] = {
    student.KIND: student.StudentEncoder.from_stored,
    pretrained.KIND: PretrainedEncoder.from_stored,
}


@dataclass(frozen=True)
class Heard:
    """What a phone recogniser has made of each piece of `energies`, with a row every 10 ms."""

    energies: FeatureSet
    rows: Encoded

    def encoded(self, place: int) -> np.ndarray:
        """(frames, DIM): the encoder's frames, each twice."""
        return self._cut(self.rows[place][:, :DIM].repeat(2, axis=0), place)

    def features(self, place: int) -> np.ndarray:
        """(frames, NARROW): the phone network's last layer."""
        return self._cut(self.rows[place][:, DIM:].reshape(-1, NARROW), place)

    def skipped(self, place: int) -> np.ndarray:
        """(frames,) bool: the long pauses, which the encoder did not hear."""
        skipped = np.ones(self.energies.pieces[place].frames, bool)
        for span in self.rows.spans(place):
            skipped[2 * span.start : 2 * span.stop] = False
        return skipped

    def _cut(self, rows: np.ndarray, place: int) -> np.ndarray:
        return rows[: self.energies.pieces[place].frames]


# The draft, the guide and the units all ask to hear one corpus, and the network runs once.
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
        """Changes with any weight, but not with the place where a pretrained model is kept."""
        stored = self._whole()
        stored.description.get(pretrained.KIND, {}).pop("name", None)
        return stored.fingerprint()

    def hear(self, corpus: Corpus) -> Heard:
        known, key = _heard.setdefault(corpus, {}), (self.fingerprint, corpus.fingerprint())
        if key not in known:
            energies = unreviewed_features(corpus, ENERGIES)

            def with_features(window: Window, encoded: np.ndarray) -> np.ndarray:
                features = self._features(encoded, window_energies(energies, window))
                return np.hstack([encoded, features.reshape(len(encoded), -1)])

            then = with_features if self.network else None
            known[key] = Heard(energies, Encoded(self.encoder, corpus, energies, then))
        return known[key]

    def _features(self, encoded: np.ndarray, energies: np.ndarray) -> np.ndarray:
        assert self.network is not None
        like = self.network.states.weight
        with torch.inference_mode():
            inputs = (torch.from_numpy(each).to(like)[None] for each in (encoded, energies))
            return self.network.features(*inputs)[0].numpy(force=True)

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


def find_phone_recogniser(name: str, *corpora: Corpus, layer: int | None = None) -> PhoneRecogniser:
    """name: as `--encoder` takes it. corpora: what somebody else's model is fitted to."""
    if known := find_trained(name, layer):
        return known
    speech = [(corpus, unreviewed_features(corpus, ENERGIES)) for corpus in corpora]
    return PhoneRecogniser(
        PretrainedEncoder.fit(Weights.find(name, layer), speech, _SAMPLED_WINDOWS)
    )


def find_trained(name: str, layer: int | None = None) -> PhoneRecogniser | None:
    """The recogniser that `name` stands for; None for a model that has no phone network."""
    if name in FOLDERS or name in FOLDERS.values():
        return load_shipped(FOLDERS.get(name, name))
    if ((folder := Path(name).expanduser()) / f"{MODEL}.json").is_file():
        return _load(folder)
    weights, ours = Weights.find(name, layer), load_shipped(FOLDERS["pretrained"])
    assert isinstance(ours.encoder, PretrainedEncoder)
    same = weights.sha256 == ours.encoder.weights.sha256
    return ours._on(weights.name) if same and layer is None else None


def load_shipped(name: str) -> PhoneRecogniser:
    return replace(_load(SHIPPED / name), shipped=name)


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
    found = load_shipped(name) if name in (each.name for each in SHIPPED.iterdir()) else None
    if found is None or found.fingerprint != description["fingerprint"]:
        raise BeerlikeError(
            f"the model was made with the encoder '{name}', which this copy of beerlike lacks or "
            "has with other weights. Upgrade beerlike, or install it again."
        )
    return found._on(description["name"]) if "name" in description else found
