"""What the stages of discovery hand on to each other."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from beerlike.core.trainer import Epoch
from beerlike.features.feature_set import FeatureSet
from beerlike.formats.segments import Alignment
from beerlike.ipa import IpaDecoder
from beerlike.recognisers.annotator import Annotator
from beerlike.recognisers.learnt_features import LearntFeatures
from beerlike.recognisers.recogniser import Recogniser
from beerlike.results.annotations import Annotations, Rows
from beerlike.results.files import OTHER
from beerlike.units.start.frame_labels import FrameLabels


class Trained(NamedTuple):
    """A model with the corpus's features as it takes them, and the rows of its epochs.tsv."""

    model: Recogniser
    features: FeatureSet
    epochs: Sequence[Epoch]


@dataclass(frozen=True)
class Findings:
    """All that discovery has found so far. By the end of a plan, `trained` must be there.

    learnt: what the next plain phone loop hears through.
    drafter: what made the draft in IPA, which is among the annotations.
    labels: what the units of the next phone loop start from.
    hints: for each unit, by name, the nearest phones in IPA.
    embeddings: the rows of embeddings.tsv.
    annotators: these become part of the model, so `decode` writes their tiers and tables too.
    annotations: tiers and tables for this result alone.
    """

    trained: Trained | None = None
    learnt: LearntFeatures | None = None
    drafter: IpaDecoder | None = None
    labels: FrameLabels | None = None
    hints: Mapping[str, str] = field(default_factory=dict)
    embeddings: Rows = ()
    annotators: tuple[Annotator, ...] = ()
    annotations: Annotations = field(default_factory=Annotations)

    @property
    def other(self) -> Alignment:
        """The stretches that are not speech in the language, from which nothing is learnt."""
        return self.annotations.tiers.get(OTHER.name, {})
