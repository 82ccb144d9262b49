"""Where else is this word said? Subsequence DTW over a result's posteriorgrams."""

import heapq
import math
import os
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from beerlike.corpus.inventory import Row, corpus_of, read_recordings
from beerlike.corpus.load import load_corpus
from beerlike.corpus.records import Corpus, StoredMatrix
from beerlike.errors import BeerlikeError
from beerlike.features.feature_set import Piece
from beerlike.formats.segments import SILENCE
from beerlike.kernels.dtw import embed, frame_distances, subsequence_matches
from beerlike.pipelines.recogniser import Recogniser, load_model
from beerlike.progress import track

LONGEST_QUERY = 30.0
# The sound around a query gives its features a mean like that of the speech it is sought in.
CONTEXT_SECONDS = 2.0
# A hit may be this many times as long or as short as the query.
STRETCH = 2
POWER = 0.05


class Hit(NamedTuple):
    """Times are seconds in the utterance. score: from 0 to 1, where 1 is the query itself."""

    utterance: str
    start: float
    end: float
    score: float


def search(
    folder: Path | str,
    query: Path | str,
    *,
    start: float = 0.0,
    end: float | None = None,
    top: int = 10,
    channel: int | None = None,
    allow_commands: bool = False,
) -> list[Hit]:
    """The `top` stretches of a result's recordings that sound most like `query`, best first.

    start, end: the seconds of the query's file that hold the word. channel: of that file.
    """
    if top < 1:
        raise BeerlikeError(f"--top {top} asks for no hits. Give a number from 1.")
    if not 0 <= start < (math.inf if end is None else end) or end == math.inf:
        raise BeerlikeError(f"{query}: has no stretch from {start} to {end} s. Check the times.")
    rows = read_recordings(Path(folder), allow_commands=allow_commands)
    corpus = _searchable(rows, Path(folder))
    model = load_model(folder)
    sought = _query_frames(model, _query_corpus(Path(query), start, end, channel, rows), start, end)
    features = model.prepare(corpus)
    speech = zip(features.pieces, map(soften, model.posteriorgrams(features)), strict=True)
    return best_hits(
        soften(sought), track(speech, "searching", len(features)), features.frame_shift, top
    )


def soften(posteriorgram: np.ndarray) -> np.ndarray:
    """Frames for `best_hits`.

    Posteriors are nearly 0 or 1, so two frames of like units would be as far apart as any. A small
    power brings out the runners-up.
    """
    return embed(posteriorgram**POWER, "cosine")


def best_hits(
    query: np.ndarray, speech: Iterable[tuple[Piece, np.ndarray]], frame_shift: float, top: int
) -> list[Hit]:
    """The best matches that do not overlap. All frames have been through `embed`, for cosine."""
    hits = (
        Hit(
            piece.utterance,
            round((piece.first_frame + first) * frame_shift, 6),
            round((piece.first_frame + last + 1) * frame_shift, 6),
            max(0.0, 1 - 2 * cost),
        )
        for piece, frames in speech
        for first, last, cost in _matches(query, frames, top)
    )
    return heapq.nlargest(top, hits, key=lambda hit: hit.score)


def _matches(query: np.ndarray, frames: np.ndarray, top: int) -> Iterator[tuple[int, int, float]]:
    costs, firsts = subsequence_matches(frame_distances(query, frames, "cosine"))
    lasts = np.arange(len(costs))
    lengths = lasts - firsts + 1
    costs[(lengths * STRETCH < len(query)) | (lengths > STRETCH * len(query))] = np.inf
    for _ in range(top):
        last = int(costs.argmin())
        if costs[last] == np.inf:
            return
        yield int(firsts[last]), last, float(costs[last])
        costs[(firsts <= last) & (lasts >= firsts[last])] = np.inf


def _searchable(rows: Sequence[Row], folder: Path) -> Corpus:
    corpus = corpus_of(rows, folder)
    for utterance in corpus.utterances:
        if utterance.recording.source is None or isinstance(
            utterance.recording.source, StoredMatrix
        ):
            raise BeerlikeError(
                f"{folder}: the sound of '{utterance.id}' was not read from a sound file, so it "
                "cannot be searched. If it came from a command, add --allow-commands."
            )
    return corpus


def _query_corpus(
    path: Path, start: float, end: float | None, channel: int | None, rows: Sequence[Row]
) -> Corpus:
    """The query with its context. If the result knows its file, it keeps speaker and channel."""
    corpus = load_corpus(path, channel=channel)
    query = corpus.utterances[0]
    if len(corpus.utterances) > 1 or not query.recording.has_sound:
        raise BeerlikeError(f"{path}: is not one sound file. Give a recording of the word.")
    for row in rows:
        known = row.utterance
        holds_query = known.start <= start < known.start + row.duration
        if (
            holds_query
            and known.recording.path
            and os.path.realpath(known.recording.path) == os.path.realpath(path)
        ):
            query = query._replace(speaker=known.speaker)
            if channel is None:
                query = query._replace(recording=known.recording)
            break
    stop = None if end is None else end + CONTEXT_SECONDS
    return replace(
        corpus, utterances=(query._replace(start=max(0, start - CONTEXT_SECONDS), end=stop),)
    )


def _query_frames(model: Recogniser, corpus: Corpus, start: float, end: float | None) -> np.ndarray:
    """The posteriorgram between `start` and `end`, without the pauses at its edges."""
    features = model.prepare(corpus)
    ((_, frames),) = features.by_utterance(model.posteriorgrams(features))
    offset, shift = corpus.utterances[0].start, features.frame_shift
    frames = frames[
        round((start - offset) / shift) : None if end is None else round((end - offset) / shift)
    ]
    silent = np.array(model.names) == SILENCE
    speech = np.flatnonzero(frames[:, silent].sum(axis=1) < 0.5)
    if not len(speech):
        raise BeerlikeError(f"{corpus.origin}: has no speech there. Check --start and --end.")
    if (speech[-1] - speech[0]) * shift > LONGEST_QUERY:
        raise BeerlikeError(
            f"{corpus.origin}: a query may last {LONGEST_QUERY:g} s at most. "
            "Pick the word out with --start and --end."
        )
    return frames[speech[0] : speech[-1] + 1]
