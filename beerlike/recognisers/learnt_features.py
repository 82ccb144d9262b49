"""Features that a trained network makes, in place of a front end's plain ones or beside them."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Self

import numpy as np
import torch

from beerlike.corpus.records import Corpus
from beerlike.encoders.encoder import Encoder
from beerlike.features.feature_set import FeatureSet, Piece
from beerlike.storage.model_files import Stored


class LearntFeatures(ABC):
    """A trained network that turns a front end's plain features into frames for a model."""

    @property
    def identity(self) -> Mapping[str, str]:
        """The weights that `--encoder` gave it, if it has any, as a run's record names them."""
        return {}

    @property
    def input_dim(self) -> int | None:
        """The size of the features that it reads, if they may be the user's own."""
        return None

    @abstractmethod
    def encode(self, corpus: Corpus, features: FeatureSet) -> FeatureSet:
        """Frames for the stretches of speech that `features` has pieces of.

        features: those of the front end's settings, perhaps for only a sample of `corpus`. It
        may read them, set its own frames beside them, or go back to the sound. The
        `frame_shift` of the result states its rate.
        """

    @abstractmethod
    def to(self, device: torch.device) -> None:
        """Move the network."""

    @abstractmethod
    def stored(self) -> Stored:
        """All that is needed to load it again. Its kind is its key in `kinds.LEARNT_FEATURES`."""


@dataclass(frozen=True)
class PhoneticFeatures(LearntFeatures):
    """Adds what tells phones apart to the front end's cepstra, which keep the boundaries sharp.

    dim: the discriminants to keep, or with no phone network, the principal components.
    """

    encoder: Encoder
    dim: int = 26

    @property
    def identity(self) -> Mapping[str, str]:
        return {"encoder": self.encoder.fingerprint}

    def encode(self, corpus: Corpus, features: FeatureSet) -> FeatureSet:
        heard, turn = self.encoder.hear(corpus).frames, self.encoder.discriminants
        assert features.frame_shift == heard.frame_shift

        def extended(frames: np.ndarray, piece: Piece) -> np.ndarray:
            own = heard.during(piece)
            return np.hstack([frames, (turn(own) if turn else own)[:, : self.dim]])

        return features.map(extended).materialise()

    def to(self, device: torch.device) -> None:
        self.encoder.to(device)

    def stored(self) -> Stored:
        own = Stored("phonetic", {"dim": self.dim}, {})
        return own.with_parts({"recogniser": self.encoder.stored()})

    @classmethod
    def from_stored(cls, stored: Stored) -> Self:
        return cls(Encoder.from_stored(stored.part("recogniser")), int(stored.description["dim"]))
