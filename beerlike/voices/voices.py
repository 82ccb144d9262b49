"""Who speaks when, in speech whose speakers nobody has named."""

import itertools
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from pydantic import Field

from beerlike.corpus.records import UNKNOWN_SPEAKER, Corpus
from beerlike.features.cepstra import mfcc
from beerlike.features.extract import unreviewed_features
from beerlike.features.feature_set import FeatureSet
from beerlike.features.sampling import random_pieces
from beerlike.features.settings import FeatureSettings
from beerlike.formats.segments import Alignment, Segment
from beerlike.progress import log, track
from beerlike.settings import Section
from beerlike.storage.model_files import Stored
from beerlike.threads import one_blas_thread
from beerlike.voices.gaussians import Gaussians, moments_of, pooled
from beerlike.voices.grouping import UNKNOWN, group_by_voice

# The bands that the thresholds were chosen on, and that plain MFCCs share in the cache.
ENERGIES = FeatureSettings(kind="fbank", deltas=0, normalise="none")
_CEPSTRA = 20
_SAMPLE_FRAMES = 600_000
_KEPT_STRETCHES = 150

# Speech is what lies near the loudest sound around it, below 1.5 kHz, and is not steady.
_LOW_BINS, _RANGE_DB, _STEADY_DB = 9, 22.0, 3.0
# All in frames of 10 ms.
_AROUND, _PAUSE, _SHORTEST_RUN, _SHORTEST_STRETCH, _STRETCH, _STEP = 100, 30, 10, 40, 130, 20
# What a change of voice costs, in nats.
_CHANGE_IN_PAUSE, _CHANGE_IN_SPEECH = 40.0, 150.0


class VoicesSettings(Section):
    """The voices of speech whose speakers the input does not name."""

    find: bool = True
    """Find them, adapt to them and write speakers.ctm."""
    count: int | None = Field(None, ge=1, le=64)
    """How many there are, if you know; null finds that too."""


@dataclass(frozen=True, eq=False)
class Voices:
    """The voices that a model has met, each kept as some stretches of its speech.

    stretches: their moments, as in `models.voices`. owners: (stretches,), places in `ids`.
    learnt_from: the fingerprint of the corpus in which the first voices were found.
    """

    ids: tuple[str, ...] = ()
    stretches: np.ndarray = field(default_factory=lambda: np.empty((0, *[_CEPSTRA + 1] * 2)))
    owners: np.ndarray = field(default_factory=lambda: np.empty(0, np.int64))
    learnt_from: str = ""

    def meet(
        self, corpus: Corpus, *, count: int | None = None, taken: Collection[str] = ()
    ) -> tuple[Self, Corpus]:
        """These voices with any new ones of `corpus`, and `corpus` with the turns that it lacked.

        count: how many voices there are. taken: ids that a new voice must not get.
        """
        unnamed = [
            each.id
            for each in corpus.utterances
            if each.speaker == UNKNOWN_SPEAKER and each.id not in corpus.turns
        ]
        if not (unnamed and corpus.has_sound):
            return self, corpus
        energies = unreviewed_features(corpus.subset(unnamed), ENERGIES)
        if not len(energies):
            return self, corpus
        taken = {*taken, *(each.speaker for each in corpus.utterances)}
        with one_blas_thread():
            voices = heard = self
            if (fingerprint := corpus.fingerprint()) != self.learnt_from:
                voices, heard = self.learn(energies, count, taken)
            if not self.ids:
                voices = replace(voices, learnt_from=fingerprint)
            return voices, replace(corpus, turns=corpus.turns | heard.turns(energies))

    def learn(
        self, energies: FeatureSet, count: int | None = None, taken: Collection[str] = ()
    ) -> tuple[Self, Self]:
        """These voices with the new ones; and the same, as all of them sound in `energies`."""
        rng = np.random.default_rng(0)
        new = _stretches(random_pieces(energies, rng, _SAMPLE_FRAMES))
        if not len(new):
            return self, self
        stretches = np.concatenate([self.stretches, new])
        known = np.concatenate([self.owners, np.full(len(new), UNKNOWN)])
        labels = group_by_voice(stretches, known, count)
        # New voices are numbered by how much they say.
        old, frames = len(self.ids), np.bincount(labels, stretches[:, 0, 0])
        frames[:old] = np.inf
        labels = np.argsort(np.argsort(-frames, kind="stable"))[labels]
        ids = (*self.ids, *itertools.islice(_free_ids({*taken, *self.ids}), len(frames) - old))

        def with_some_of(voices: range) -> dict[str, Any]:
            chosen = [np.arange(len(self.owners))]
            for voice in voices:
                own = np.flatnonzero((labels == voice) & (known == UNKNOWN))
                chosen.append(np.sort(rng.permutation(own)[:_KEPT_STRETCHES]))
            places = np.concatenate(chosen)
            return {"ids": ids, "stretches": stretches[places], "owners": labels[places]}

        kept = replace(self, **with_some_of(range(old, len(ids))))
        return kept, replace(self, **with_some_of(range(len(ids)))) if old else kept

    def turns(self, energies: FeatureSet) -> Alignment:
        """The turns that cover each utterance. A pause is shared between the voices around it."""
        if not self.ids:
            return {}
        weights = Gaussians.fit(pooled(self.stretches, self.owners)).weights()
        durations = {row.id: round(row.duration, 6) for row in energies.recordings}
        places = track(range(len(energies)), "finding voices", len(energies))
        turns = {}
        for name, own in itertools.groupby(places, lambda place: energies.pieces[place].utterance):
            spans, fits = [], []
            for place in own:
                cepstra, steps = _speech(energies, place, _STEP, _SHORTEST_RUN)
                first = energies.pieces[place].first_frame
                spans += [(first + step[0], first + step[-1] + 1) for step in steps]
                fits += [moments_of(cepstra[step]).ravel() @ weights for step in steps]
            changes = _changes(spans, fits)
            times = [round(frame * energies.frame_shift, 6) for frame, _ in changes]
            edges = zip(times, [*times[1:], durations[name]], changes, strict=True)
            turns[name] = [Segment(start, end, self.ids[voice]) for start, end, (_, voice) in edges]
        return turns

    def stored(self) -> Stored:
        description = {"ids": list(self.ids), "learnt_from": self.learnt_from}
        arrays = {"stretches": self.stretches.astype(np.float32), "owners": self.owners}
        return Stored("voices", description, arrays)

    @classmethod
    def from_stored(cls, stored: Stored) -> Self:
        ids = tuple(map(str, stored.description["ids"]))
        owners = stored.arrays["owners"].astype(np.int64)
        stretches = stored.arrays["stretches"].astype(np.float64)
        shape = len(owners), _CEPSTRA + 1, _CEPSTRA + 1
        if stretches.shape != shape or set(owners.tolist()) != set(range(len(ids))):
            raise ValueError("its voices do not fit their arrays")
        return cls(ids, stretches, owners, str(stored.description["learnt_from"]))


def find_voices(
    corpus: Corpus, settings: VoicesSettings, known: Voices | None = None
) -> tuple[Voices | None, Corpus]:
    """The voices that a new model starts with, and `corpus` with who speaks when.

    known: those of an earlier model, which keep their ids.
    """
    if not settings.find:
        return None, corpus
    voices, corpus = (known or Voices()).meet(corpus, count=settings.count)
    if voices.ids:
        log.info("voices found where the input names no speaker: %d", len(voices.ids))
    return voices, corpus


def _free_ids(taken: Collection[str]) -> Iterator[str]:
    return (name for name in map("v{}".format, itertools.count(1)) if name not in taken)


def _stretches(energies: FeatureSet) -> np.ndarray:
    """The moments of every stretch of speech, rounded as they will be when stored."""
    moments = []
    for place in range(len(energies)):
        cepstra, stretches = _speech(energies, place, _STRETCH, _SHORTEST_STRETCH)
        moments += [moments_of(cepstra[stretch]).astype(np.float32) for stretch in stretches]
    return np.array(moments, np.float64)


def _speech(
    energies: FeatureSet, place: int, length: int, shortest: int
) -> tuple[np.ndarray, list[np.ndarray]]:
    """A piece's cepstra, and its frames of speech in parts of about `length` that span no pause."""
    frames = energies[place]
    decibels = 10 * np.log10(np.exp(frames[:, :_LOW_BINS]).sum(axis=1))
    around = sliding_window_view(np.pad(decibels, _AROUND, "edge"), 2 * _AROUND + 1)
    loud = decibels > around.max(axis=1) - _RANGE_DB
    speech = np.flatnonzero(loud & ~energies.pauses(place) & ~energies.blank(place))
    parts = []
    for run in np.split(speech, np.flatnonzero(np.diff(speech) > _PAUSE) + 1):
        if len(run) < shortest:
            continue
        for stretch in _cut(run, _STRETCH):
            if decibels[max(0, stretch[0] - 10) : stretch[-1] + 10].std() > _STEADY_DB:
                parts += _cut(stretch, length)
    # The zeroth cepstrum is only how near the microphone is.
    return mfcc(frames, _CEPSTRA + 1)[:, 1:], parts


def _cut(frames: np.ndarray, length: int) -> list[np.ndarray]:
    return np.array_split(frames, max(1, round(len(frames) / length)))


def _changes(spans: Sequence[tuple[int, int]], fits: Sequence[np.ndarray]) -> list[tuple[int, int]]:
    """The frame at which each turn starts, and its voice, by Viterbi over the steps of speech.

    spans: each step's frames. fits: (voices,) log-likelihoods for each step.
    """
    if not spans:
        return [(0, 0)]
    best, choices = fits[0], []
    for (_, stop), (start, _), fit in zip(spans, spans[1:], fits[1:], strict=False):
        changed = best.max() - (_CHANGE_IN_PAUSE if start - stop >= _PAUSE else _CHANGE_IN_SPEECH)
        choices.append((best < changed, int(best.argmax()), int(start + stop) // 2))
        best = np.maximum(best, changed) + fit
    voice, changes = int(best.argmax()), []
    for takes_over, leader, frame in reversed(choices):
        if takes_over[voice]:
            changes.append((frame, voice))
            voice = leader
    return [(0, voice), *reversed(changes)]
