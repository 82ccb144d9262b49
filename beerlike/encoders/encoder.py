"""What every encoder can do."""

from abc import ABC, abstractmethod
from collections.abc import Mapping

import torch

from beerlike.corpus.records import Corpus
from beerlike.features.feature_set import FeatureSet
from beerlike.storage.model_files import Stored


class Encoder(ABC):
    """A trained network that turns sound, or its energies, into frames for a model."""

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

        features: those of the front end's settings, perhaps for only a sample of `corpus`. An
        encoder may read them, set its own frames beside them, or go back to the sound. The
        `frame_shift` of the result states its rate.
        """

    @abstractmethod
    def to(self, device: torch.device) -> None:
        """Move the network."""

    @abstractmethod
    def stored(self) -> Stored:
        """All that is needed to load it again. Its kind is its key in `kinds.ENCODERS`."""
