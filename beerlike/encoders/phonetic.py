"""The frames that units are made of: a phone recogniser's, beside the front end's own."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import torch
from pydantic import Field, model_validator

from beerlike.corpus.records import Corpus
from beerlike.encoders.encoder import Encoder
from beerlike.encoders.phones import (
    TODAY,
    PhoneRecogniser,
    encoder_fingerprint,
    find_phone_recogniser,
    find_trained,
)
from beerlike.errors import BeerlikeError
from beerlike.features.feature_set import FeatureSet, Piece
from beerlike.settings import Section
from beerlike.storage.checkpoints import NO_CHECKPOINTS, Checkpoints
from beerlike.storage.model_files import Stored

KIND = "phonetic"


class EncoderSettings(Section):
    """The encoder, which gives the draft in IPA, and frames that go beside those of `features`."""

    name: str = Field("shipped", min_length=1)
    """`shipped`, `pretrained`, a model's name on Hugging Face, or a folder."""
    layer: int | None = Field(None, ge=1)
    """For a model given by name or folder, the layer to take; null is its middle one."""

    @model_validator(mode="before")
    @classmethod
    def _a_name_alone(cls, values: object) -> object:
        return {"name": values} if isinstance(values, str) else values


def pinned(settings: EncoderSettings | None) -> EncoderSettings | None:
    """With a name that will mean the same encoder in every later release."""
    return settings and settings.model_copy(
        update={"name": TODAY.get(settings.name, settings.name)}
    )


def encoder_identity(settings: EncoderSettings | None) -> dict[str, Any]:
    """What a run is known by beside its settings: other weights make another run."""
    return {"encoder": encoder_fingerprint(settings.name, settings.layer)} if settings else {}


def ready_recogniser(
    settings: EncoderSettings,
    corpora: Sequence[Corpus],
    device: torch.device,
    checkpoints: Checkpoints = NO_CHECKPOINTS,
) -> PhoneRecogniser:
    """The recogniser that `settings` name, on `device` and with its weights at hand."""
    name, layer = settings.name, settings.layer
    if silent := [corpus.origin for corpus in corpora if not corpus.has_sound]:
        raise BeerlikeError(
            f"{silent[0]}: holds features, and an encoder needs sound. Give the recordings, or "
            "leave out --encoder and --tones."
        )
    recogniser = find_trained(name, layer) or checkpoints.once(
        "encoder",
        lambda: find_phone_recogniser(name, *corpora, layer=layer, device=device),
        PhoneRecogniser.from_stored,
    )
    recogniser.to(device)
    recogniser.encoder.fetch()
    return recogniser


@dataclass(frozen=True)
class PhoneticEncoder(Encoder):
    """Adds what tells phones apart to the front end's cepstra, which keep the boundaries sharp.

    dim: the discriminants to keep, or with no phone network, the principal components.
    """

    recogniser: PhoneRecogniser
    dim: int = 26

    @property
    def identity(self) -> Mapping[str, str]:
        return {"encoder": self.recogniser.fingerprint}

    def encode(self, corpus: Corpus, features: FeatureSet) -> FeatureSet:
        heard, turn = self.recogniser.hear(corpus).frames, self.recogniser.discriminants
        assert features.frame_shift == heard.frame_shift

        def extended(frames: np.ndarray, piece: Piece) -> np.ndarray:
            own = heard.during(piece)
            return np.hstack([frames, (turn(own) if turn else own)[:, : self.dim]])

        return features.map(extended).materialise()

    def to(self, device: torch.device) -> None:
        self.recogniser.to(device)

    def stored(self) -> Stored:
        own = Stored(KIND, {"dim": self.dim}, {})
        return own.with_parts({"recogniser": self.recogniser.stored()})

    @classmethod
    def from_stored(cls, stored: Stored) -> Self:
        recogniser = PhoneRecogniser.from_stored(stored.part("recogniser"))
        return cls(recogniser, int(stored.description["dim"]))
