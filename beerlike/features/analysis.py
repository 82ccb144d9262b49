"""Run a front end on one recording's utterances, through the cache.

Entries are keyed by the recording's bytes, so they are never stale and survive a move.
"""

from collections.abc import Iterator, Sequence
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

from beerlike.corpus.records import Recording, Utterance
from beerlike.corpus.signal import RATE, Signal, content_hash, decode_content, opened
from beerlike.features.analysers import Analyser
from beerlike.features.loudness import high_band_db, measure_loudness
from beerlike.formats.audio.stream import UnusableAudio
from beerlike.storage.cache import digest, entry_path, open_entry, write_entry
from beerlike.storage.spool import Spool

REVISION = 3
"""Part of every key: raise it with any change to decoding or to a front end's output."""

_NARROW_BAND_RATE = 12_000
_NARROW_BAND_DB = -55.0


class Facts(NamedTuple):
    """Durations are in seconds. original_rate and high_band_db tell narrow-band sound.

    range_db: from its quiet frames to its loud ones.
    """

    duration: float
    recording_duration: float
    damage: str | None = None
    original_rate: int = RATE
    high_band_db: float = 0.0
    range_db: float = 100.0

    @property
    def is_narrow_band(self) -> bool:
        return self.original_rate < _NARROW_BAND_RATE or self.high_band_db < _NARROW_BAND_DB


class Analysis(NamedTuple):
    """frames: (frames, dim). decibels and blank: as in Loudness; no decibels without sound."""

    frames: np.ndarray
    decibels: np.ndarray | None
    blank: np.ndarray
    facts: Facts


class Loss(NamedTuple):
    cause: str
    facts: Facts = Facts(0.0, 0.0)


def analyse_recording(
    recording: Recording,
    requests: Sequence[tuple[Utterance, Sequence[float]]],
    analyser: Analyser,
    companions: Sequence[Analyser] = (),
) -> Iterator[Analysis | Loss]:
    """For each utterance, its analysis at the first of its warps; the others are only cached.

    companions: of the same hop. Whatever has to be decoded is analysed for the cache by them too.
    """
    done = 0
    try:
        with opened(recording) as content:
            sound = content_hash(content), recording.channel
            whole = cache(lambda: decode_content(content, recording))
            for utterance, warps in requests:
                task = _task(analyser, warps, sound, utterance)
                stored = _load(task.paths[0]) if task.is_done else None
                others = (_task(each, [1.0], sound, utterance) for each in companions)
                due = (each for each in others if not each.is_done)
                yield stored or _analyse(whole(), utterance, [task, *due])
                done += 1
    except UnusableAudio as error:
        yield from [Loss(str(error))] * (len(requests) - done)


class _Task(NamedTuple):
    """paths: where the cache keeps each warp's analysis of an utterance, if it does."""

    analyser: Analyser
    warps: Sequence[float]
    paths: Sequence[Path]

    @property
    def is_done(self) -> bool:
        return bool(self.paths) and all(map(Path.exists, self.paths))


def _task(
    analyser: Analyser, warps: Sequence[float], sound: tuple[object, ...], utterance: Utterance
) -> _Task:
    identity = REVISION, analyser.key, *sound
    keys = [digest(identity, utterance.start, utterance.end, warp) for warp in warps]
    return _Task(analyser, warps, [entry_path("utterances", key) for key in keys if analyser.key])


def _analyse(whole: Signal, utterance: Utterance, tasks: Sequence[_Task]) -> Analysis | Loss:
    """Do all the tasks, and give the first one's first analysis."""
    hop = tasks[0].analyser.hop
    facts = Facts(0.0, len(whole) / RATE, None, whole.original_rate)
    try:
        signal = whole.of(utterance)
        facts = facts._replace(duration=len(signal) / RATE, damage=signal.damage)
        loudness = measure_loudness(signal, hop)
    except UnusableAudio as error:
        return Loss(str(error), facts)
    facts = facts._replace(
        range_db=loudness.range_db, high_band_db=high_band_db(signal, loudness.blank, hop)
    )
    # The first comes last, so that only its frames are held afterwards.
    for analyser, warps, paths in reversed(tasks):
        matrices = analyser.analyse(signal, loudness, warps)
        for path, matrix in zip(paths, matrices, strict=False):
            _save(path, Analysis(matrix, loudness.decibels, loudness.blank, facts))
    return Analysis(matrices[0], loudness.decibels, loudness.blank, facts)


def _save(path: Path, analysis: Analysis) -> None:
    blocks = (np.ravel(array).view(np.uint8).data for array in analysis[:3] if array is not None)
    write_entry(path, blocks, {"shape": analysis.frames.shape, "facts": analysis.facts})


def _load(path: Path) -> Analysis | None:
    entry = open_entry(path)
    if entry is None:
        return None
    file, description = entry
    spool, (count, dim) = Spool(file), description["shape"]
    frames = spool.read(0, (count, dim), np.float32)
    decibels = spool.read(frames.nbytes, (count, 2), np.float32)
    blank = spool.read(frames.nbytes + decibels.nbytes, count, bool)
    return Analysis(frames, decibels, blank, Facts(*description["facts"]))
