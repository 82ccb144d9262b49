"""What a search compares speech by: an encoder's frames, or else a model's own."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from beerlike.corpus.records import Corpus
from beerlike.encoders.encoded import Encoded
from beerlike.encoders.encoder import Encoder
from beerlike.encoders.networks import NARROW, PAUSE_STATE, STATES
from beerlike.encoders.windows import speech_spans
from beerlike.features.feature_set import FeatureSet

if TYPE_CHECKING:
    from beerlike.recognisers.recogniser import Recogniser

_DISCRIMINANTS, _COMPONENTS = 32, 48
_WHITENING = 0.4
"""A principal component is divided by this power of its variance; 0.5 would whiten fully."""
# Posteriors are nearly 0 or 1, which would set frames of like sounds as far apart as any. Under
# this power the runners-up count too.
_UNIT_POWER = 0.03


class Described(NamedTuple):
    """The speech of one piece, in rows of about 20 ms. Its long pauses have none.

    times: (rows,), the second of the utterance at which each starts. quiet: (rows,), the pauses.
    parts: each (rows, values), what rows are compared by.
    phones: (rows, sounds), the posteriors of PHONES; no columns if they are not known.
    """

    utterance: str
    times: np.ndarray
    quiet: np.ndarray
    parts: Sequence[np.ndarray]
    phones: np.ndarray


class Describer(ABC):
    """Gives each row of speech two parts: one that tells the sound, and one that keeps more."""

    @abstractmethod
    def prepare(self, corpus: Corpus) -> FeatureSet:
        """What `describe` reads."""

    @abstractmethod
    def describe(self, features: FeatureSet) -> Iterator[Described]:
        """Each piece in turn."""

    @abstractmethod
    def axes(self, parts: Sequence[np.ndarray]) -> list[np.ndarray]:
        """For each part, from a sample of speech, the (values, dim) to project it on."""


@dataclass(frozen=True)
class PhoneDescriber(Describer):
    """The parts are the phone network's discriminants, and the encoder's own frames."""

    encoder: Encoder

    def prepare(self, corpus: Corpus) -> FeatureSet:
        return self.encoder.encode(corpus, ["phones", "middle"])

    def describe(self, features: FeatureSet) -> Iterator[Described]:
        assert self.encoder.discriminants is not None and isinstance(features, Encoded)
        for place in range(len(features)):
            frames, times, quiet = _rows(features, place)
            rows = features.outputs["phones"](place).reshape(-1, NARROW)[frames].mean(axis=0)
            encoded = features.outputs["middle"](place)[frames[0] // 2]
            logits = self.encoder.states(rows)
            states = np.exp(logits - logits.max(axis=1, keepdims=True))
            phones = np.add.reduceat(states, range(0, PAUSE_STATE + 1, STATES), axis=1)
            phones /= phones.sum(axis=1, keepdims=True)
            parts = self.encoder.discriminants(rows)[:, :_DISCRIMINANTS], encoded
            yield Described(features.pieces[place].utterance, times, quiet, parts, phones[:, :-1])

    def axes(self, parts: Sequence[np.ndarray]) -> list[np.ndarray]:
        centred = parts[1] - parts[1].mean(axis=0, dtype=float)
        variances, directions = np.linalg.eigh(centred.T @ centred / len(centred))
        whitened = directions / (variances + 1e-4 * variances[-1] + 1e-12) ** _WHITENING
        return [np.eye(_DISCRIMINANTS), whitened[:, -_COMPONENTS:]]


@dataclass(frozen=True)
class UnitDescriber(Describer):
    """For a model with no encoder. The parts are its features, and the posteriors of its units.

    names: by unit. Units with one name share one posterior.
    """

    model: "Recogniser"
    names: Mapping[str, str]

    def prepare(self, corpus: Corpus) -> FeatureSet:
        return self.model.prepare(corpus)

    def describe(self, features: FeatureSet) -> Iterator[Described]:
        labels = [self.names.get(unit, unit) for unit in self.model.names]
        merging = np.equal.outer(labels, sorted(set(labels))).astype(np.float32)
        for place, posteriorgram in enumerate(self.model.posteriorgrams(features)):
            frames, times, quiet = _rows(features, place)
            detail, units = (each[frames].mean(axis=0) for each in (features[place], posteriorgram))
            parts = detail, (units @ merging) ** _UNIT_POWER
            yield Described(features.pieces[place].utterance, times, quiet, parts, units[:, :0])

    def axes(self, parts: Sequence[np.ndarray]) -> list[np.ndarray]:
        return [np.diag(1 / (parts[0].std(axis=0) + 1e-6)), np.eye(parts[1].shape[1])]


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
