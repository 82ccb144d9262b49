"""A spoken query, set in enough sound to get the features it would have in running speech."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from beerlike.corpus.load import load_corpus
from beerlike.corpus.recordings_table import Row
from beerlike.corpus.records import Corpus, Recording, Utterance, Waveform
from beerlike.corpus.signal import RATE, read_signal
from beerlike.errors import BeerlikeError
from beerlike.formats.audio.stream import UnusableAudio
from beerlike.formats.segments import Alignment, label_at

SHORTEST, LONGEST = 0.03, 30.0
# Features lose the mean of the sound around them. A word alone would lose its own mean, and with
# it much of what tells it from other words.
CONTEXT_SECONDS = 3.0


class Query(NamedTuple):
    """corpus: one utterance, in which the word lies from `start` to `end` seconds."""

    corpus: Corpus
    start: float
    end: float


def read_query(
    path: Path,
    start: float,
    end: float | None,
    channel: int | None,
    rows: Sequence[Row],
    turns: Alignment,
) -> Query:
    """rows: the utterances to search. A query from one of them has its speaker and channel.

    turns: the voices that were found in them.
    """
    query, *others = load_corpus(path, channel=channel).utterances
    if others or not query.recording.has_sound:
        raise BeerlikeError(f"{path}: is not one sound file. Give a recording of the word.")
    known = next((row.utterance for row in rows if _holds(row, path, start)), None)
    if known and channel is None:
        own = turns.get(known.id)
        middle = (start if end is None else (start + end) / 2) - known.start
        query = query._replace(
            speaker=label_at(own, middle) if own else known.speaker, recording=known.recording
        )
    try:
        signal = read_signal(query.recording)
    except UnusableAudio as cause:
        raise BeerlikeError(f"{path}: {cause}. Give a recording of the word.") from None
    duration = len(signal) / RATE
    end = duration if end is None else min(end, duration)
    if not (start >= 0 and SHORTEST <= end - start <= LONGEST):
        raise BeerlikeError(
            f"{path}: cannot give a query from {start:g} to {end:g} s. It lasts {duration:.2f} s; "
            f"pick out {SHORTEST:g} to {LONGEST:g} s of it with --start and --end."
        )
    offset = round(max(0, start - CONTEXT_SECONDS), 2)
    samples = signal[round(offset * RATE) : round((end + CONTEXT_SECONDS) * RATE)]
    if not np.ptp(samples):
        raise BeerlikeError(f"{path}: is silent there. Give a recording of the word.")
    if not known and len(samples) < CONTEXT_SECONDS * RATE:
        samples = np.concatenate([samples, _borrowed_speech(rows, _level(samples))])
    recording = Recording(query.id, Waveform(samples[:, None], RATE))
    corpus = Corpus((Utterance(query.id, query.speaker, recording),), str(path))
    return Query(corpus, start - offset, end - offset)


def _holds(row: Row, path: Path, time: float) -> bool:
    own = row.utterance.recording.path
    inside = 0 <= time - row.utterance.start < row.duration
    return inside and own is not None and os.path.realpath(own) == os.path.realpath(path)


def _borrowed_speech(rows: Sequence[Row], level: float) -> np.ndarray:
    """A few seconds from the middle of a typical utterance, brought to `level`."""
    utterance = sorted(rows, key=lambda row: row.duration)[len(rows) // 2].utterance
    try:
        signal = read_signal(utterance.recording).of(utterance)
    except UnusableAudio:
        return np.empty(0, np.float32)
    reach = round(CONTEXT_SECONDS * RATE / 2)
    samples = signal[max(0, len(signal) // 2 - reach) : len(signal) // 2 + reach]
    return samples * np.float32(level / max(_level(samples), 1e-9))


def _level(samples: np.ndarray) -> float:
    """The amplitude of the loud stretches, whatever the share of pauses."""
    stretches = np.array_split(samples, max(1, len(samples) // 400))
    return float(np.quantile([stretch.std() for stretch in stretches], 0.9))
