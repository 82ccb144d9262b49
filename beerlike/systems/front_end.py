"""The way from a corpus to the frames that a model takes."""

import uuid
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal, Self, TypeAlias

import numpy as np
import torch

from beerlike.corpus.records import Corpus
from beerlike.errors import BeerlikeError
from beerlike.features.bottleneck import Bottleneck, BottleneckShape
from beerlike.features.extract import extract_features, inspect_corpus
from beerlike.features.feature_set import FeatureSet
from beerlike.features.settings import FeatureSettings
from beerlike.formats.model_files import Stored
from beerlike.models.state import arrays_of, tensors_of
from beerlike.training import distributed

FeatureFunction: TypeAlias = Callable[[Any], Any]
Choice: TypeAlias = Callable[[FeatureSet], FeatureSet]
Origin: TypeAlias = Literal["audio", "a callable front end", "feature matrices"]


def origin_of(corpus: Corpus, front_end: FeatureFunction | None) -> Origin:
    if not corpus.has_sound:
        return "feature matrices"
    return "audio" if front_end is None else "a callable front end"


def input_fingerprint(corpus: Corpus, front_end: FeatureFunction | None) -> str:
    """A callable cannot be compared with an earlier one, so a run that has one is always new."""
    return corpus.fingerprint() if front_end is None else uuid.uuid4().hex


@dataclass(frozen=True)
class FrontEnd:
    """Features by `settings`, passed through `network` if there is one."""

    settings: FeatureSettings
    origin: Origin = "audio"
    network: Bottleneck | None = None

    def extract(
        self,
        corpus: Corpus,
        *,
        front_end: FeatureFunction | None = None,
        cut: bool = True,
        choose: Choice | None = None,
    ) -> FeatureSet:
        """choose: picks the pieces that are wanted, before the network has to hear any."""
        if (origin := origin_of(corpus, front_end)) != self.origin:
            raise BeerlikeError(
                f"{corpus.origin}: gives {origin}, but the model was trained on {self.origin}. "
                "Give it the same kind of input, or train with --model hmm, which takes any."
            )
        if origin == "audio":
            _share_decoding(corpus, self.settings)
        features = extract_features(corpus, self.settings, front_end=front_end, cut=cut)
        if choose:
            features = choose(features)
        return features if self.network is None else _through(self.network, features)

    def stored(self) -> tuple[dict[str, Any], dict[str, np.ndarray]]:
        """Its share of a model's description and arrays."""
        description = {"features": self.settings.model_dump(mode="json"), "origin": self.origin}
        if self.network is None:
            return description, {}
        description["bottleneck"] = self.network.shape.model_dump(mode="json")
        return description, arrays_of(self.network.state_dict(), "bottleneck.")

    @classmethod
    def from_stored(cls, stored: Stored) -> Self:
        settings = FeatureSettings.model_validate(stored.description["features"])
        network = None
        if "bottleneck" in stored.description:
            shape = BottleneckShape.model_validate(stored.description["bottleneck"])
            with torch.device("meta"):
                network = Bottleneck(settings.bins, shape).requires_grad_(False)
            network.load_state_dict(tensors_of(stored.arrays, "bottleneck."), assign=True)
        return cls(settings, stored.description["origin"], network)


def _through(network: Bottleneck, features: FeatureSet) -> FeatureSet:
    # The pieces are the parallel work, so torch keeps to one thread in each.
    previous = torch.get_num_threads()
    torch.set_num_threads(1)
    try:
        return features.map(lambda frames, _: network.extract(frames)).materialise()
    finally:
        torch.set_num_threads(previous)


def _share_decoding(corpus: Corpus, settings: FeatureSettings) -> None:
    """With many ranks, each decodes a share of the recordings into the cache for all."""
    if distributed.ranks() == 1:
        return
    share = list(corpus.by_recording().values())[distributed.rank() :: distributed.ranks()]
    if share:
        inspect_corpus(corpus.subset(each.id for group in share for each in group), settings)
    distributed.wait_for_all()
