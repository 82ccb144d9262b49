"""Where else is this word said? Subsequence DTW over a result's posteriorgrams."""

import heapq
from bisect import bisect_right
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from beerlike.corpus.recordings_table import Row, absent_audio, read_recordings
from beerlike.corpus.records import Corpus
from beerlike.errors import BeerlikeError
from beerlike.features.feature_set import FeatureSet, Piece
from beerlike.formats.segments import SILENCE, Alignment
from beerlike.kernels.dtw import embed, frame_distances, subsequence_matches
from beerlike.kernels.modes import plain_torch
from beerlike.pipelines.query import Query, read_query
from beerlike.progress import log, track
from beerlike.results.names import is_named, read_names
from beerlike.results.tiers import read_tiers
from beerlike.results.voices import stored_corpus
from beerlike.systems.loading import load_model
from beerlike.systems.recogniser import Recogniser

# A hit may be this many times as long or as short as the query.
STRETCH = 2
POWER = 0.03
# A unit that is named spn also turns up, now and then, inside a real word.
MOST_UNWANTED = 0.25


class Hit(NamedTuple):
    """Times are seconds in the utterance. score: from 0 to 1, where 1 is the query itself."""

    utterance: str
    start: float
    end: float
    score: float


@plain_torch()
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
    rows = [row for row in read_recordings(Path(folder), allow_commands=allow_commands) if row.kept]
    corpus = _searchable(rows, Path(folder))
    spoken = read_query(Path(query), start, end, channel, rows, corpus.turns)
    model = load_model(folder)
    features = model.prepare(corpus)
    names, unwanted = read_names(Path(folder)), {}
    if is_named(Path(folder)):
        unwanted = names.unwanted(read_tiers(Path(folder)), rows)
    describer = Describer(model, features, names.units)
    speech = zip(features.pieces, describer.frames(features), strict=True)
    sought = _query_frames(describer, spoken)
    pieces = track(speech, "searching", len(features))
    hits = best_hits(sought, pieces, features.frame_shift, top, unwanted)
    if not hits:
        log.warning("no hits: the query is much longer than any utterance; see --start and --end")
    return hits


class Describer:
    """Gives frames the form in which they are compared: posteriors beside the model's features.

    The features, standardised over `corpus`, keep the detail that a hundred units cannot.
    names: by unit. Units with one name share one posterior.
    """

    def __init__(
        self, model: Recogniser, corpus: FeatureSet, names: Mapping[str, str] | None = None
    ) -> None:
        labels = [(names or {}).get(unit, unit) for unit in model.names]
        self._merging = np.equal.outer(labels, sorted(set(labels))) if names else None
        sample = np.concatenate(list(corpus[:: max(1, len(corpus) // 100)]))
        self.model, self.mean, self.deviation = (
            model,
            sample.mean(axis=0),
            sample.std(axis=0) + 1e-6,
        )

    def frames(self, features: FeatureSet) -> Iterator[np.ndarray]:
        for matrix, posteriorgram in zip(
            features, self.model.posteriorgrams(features), strict=True
        ):
            if self._merging is not None:
                posteriorgram = posteriorgram @ self._merging
            detail = embed((matrix - self.mean) / self.deviation, "cosine")
            yield np.hstack([soften(posteriorgram), detail]) * np.float32(0.5**0.5)


def soften(posteriorgram: np.ndarray) -> np.ndarray:
    """Unit vectors in which the runners-up count too.

    Posteriors are nearly 0 or 1, which would set frames of like units as far apart as any.
    """
    return embed(posteriorgram**POWER, "cosine")


def best_hits(
    query: np.ndarray,
    speech: Iterable[tuple[Piece, np.ndarray]],
    frame_shift: float,
    top: int,
    unwanted: Alignment | None = None,
) -> list[Hit]:
    """The best matches that do not overlap. Every frame is a unit vector.

    unwanted: stretches that may take up only a small share of a hit.
    """

    def barred(piece: Piece) -> np.ndarray:
        stretches = (unwanted or {}).get(piece.utterance, ())
        times = (piece.first_frame + np.arange(piece.frames) + 0.5) * frame_shift
        after = bisect_right(stretches, times[0], key=lambda stretch: stretch.end)
        before = bisect_right(stretches, times[-1], key=lambda stretch: stretch.start)
        edges = [edge for stretch in stretches[after:before] for edge in stretch[:2]]
        return np.searchsorted(edges, times, side="right") % 2 == 1

    hits = (
        Hit(
            piece.utterance,
            round((piece.first_frame + first) * frame_shift, 6),
            round((piece.first_frame + last + 1) * frame_shift, 6),
            max(0.0, 1 - 2 * cost),
        )
        for piece, frames in speech
        for first, last, cost in _matches(query, frames, barred(piece), top)
    )
    return heapq.nlargest(top, hits, key=lambda hit: hit.score)


def _matches(
    query: np.ndarray, frames: np.ndarray, barred: np.ndarray, top: int
) -> Iterator[tuple[int, int, float]]:
    costs, firsts = subsequence_matches(frame_distances(query, frames, "cosine"))
    lasts = np.arange(len(costs))
    lengths = lasts - firsts + 1
    costs[(lengths * STRETCH < len(query)) | (lengths > STRETCH * len(query))] = np.inf
    so_far = np.concatenate([[0], barred.cumsum()])
    costs[so_far[lasts + 1] - so_far[firsts.clip(0, lasts)] > MOST_UNWANTED * lengths] = np.inf
    for _ in range(top):
        last = int(costs.argmin())
        if costs[last] == np.inf:
            return
        yield int(firsts[last]), last, float(costs[last])
        costs[(firsts <= last) & (lasts >= firsts[last])] = np.inf


def _searchable(rows: Sequence[Row], folder: Path) -> Corpus:
    """The recordings that are still there."""
    recordings = {row.utterance.recording for row in rows}
    at_hand = {each for each in recordings if each.source is not None and not each.is_gone}
    present = [row for row in rows if row.utterance.recording in at_hand]
    if not present:
        raise BeerlikeError(f"{folder}: cannot be searched: {absent_audio(rows)}.")
    corpus = stored_corpus(folder, present)
    if not corpus.has_sound:
        raise BeerlikeError(f"{folder}: was made from features, and only sound can be searched.")
    if len(present) < len(rows):
        log.warning("%s: is searched only in part: %s", folder, absent_audio(rows))
    return corpus


def _query_frames(describer: Describer, query: Query) -> np.ndarray:
    """The word's frames, without the pauses at its edges."""
    features = describer.model.prepare(query.corpus)
    first, last = (round(time / features.frame_shift) for time in (query.start, query.end))
    ((_, frames),) = features.by_utterance(describer.frames(features))
    speech = [
        segment
        for segments in describer.model.transcribe(features).values()
        for segment in segments
        if segment.label != SILENCE and segment.end > query.start and segment.start < query.end
    ]
    if speech:
        first = max(first, round(speech[0].start / features.frame_shift))
        last = min(last, round(speech[-1].end / features.frame_shift))
    if not speech or first >= last:
        raise BeerlikeError(f"{query.corpus.origin}: has no speech there. Check --start and --end.")
    return frames[first:last]
