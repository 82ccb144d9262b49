"""What a search compares speech by: a phone recogniser's frames, or else a model's own."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from beerlike.corpus.records import Corpus
from beerlike.features.feature_set import FeatureSet
from beerlike.features.networks import PAUSE_STATE, STATES
from beerlike.features.windows import speech_spans
from beerlike.systems.phones import PhoneRecogniser

if TYPE_CHECKING:
    from beerlike.systems.recogniser import Recogniser

_DISCRIMINANTS = 32
# Posteriors are nearly 0 or 1, which would set frames of like sounds as far apart as any. Under
# these powers the runners-up count too.
_PHONE_POWER, _UNIT_POWER = 0.25, 0.03


class Described(NamedTuple):
    """The speech of one piece, in rows of about 20 ms. Its long pauses have none.

    times: (rows,), the second of the utterance at which each starts. quiet: (rows,), the pauses.
    detail: (rows, dim), features. posteriors: (rows, sounds).
    """

    utterance: str
    times: np.ndarray
    quiet: np.ndarray
    detail: np.ndarray
    posteriors: np.ndarray


class Describer(ABC):
    """Gives each row of speech its posteriors, beside features that keep what those cannot.

    power: what the posteriors are raised to. standardise: whether the features need one scale.
    """

    power: float
    standardise: bool

    @abstractmethod
    def prepare(self, corpus: Corpus) -> FeatureSet:
        """What `describe` reads."""

    @abstractmethod
    def describe(self, features: FeatureSet) -> Iterator[Described]:
        """Each piece in turn."""


@dataclass(frozen=True)
class PhoneDescriber(Describer):
    """The posteriors are those of PHONES, and then of a pause."""

    recogniser: PhoneRecogniser
    power = _PHONE_POWER
    standardise = False

    def prepare(self, corpus: Corpus) -> FeatureSet:
        return self.recogniser.hear(corpus).frames

    def describe(self, features: FeatureSet) -> Iterator[Described]:
        assert self.recogniser.discriminants is not None
        for place, matrix in enumerate(features):
            frames, times, quiet = _rows(features, place)
            rows = matrix[frames].mean(axis=0)
            logits = self.recogniser.states(rows)
            states = np.exp(logits - logits.max(axis=1, keepdims=True))
            phones = np.add.reduceat(states, range(0, PAUSE_STATE + 1, STATES), axis=1)
            phones /= phones.sum(axis=1, keepdims=True)
            detail = self.recogniser.discriminants(rows)[:, :_DISCRIMINANTS]
            yield Described(features.pieces[place].utterance, times, quiet, detail, phones)


@dataclass(frozen=True)
class UnitDescriber(Describer):
    """For a model with no encoder. names: by unit. Units with one name share one posterior."""

    model: "Recogniser"
    names: Mapping[str, str]
    power = _UNIT_POWER
    standardise = True

    def prepare(self, corpus: Corpus) -> FeatureSet:
        return self.model.prepare(corpus)

    def describe(self, features: FeatureSet) -> Iterator[Described]:
        labels = [self.names.get(unit, unit) for unit in self.model.names]
        merging = np.equal.outer(labels, sorted(set(labels))).astype(np.float32)
        for place, posteriorgram in enumerate(self.model.posteriorgrams(features)):
            frames, times, quiet = _rows(features, place)
            detail, units = (each[frames].mean(axis=0) for each in (features[place], posteriorgram))
            yield Described(features.pieces[place].utterance, times, quiet, detail, units @ merging)


def frames_in_a_row(features: FeatureSet) -> int:
    return 2 if features.frame_shift < 0.015 else 1


def _rows(features: FeatureSet, place: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The frames that make up a piece's rows, as (frames in a row, rows); their times; `quiet`."""
    piece, step = features.pieces[place], frames_in_a_row(features)
    spans = speech_spans(features.hush(place).repeat(2 // step))
    firsts = step * np.concatenate([np.arange(*span) for span in spans])
    frames = np.minimum(firsts + np.arange(step)[:, None], piece.frames - 1)
    times = (piece.first_frame + firsts) * features.frame_shift
    return frames, times, features.pauses(place)[frames].min(axis=0)
