"""Run a front end on one recording's utterances, through the cache.

Entries are keyed by the recording's bytes, so they are never stale and survive a move.
"""

from collections.abc import Iterator, Sequence
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

from beerlike.corpus.records import Recording, Utterance
from beerlike.corpus.signal import RATE, Signal, content_hash, decode, opened
from beerlike.features.analysers import Analyser
from beerlike.features.loudness import high_band_db, measure_loudness
from beerlike.formats.audio.stream import UnusableAudio
from beerlike.formats.cache import digest, entry_path, open_entry, write_entry
from beerlike.formats.spool import Spool

REVISION = 2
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
) -> Iterator[Analysis | Loss]:
    """For each utterance, its analysis at the first of its warps; the others are only cached."""
    done = 0
    try:
        with opened(recording) as content:
            identity = REVISION, analyser.key, content_hash(content), recording.channel
            whole = cache(lambda: decode(content, recording))
            for utterance, warps in requests:
                keys = [digest(identity, utterance.start, utterance.end, warp) for warp in warps]
                paths = [entry_path("utterances", key) for key in keys if analyser.key]
                stored = _load(paths[0]) if paths and all(map(Path.exists, paths)) else None
                yield stored or _analyse(whole(), utterance, warps, analyser, paths)
                done += 1
    except UnusableAudio as error:
        yield from [Loss(str(error))] * (len(requests) - done)


def _analyse(
    whole: Signal,
    utterance: Utterance,
    warps: Sequence[float],
    analyser: Analyser,
    paths: Sequence[Path],
) -> Analysis | Loss:
    facts = Facts(0.0, len(whole) / RATE, None, whole.original_rate)
    try:
        signal = whole.of(utterance)
        facts = facts._replace(duration=len(signal) / RATE, damage=signal.damage)
        loudness = measure_loudness(signal, analyser.hop)
    except UnusableAudio as error:
        return Loss(str(error), facts)
    facts = facts._replace(
        range_db=loudness.range_db, high_band_db=high_band_db(signal, loudness.blank, analyser.hop)
    )
    matrices = analyser.analyse(signal, loudness, warps)
    for path, matrix in zip(paths, matrices, strict=False):
        arrays = (
            np.ascontiguousarray(each) for each in (matrix, loudness.decibels, loudness.blank)
        )
        blocks = (array.reshape(-1).view(np.uint8).data for array in arrays)
        write_entry(path, blocks, {"shape": matrix.shape, "facts": facts})
    return Analysis(matrices[0], loudness.decibels, loudness.blank, facts)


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
