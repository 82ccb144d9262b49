"""Find speech in another language, by which sounds follow which.

Each pair of sounds is scored by how much likelier it is in the language than in languages at large
(phone recognition followed by language modelling: Zissman 1996). Voice and microphone change that
little, since the phone network has heard thousands of them.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple, Self

import numpy as np

from beerlike.encoders.encoder import SHIPPED
from beerlike.formats.segments import FOREIGN, Segment
from beerlike.other.sounds import Sounds
from beerlike.storage.model_files import MODEL, read_model

_FEWEST_PAIRS = 600  # About a minute and a half of speech.
_PRIOR_PAIRS = 300
_FOLDS = 4
_FOREIGN_SCORE = -0.3  # The mean of another language, over the language's own.
# In nats: to mark a stretch at all, and to begin or end it where there is no pause.
_STRETCH_COST, _SPLIT_COST = 8.0, 5.0
_PAUSE_SECONDS, _MOST_TAKEN_SECONDS = 0.2, 2.5


class Pairs(NamedTuple):
    """Sounds that follow each other with no pause. places: (pairs,), of the second of each.

    first, second: (pairs, PHONES), their chances, sharpened.
    """

    places: np.ndarray
    first: np.ndarray
    second: np.ndarray

    @classmethod
    def of(cls, sounds: Sounds, wanted: np.ndarray | None = None) -> Self:
        """wanted: (sounds,) bool, those that may end a pair."""
        places = 1 + np.flatnonzero(sounds.times[1:, 0] == sounds.times[:-1, 1])
        places = places if wanted is None else places[wanted[places]]
        sharp = sounds.chances**2
        sharp /= sharp.sum(axis=1, keepdims=True)
        return cls(places, sharp[places - 1], sharp[places])

    def scores(self, weights: np.ndarray) -> np.ndarray:
        """(pairs,): the expectation of (PHONES, PHONES) weights."""
        return np.vecdot(self.first @ weights, self.second)


@dataclass(frozen=True, eq=False)
class Phonotactics:
    """evidence: (PHONES, PHONES), the nats for another language that each pair of sounds gives."""

    evidence: np.ndarray

    @classmethod
    def learn(cls, speech: Sequence[Pairs], parting: float) -> Self:
        """Too little speech, or speech that is like any language, gives no evidence at all.

        parting: the share of the language's usual score under which speech is taken for foreign.
        """
        if sum(len(each.places) for each in speech) < _FEWEST_PAIRS:
            return cls(np.zeros_like(_at_large()))
        folds = [np.array_split(np.concatenate(part), _FOLDS) for part in zip(*speech, strict=True)]
        parts = [Pairs(*each) for each in zip(*folds, strict=True)]
        counts = [each.first.T @ each.second for each in parts]
        total = np.sum(counts, axis=0)
        # Each part is scored by the others, as speech that is still to come will be.
        unseen = [a.scores(_log_ratios(total - b)) for a, b in zip(parts, counts, strict=True)]
        usual, variance = max(np.concatenate(unseen).mean(), 0), np.concatenate(unseen).var()
        # The log-likelihood ratio of two normal distributions of scores.
        slope = (1 - _FOREIGN_SCORE) * usual / variance
        return cls((slope * (parting * usual - _log_ratios(total))).astype(np.float32))

    def find(self, sounds: Sounds, duration: float, barred: np.ndarray) -> list[Segment]:
        """An utterance's foreign stretches. barred: (sounds,) bool, those that none may hold."""
        pairs, gains = Pairs.of(sounds), np.zeros(len(sounds.times))
        gains[pairs.places] = pairs.scores(self.evidence)
        if gains.clip(0).sum() < _STRETCH_COST:
            return []
        gains[barred] = -np.inf
        ends, starts = np.append(0, sounds.times[:, 1]), np.append(sounds.times[:, 0], duration)
        pauses = starts - ends
        costs = _STRETCH_COST / 2 + _SPLIT_COST * (pauses < _PAUSE_SECONDS)
        costs[[0, -1]] = _STRETCH_COST / 2
        # A stretch takes in the pauses beside it, but for what may belong to their other sides.
        taken = np.maximum(pauses / 2, pauses - _PAUSE_SECONDS).clip(0, _MOST_TAKEN_SECONDS)
        firsts, lasts = (starts - taken).round(2).tolist(), (ends + taken).round(2).tolist()
        return [
            Segment(firsts[start], lasts[stop], FOREIGN)
            for start, stop in best_stretches(gains.tolist(), costs.tolist())
        ]


def best_stretches(gains: Sequence[float], costs: Sequence[float]) -> list[tuple[int, int]]:
    """The [start, stop) that hold the most gain, less the cost of each edge.

    costs: of an edge before each gain, and after the last.
    """
    outside, inside, start = 0.0, -np.inf, 0
    # The best stretches that have ended, last first, as nested pairs; and those before `start`.
    ended: tuple = ()
    earlier: tuple = ()
    for place, (gain, cost) in enumerate(zip([*gains, 0.0], costs, strict=True)):
        if inside - cost > outside:
            outside, ended = inside - cost, ((start, place), earlier)
        elif outside - cost > inside:
            inside, start, earlier = outside - cost, place, ended
        inside += gain
    found = []
    while ended:
        last, ended = ended
        found.append(last)
    return found[::-1]


def _log_ratios(counts: np.ndarray) -> np.ndarray:
    return np.log((counts / _at_large() + _PRIOR_PAIRS) / (counts.sum() + _PRIOR_PAIRS))


@cache
def _at_large() -> np.ndarray:
    """The share of each pair in many languages."""
    return read_model(SHIPPED / "sound-pairs", MODEL).arrays["shares"]
