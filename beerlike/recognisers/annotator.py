"""What a trained system says about speech, and the parts that add to it."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import TYPE_CHECKING

from beerlike.corpus.records import Corpus
from beerlike.formats.segments import Alignment
from beerlike.results.annotations import Annotations, Rows
from beerlike.storage.model_files import Stored

if TYPE_CHECKING:
    import torch


class Annotator(ABC):
    """A trained part of a recogniser that gives further tiers or tables, for any speech."""

    @abstractmethod
    def annotate(self, corpus: Corpus, so_far: Annotations) -> Annotations:
        """Its own tiers and tables.

        so_far: the recogniser's tier and those of the annotators before this one. In discovery
        it also has whatever the stages made, which need not be computed again.
        """

    def summaries(self, tiers: Mapping[str, Alignment]) -> Mapping[str, Rows]:
        """Those of its tables that sum up a whole result, for `add` to write anew."""
        return {}

    @abstractmethod
    def to(self, device: "torch.device") -> None:
        """Move its networks, if it has any."""

    @abstractmethod
    def stored(self) -> Stored:
        """All that is needed to load it again. Its kind is its key in `kinds.ANNOTATORS`."""
