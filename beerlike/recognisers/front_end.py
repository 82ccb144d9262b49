"""The way from a corpus to the frames that a model takes."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal, Self, TypeAlias

import torch

from beerlike.core import distributed
from beerlike.corpus.records import Corpus
from beerlike.encoders.encoder import Encoder
from beerlike.errors import BeerlikeError
from beerlike.features.extract import extract_features, inspect_corpus
from beerlike.features.feature_set import FeatureSet
from beerlike.features.settings import FeatureSettings
from beerlike.recognisers.kinds import ENCODERS, restored
from beerlike.storage.model_files import Stored

FeatureFunction: TypeAlias = Callable[[Any], Any]
"""A user's own callable from a (1, samples) tensor at 16 kHz to features."""
Choice: TypeAlias = Callable[[FeatureSet], FeatureSet]
Origin: TypeAlias = Literal["audio", "a callable front end", "feature matrices"]


def origin_of(corpus: Corpus, function: FeatureFunction | None) -> Origin:
    if not corpus.has_sound:
        return "feature matrices"
    return "audio" if function is None else "a callable front end"


@dataclass(frozen=True)
class FrontEnd:
    """How a model hears: features by `settings`, and then `encoder` if there is one.

    origin: the kind of input that the model was trained on, and so the only kind that it takes.
    """

    settings: FeatureSettings
    origin: Origin = "audio"
    encoder: Encoder | None = None

    def extract(
        self,
        corpus: Corpus,
        *,
        function: FeatureFunction | None = None,
        cut: bool = True,
        choose: Choice | None = None,
    ) -> FeatureSet:
        """The frames of `corpus`. choose: picks the pieces that are wanted, before any encoding."""
        if (origin := origin_of(corpus, function)) != self.origin:
            raise BeerlikeError(
                f"{corpus.origin}: gives {origin}, but the model was trained on {self.origin}. "
                "Give it the same kind of input, or train with --model hmm, which takes any."
            )
        if origin == "audio":
            _share_decoding(corpus, self.settings)
        features = extract_features(corpus, self.settings, front_end=function, cut=cut)
        if self.encoder and self.encoder.input_dim:
            check_dim(corpus, features, self.encoder.input_dim)
        if choose:
            features = choose(features)
        return self.encoder.encode(corpus, features) if self.encoder else features

    def to(self, device: torch.device) -> Self:
        if self.encoder:
            self.encoder.to(device)
        return self

    def stored(self) -> Stored:
        """A recogniser adds its own keys to these. The encoder is the part named after its kind."""
        own = Stored("front-end", {"features": self.settings.dump(), "origin": self.origin}, {})
        encoders = [self.encoder.stored()] if self.encoder else []
        return own.with_parts({encoder.kind: encoder for encoder in encoders})

    @classmethod
    def from_stored(cls, stored: Stored) -> Self:
        description = stored.description
        kind = next((kind for kind in ENCODERS if kind in description), None)
        return cls(
            FeatureSettings.model_validate(description["features"]),
            description["origin"],
            restored(ENCODERS, stored.part(kind)) if kind else None,
        )


def check_dim(corpus: Corpus, features: FeatureSet, dim: int) -> None:
    """Refuse features that are not of the size that a model takes."""
    if features.dim != dim:
        raise BeerlikeError(
            f"{corpus.origin}: its features have {features.dim} dimensions and the model's "
            f"{dim}. Give features of the kind that it was trained on."
        )


def _share_decoding(corpus: Corpus, settings: FeatureSettings) -> None:
    """With many ranks, each decodes a share of the recordings into the cache for all."""
    if distributed.ranks() == 1:
        return
    share = list(corpus.by_recording().values())[distributed.rank() :: distributed.ranks()]
    if share:
        inspect_corpus(corpus.subset(each.id for group in share for each in group), settings)
    distributed.wait_for_all()
