"""From a corpus to its features: decode in parallel, through the cache."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from beerlike.corpus.recordings_table import Row, review
from beerlike.corpus.records import UNKNOWN_SPEAKER, Corpus, Recording, Utterance
from beerlike.corpus.signal import RATE
from beerlike.errors import BeerlikeError
from beerlike.features.analysers import Analyser, MelAnalyser
from beerlike.features.analysis import REVISION, Analysis, Loss, analyse_recording
from beerlike.features.cutting import voice_of
from beerlike.features.doubts import matrix_doubts
from beerlike.features.feature_set import FeatureSet
from beerlike.features.finishing import finish_pieces
from beerlike.features.matrices import read_ready_made
from beerlike.features.normalisation import moments, normaliser
from beerlike.features.settings import FeatureSettings
from beerlike.features.store import Store, speaker_of, store_path
from beerlike.formats.segments import Alignment
from beerlike.progress import log, track
from beerlike.storage.spool import Spool
from beerlike.threads import one_blas_thread, ordered_map

WARP_RANGE = (0.7, 1.4)
_AS_THEY_ARE = FeatureSettings(deltas=0, normalise="none")
_wanted: ContextVar[Sequence[Analyser]] = ContextVar("wanted", default=())


def extract_features(
    corpus: Corpus,
    settings: FeatureSettings | None = None,
    *,
    front_end: Callable[[Any], Any] | Analyser | None = None,
    warps: Mapping[str, float] | None = None,
    cut: bool = True,
) -> FeatureSet:
    """Features of every usable utterance. Others are named; over a fifth lost is an error.

    front_end: replaces `settings.kind`. It is an Analyser, which `kind: ssl` needs, or a callable
    that takes a (1, samples) tensor at 16 kHz and is not cached.
    warps: a VTLN factor by speaker, 1 for any not named.
    cut: split long utterances at pauses, and leave out long pauses and digital silence.
    """
    features = _extract(corpus, settings or FeatureSettings(), front_end, warps or {}, cut)
    review_features(features, corpus.origin)
    return features


def review_features(features: FeatureSet, origin: str) -> None:
    """Warn of all that is doubtful in the input, and stop if too much of it is lost."""
    for doubt in features.doubts:
        log.warning("%s: %s", origin, doubt)
    review(features.recordings, origin)


def unreviewed_features(
    corpus: Corpus,
    settings: FeatureSettings | None = None,
    *,
    front_end: Callable[[Any], Any] | Analyser | None = None,
    cut: bool = True,
) -> FeatureSet:
    """`extract_features` with no warnings, however many utterances are lost."""
    return _extract(corpus, settings or FeatureSettings(), front_end, {}, cut)


def extract_pitch(corpus: Corpus) -> FeatureSet:
    """(frames, 1) for the pieces that MFCCs have: the pitch in Hz, or 0 where the voice is off."""
    return _analysed(corpus, _AS_THEY_ARE, _pitch_analyser(), {}, True)


@contextmanager
def decoding_once(settings: Iterable[FeatureSettings], *, pitch: bool = False) -> Iterator[None]:
    """Say which features a job will ask for. Inside the block, whichever extraction first decodes
    an utterance also leaves their filter banks, and its pitch if wanted, in the cache."""
    wanted: list[Analyser] = [MelAnalyser(each) for each in settings if each.kind != "ssl"]
    if pitch:
        wanted.append(_pitch_analyser())
    token = _wanted.set(list({each.key: each for each in wanted}.values()))
    try:
        yield
    finally:
        _wanted.reset(token)


def _pitch_analyser() -> Analyser:
    from beerlike.features.pitch import PitchAnalyser  # It brings numba.

    return PitchAnalyser()


def _companions(analyser: Analyser | None) -> list[Analyser]:
    if analyser is None:
        return []
    return [each for each in _wanted.get() if each.hop == analyser.hop and each.key != analyser.key]


def inspect_corpus(corpus: Corpus, settings: FeatureSettings | None = None) -> Sequence[Row]:
    """What becomes of each utterance, however many are lost. The work is cached for later."""
    return unreviewed_features(corpus, settings).recordings


def extract_warped(
    corpus: Corpus, settings: FeatureSettings, factors: Sequence[float], *, cut: bool = True
) -> list[FeatureSet]:
    """Features with every speaker warped by each factor in turn, decoding the sound only once.

    The sets have the same pieces. Each costs disk space, so give a sample of a large corpus.
    """
    speakers = {each.speaker for each in corpus.utterances}
    speakers |= {each.recording.id for each in corpus.utterances}
    speakers |= {turn.label for turns in corpus.turns.values() for turn in turns}
    sets = [
        _extract(corpus, settings, None, dict.fromkeys(speakers, factor), cut, factors[at + 1 :])
        for at, factor in enumerate(factors)
    ]
    review(sets[0].recordings, corpus.origin)
    return sets


def _extract(
    corpus: Corpus,
    settings: FeatureSettings,
    function: Callable[[Any], Any] | Analyser | None,
    warps: Mapping[str, float],
    cut: bool,
    later_warps: Sequence[float] = (),
) -> FeatureSet:
    if not corpus.utterances:
        raise BeerlikeError(f"{corpus.origin}: no utterances were chosen from it.")
    if corpus.apart and settings.normalise == "speaker":
        alone = (each._replace(speaker=each.recording.id) for each in corpus.utterances)
        corpus = replace(corpus, utterances=tuple(alone))
    warps = {speaker: float(warp) for speaker, warp in warps.items()}
    analyser = _analyser(corpus, settings, function)
    _check_warps([*warps.values(), *later_warps], analyser)
    if analyser is None and not settings.process_matrices:
        settings = _AS_THEY_ARE
    return _analysed(corpus, settings, analyser, warps, cut, later_warps)


def _analysed(
    corpus: Corpus,
    settings: FeatureSettings,
    analyser: Analyser | None,
    warps: Mapping[str, float],
    cut: bool,
    later_warps: Sequence[float] = (),
) -> FeatureSet:
    frame_shift = analyser.hop / RATE if analyser else corpus.frame_shift
    path = None
    if analyser and analyser.key:
        path = store_path(corpus, (REVISION, analyser.key, settings.model_dump(), warps, cut))
    store = Store.load(path) if path else None
    if store is None:
        job = _Job(analyser, settings, frame_shift, warps, later_warps, cut, corpus.turns, Spool())
        store = job.run(corpus)
        if path:
            store.save(path)
    return store.feature_set(corpus, frame_shift)


def _analyser(
    corpus: Corpus, settings: FeatureSettings, function: Callable[[Any], Any] | Analyser | None
) -> Analyser | None:
    if not corpus.has_sound:
        if function is not None:
            raise BeerlikeError(f"{corpus.origin}: holds features, and a front end needs sound.")
        return None
    if isinstance(function, Analyser):
        return function
    if function is not None:
        from beerlike.features.external import callable_analyser

        return callable_analyser(function)
    assert settings.kind != "ssl", "encoders.layer_features gives the front end of this kind"
    return MelAnalyser(settings)


def _check_warps(warps: Sequence[float], analyser: Analyser | None) -> None:
    for warp in warps:
        if not WARP_RANGE[0] <= warp <= WARP_RANGE[1]:
            raise BeerlikeError(f"a warp factor of {warp} is outside the range {WARP_RANGE}.")
        if warp != 1 and not isinstance(analyser, MelAnalyser):
            raise BeerlikeError("VTLN needs audio, and features of kind mfcc, fbank or plp.")


class _Finished(NamedTuple):
    """outcome: as in Store. totals: the moments of its frames by speaker, to normalise with.

    extremes: (2, dim), of each column of features that we did not make.
    """

    utterance: Utterance
    outcome: tuple[Any, ...]
    dim: int = 0
    totals: Mapping[str, np.ndarray] = {}
    extremes: np.ndarray | None = None


@dataclass(frozen=True)
class _Job:
    """Workers append to `spool` as they go, so none holds more than a piece of its output."""

    analyser: Analyser | None
    settings: FeatureSettings
    frame_shift: float
    warps: Mapping[str, float]
    later_warps: Sequence[float]
    cut: bool
    turns: Alignment
    spool: Spool

    def run(self, corpus: Corpus) -> Store:
        store = Store(self.spool)
        totals: dict[str, Any] = {}
        ranges = {}
        groups, work = corpus.by_recording(), partial(self._recording, _companions(self.analyser))
        # The recordings are the parallel work; threads inside BLAS would only fight with them.
        with one_blas_thread():
            results = ordered_map(lambda group: work(*group), groups.items())
            for finished in track(results, "features", len(groups)):
                for utterance, outcome, dim, own_totals, extremes in finished:
                    store.outcomes[utterance.id] = outcome
                    store.dim = store.dim or dim
                    if dim not in (0, store.dim):
                        raise BeerlikeError(
                            f"{corpus.origin}: '{utterance.id}' has {dim} dimensions, and those "
                            f"before it {store.dim}. Give matrices of one kind, a row a frame."
                        )
                    if extremes is not None:
                        ranges[utterance.id] = extremes
                    for speaker, total in own_totals.items():
                        totals[speaker] = totals.get(speaker, 0) + total
        for speaker, total in totals.items():
            store.normalisers[speaker] = normaliser(total, variance=self.settings.variance).tolist()
        store.doubts = list(matrix_doubts(ranges, corpus.origin)) if ranges else []
        return store

    def _recording(
        self, companions: Sequence[Analyser], recording: Recording, utterances: list[Utterance]
    ) -> list[_Finished]:
        if self.analyser is None:
            ready = read_ready_made(recording.source, self.frame_shift)
            return [self._finish(utterance, ready) for utterance in utterances]
        later = [float(warp) for warp in self.later_warps]
        requests = [(each, [self._warp(each), *later]) for each in utterances]
        analyses = analyse_recording(recording, requests, self.analyser, companions)
        return [self._finish(*pair) for pair in zip(utterances, analyses, strict=True)]

    def _warp(self, utterance: Utterance) -> float:
        # An utterance is analysed whole, so it takes the warp of the voice that says most in it.
        if self.warps and (turns := self.turns.get(utterance.id)):
            seconds: dict[str, float] = defaultdict(float)
            for turn in turns:
                seconds[turn.label] += turn.end - turn.start
            return self.warps.get(max(seconds, key=lambda voice: seconds[voice]), 1.0)
        own = utterance.speaker == UNKNOWN_SPEAKER and utterance.recording.id in self.warps
        return self.warps.get(utterance.recording.id if own else utterance.speaker, 1.0)

    def _finish(self, utterance: Utterance, analysis: Analysis | Loss) -> _Finished:
        if isinstance(analysis, Loss):
            return _Finished(utterance, (analysis.cause, analysis.facts, []))
        statics: Callable[[np.ndarray], np.ndarray] = np.asarray
        if self.analyser:
            statics = partial(self.analyser.finish, warp=self._warp(utterance))
        places, totals = [], defaultdict(list)
        turns, shift = self.turns.get(utterance.id, ()), self.frame_shift
        pieces = finish_pieces(
            analysis, statics, self.settings, shift, cutting=self.cut, turns=turns
        )
        for first, matrix, flags in pieces:
            record = np.concatenate([np.ravel(matrix).view(np.uint8), flags])
            places.append((first, len(matrix), self.spool.append(record)))
            if self.settings.normalise == "speaker":
                voice = voice_of(first, first + len(matrix), turns, shift)
                speaker = voice or speaker_of(utterance, analysis.facts)
                totals[speaker].append(moments(matrix, flags, self.settings))
        summed = {speaker: np.sum(each, axis=0) for speaker, each in totals.items()}
        extremes = None
        if not (self.analyser and self.analyser.key):
            extremes = np.stack([analysis.frames.min(axis=0), analysis.frames.max(axis=0)])
        outcome = None, analysis.facts, sorted(places)
        return _Finished(utterance, outcome, matrix.shape[1], summed, extremes)
