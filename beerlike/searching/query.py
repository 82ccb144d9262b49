"""A spoken query, and the rows of an index that stand for it."""

import os
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from beerlike.corpus.load import load_corpus
from beerlike.corpus.recordings_table import Row
from beerlike.corpus.records import Corpus, Recording, Utterance, Waveform
from beerlike.corpus.signal import RATE, read_signal
from beerlike.errors import BeerlikeError
from beerlike.formats.audio.stream import UnusableAudio
from beerlike.formats.tiers import NEARLY
from beerlike.searching.index import GAP, Index
from beerlike.storage.model_files import Stored

SHORTEST, LONGEST = 0.03, 30.0
# Features lose the mean of the sound around them. A word alone would lose its own mean, and with
# it much of what tells it from other words.
CONTEXT_SECONDS = 3.0


class Query(NamedTuple):
    """A word that lies from `start` to `end` seconds of an utterance, and the file that it is in.

    is_indexed: the utterance is one of the result's own. Otherwise it holds the word in enough
    sound to get the features that it would have in running speech.
    """

    path: Path
    utterance: Utterance
    start: float
    end: float
    is_indexed: bool


def read_query(
    path: Path, start: float, end: float | None, channel: int | None, rows: Sequence[Row]
) -> Query:
    """rows: the utterances to search. A query from one of them has its speaker and channel."""
    query, *others = load_corpus(path, channel=channel).utterances
    if others or not query.recording.has_sound:
        raise BeerlikeError(f"{path}: is not one sound file. Give a recording of the word.")
    if known := _holder(rows, path, start, channel):
        end = _checked_end(path, start, end, known.recording_duration)
        own = known.utterance
        if end <= own.start + known.duration + NEARLY:
            return Query(path, own, start - own.start, end - own.start, True)
        query = query._replace(speaker=own.speaker, recording=own.recording)
    try:
        signal = read_signal(query.recording)
    except UnusableAudio as cause:
        raise BeerlikeError(f"{path}: {cause}. Give a recording of the word.") from None
    end = _checked_end(path, start, end, len(signal) / RATE)
    offset = round(max(0, start - CONTEXT_SECONDS), 2)
    samples = signal[round(offset * RATE) : round((end + CONTEXT_SECONDS) * RATE)]
    if not np.ptp(samples):
        raise BeerlikeError(f"{path}: is silent there. Give a recording of the word.")
    if len(samples) < CONTEXT_SECONDS * RATE:
        samples = np.concatenate([samples, _borrowed_speech(rows, _level(samples))])
    recording = Recording(query.id, Waveform(samples[:, None], RATE))
    utterance = Utterance(query.id, query.speaker, recording)
    return Query(path, utterance, start - offset, end - offset, False)


def spoken_rows(query: Query, index: Index, folder: Path) -> np.ndarray:
    """(rows, dim): the word as the index of the result in `folder` would hold it.

    The pauses at its edges are left out.
    """
    if query.is_indexed:
        rows = index.rows_of(query.utterance.id)
        rows = rows[rows["time"] != GAP]
        times, quiet, vectors = rows["time"] / 1000, rows["quiet"], rows["vector"]
    else:
        times, quiet, vectors = _heard(query, index, folder)
    middles = times + index.step / 2
    speech = np.flatnonzero((middles >= query.start) & (middles < query.end) & ~quiet)
    if not len(speech):
        raise BeerlikeError(f"{query.path}: has no speech there. Check --start and --end.")
    return vectors[speech[0] : speech[-1] + 1]


def emphasis(rows: np.ndarray) -> np.ndarray:
    """(rows,): what each row of a spoken word counts for.

    The places where the sound changes tell most, or a long vowel would outweigh all the rest. The
    two ends tell least, since they are coloured by the words around.
    """
    padded = np.pad(rows.astype(np.float32), ((1, 1), (0, 0)), "edge")
    changes = ((padded[2:] - padded[:-2]) ** 2).sum(axis=1) + 1
    return changes * np.sin(np.linspace(0, np.pi, len(rows) + 2)[1:-1]) ** 0.5


def _heard(query: Query, index: Index, folder: Path) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The times, the pauses and the vectors of the query's utterance."""
    from beerlike.core.kernels.modes import plain_torch
    from beerlike.encoders.encoder import KIND, Encoder
    from beerlike.searching.describers import Describer, PhoneDescriber

    describer: Describer
    with plain_torch():
        if index.encoder:
            # The result's whole model takes longer to import than the rest of the search.
            encoder = Encoder.from_stored(Stored(KIND, index.encoder, {}))
            describer = PhoneDescriber(replace(encoder, is_brief=True))
        else:
            from beerlike.searching.indexing import describer_of

            describer, _ = describer_of(folder)
        features = describer.prepare(Corpus((query.utterance,), str(query.path)))
        if not features:
            cause = features.recordings[0].status
            raise BeerlikeError(f"{query.path}: {cause}. Give a recording of the word.")
        pieces = [
            (each.times, each.quiet, index.scaling(each.parts))
            for each in describer.describe(features)
        ]
    times, quiet, vectors = map(np.concatenate, zip(*pieces, strict=True))
    return times, quiet, vectors


def _checked_end(path: Path, start: float, end: float | None, duration: float) -> float:
    end = duration if end is None else min(end, duration)
    if not (start >= 0 and SHORTEST <= end - start <= LONGEST):
        raise BeerlikeError(
            f"{path}: cannot give a query from {start:g} to {end:g} s. It lasts {duration:.2f} s; "
            f"pick out {SHORTEST:g} to {LONGEST:g} s of it with --start and --end."
        )
    return end


def _holder(rows: Sequence[Row], path: Path, time: float, channel: int | None) -> Row | None:
    """The utterance that has this second of this file."""
    status = os.stat(path)
    for row in rows:
        recording = row.utterance.recording
        fits = (
            channel in (None, recording.channel) and 0 <= time - row.utterance.start < row.duration
        )
        if fits and recording.path and os.path.samestat(os.stat(recording.path), status):
            return row
    return None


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
