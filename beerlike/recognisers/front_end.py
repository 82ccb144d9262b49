"""The way from a corpus to the frames that a model takes."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any, Literal, Self, TypeAlias

import torch

from beerlike.core import distributed
from beerlike.corpus.records import Corpus
from beerlike.encoders.layer_features import front_end_of
from beerlike.errors import BeerlikeError
from beerlike.features.extract import extract_features, unreviewed_features
from beerlike.features.feature_set import FeatureSet
from beerlike.features.settings import FeatureSettings
from beerlike.recognisers.kinds import LEARNT_FEATURES, restored
from beerlike.recognisers.learnt_features import LearntFeatures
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
    """How a model hears: features by `settings`, and then `learnt` if there is one.

    origin: the kind of input that the model was trained on, and so the only kind that it takes.
    """

    settings: FeatureSettings
    origin: Origin = "audio"
    learnt: LearntFeatures | None = None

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
        own = front_end_of(corpus, self.settings, function)
        extract = partial(unreviewed_features, settings=self.settings, front_end=own, cut=cut)
        if origin == "audio":
            _share_decoding(corpus, extract)
        features = extract_features(corpus, self.settings, front_end=own, cut=cut)
        if self.learnt and self.learnt.input_dim:
            check_dim(corpus, features, self.learnt.input_dim)
        if choose:
            features = choose(features)
        return self.learnt.encode(corpus, features) if self.learnt else features

    def to(self, device: torch.device) -> Self:
        if self.learnt:
            self.learnt.to(device)
        return self

    def stored(self) -> Stored:
        """A recogniser adds its own keys to these. `learnt` is the part named after its kind."""
        own = Stored("front-end", {"features": self.settings.dump(), "origin": self.origin}, {})
        parts = [self.learnt.stored()] if self.learnt else []
        return own.with_parts({part.kind: part for part in parts})

    @classmethod
    def from_stored(cls, stored: Stored) -> Self:
        description = stored.description
        kind = next((kind for kind in LEARNT_FEATURES if kind in description), None)
        return cls(
            FeatureSettings.model_validate(description["features"]),
            description["origin"],
            restored(LEARNT_FEATURES, stored.part(kind)) if kind else None,
        )


def check_dim(corpus: Corpus, features: FeatureSet, dim: int) -> None:
    """Refuse features that are not of the size that a model takes."""
    if features.dim != dim:
        raise BeerlikeError(
            f"{corpus.origin}: its features have {features.dim} dimensions and the model's "
            f"{dim}. Give features of the kind that it was trained on."
        )


def _share_decoding(corpus: Corpus, extract: Callable[[Corpus], FeatureSet]) -> None:
    """With many ranks, each decodes a share of the recordings into the cache for all."""
    if distributed.ranks() == 1:
        return
    share = list(corpus.by_recording().values())[distributed.rank() :: distributed.ranks()]
    if share:
        extract(corpus.subset(each.id for group in share for each in group))
    distributed.wait_for_all()
