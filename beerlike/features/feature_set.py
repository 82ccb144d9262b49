"""A corpus's features, read a piece at a time, and the way back from frames to seconds."""

import operator
from bisect import bisect_left, bisect_right
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import groupby
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from beerlike.choices import SILENCE
from beerlike.corpus.arrays import as_array
from beerlike.corpus.recordings_table import OK, Row
from beerlike.corpus.records import UNKNOWN_SPEAKER, Recording, Utterance
from beerlike.errors import BeerlikeError
from beerlike.formats.segments import Alignment, Segment, outside
from beerlike.storage.spool import Spool
from beerlike.threads import ordered_map

PAUSE, BLANK, HUSH = 1, 2, 4

_LEAST_LEFT_SECONDS = 0.3

LabelStart: TypeAlias = tuple[int, str, float | None]
"""A label's first frame in its piece, the label, and its confidence."""


class Piece(NamedTuple):
    """A whole utterance, or part of one; `first_frame` counts from the utterance's start."""

    utterance: str
    speaker: str
    first_frame: int
    frames: int


@dataclass(frozen=True, eq=False, repr=False)
class FeatureSet(Sequence[np.ndarray]):
    """A sequence of (frames, dim) float32 arrays, one a piece, that any thread may read.

    Frame k of an utterance stands for [k, k + 1) x `frame_shift` seconds. An utterance's pieces
    are adjacent and in order. recordings: a row an utterance, those left out included.
    narrow_band: most of the sound has nothing above 4 kHz. doubts: warnings about the input.
    """

    pieces: Sequence[Piece]
    frame_shift: float
    recordings: Sequence[Row]
    narrow_band: bool
    read_matrix: Callable[[int], np.ndarray]
    read_flags: Callable[[int], np.ndarray]
    doubts: Sequence[str] = ()

    @classmethod
    def from_arrays(
        cls,
        matrices: Mapping[str, Any],
        speakers: Mapping[str, str] | None = None,
        frame_shift: float = 0.01,
    ) -> "FeatureSet":
        """Matrices in memory, as they are and in their order. No frame is known to be a pause."""
        arrays = [np.ascontiguousarray(as_array(each, name)) for name, each in matrices.items()]
        pieces, rows = [], []
        for name, array in zip(matrices, arrays, strict=True):
            if array.ndim != 2 or array.shape[1:] != arrays[0].shape[1:]:
                raise BeerlikeError(
                    f"{name}: has shape {array.shape}. Give (frames, dimensions) matrices "
                    "that all have the same dimensions."
                )
            speaker, seconds = (speakers or {}).get(name, UNKNOWN_SPEAKER), len(array) * frame_shift
            pieces.append(Piece(name, speaker, 0, len(array)))
            utterance = Utterance(name, speaker, Recording(name, array))
            rows.append(Row(utterance, seconds, OK, True, seconds))
        return cls(
            pieces,
            frame_shift,
            rows,
            False,
            arrays.__getitem__,
            lambda index: np.zeros(len(arrays[index]), np.uint8),
        )

    def __len__(self) -> int:
        return len(self.pieces)

    def __getitem__(self, index: Any) -> Any:
        if isinstance(index, slice):
            return self.subset(range(len(self))[index])
        return self.read_matrix(range(len(self.pieces))[operator.index(index)])

    def __iter__(self) -> Iterator[np.ndarray]:
        return map(self.read_matrix, range(len(self)))

    @cached_property
    def dim(self) -> int:
        return self.read_matrix(0).shape[1]

    @cached_property
    def lengths(self) -> np.ndarray:
        """(pieces,) frames in each."""
        return np.array([piece.frames for piece in self.pieces], np.int64)

    @cached_property
    def places(self) -> Mapping[str, Sequence[int]]:
        """For each utterance that has any pieces, their indices."""
        places: dict[str, list[int]] = {}
        for place, piece in enumerate(self.pieces):
            places.setdefault(piece.utterance, []).append(place)
        return places

    def pauses(self, index: int) -> np.ndarray:
        """(frames,) bool: pauses, as the sound's own energy shows them."""
        return self.read_flags(index) & PAUSE > 0

    def blank(self, index: int) -> np.ndarray:
        """(frames,) bool: digital silence, whose features are borrowed from quiet frames."""
        return self.read_flags(index) & BLANK > 0

    def hush(self, index: int) -> np.ndarray:
        """(frames,) bool: the pauses too quiet to hold even a distant voice of any use."""
        return self.read_flags(index) & HUSH > 0

    def subset(self, indices: Iterable[int]) -> "FeatureSet":
        """These pieces, in this order."""
        chosen = [range(len(self))[index] for index in indices]
        pieces = [self.pieces[index] for index in chosen]
        names = {piece.utterance for piece in pieces}
        rows = sorted(self._rows[name] for name in names if name in self._rows)
        return replace(
            self,
            pieces=pieces,
            recordings=[self.recordings[row] for row in rows],
            read_matrix=lambda index: self.read_matrix(chosen[index]),
            read_flags=lambda index: self.read_flags(chosen[index]),
        )

    def frames_outside(self, index: int, stretches: Alignment, span: slice) -> list[slice]:
        """The parts of a `span` of a piece's frames that lie in none of the stretches."""
        name, _, first, _ = self.pieces[index]
        shift, whole = self.frame_shift, Segment(span.start, span.stop, "")
        holes = [
            Segment(round(start / shift) - first, round(end / shift) - first, "")
            for start, end, *_ in stretches.get(name, ())
        ]
        return [
            slice(int(part.start), int(part.end))
            for part in outside([whole], holes)
            if part == whole or (part.end - part.start) * shift >= _LEAST_LEFT_SECONDS
        ]

    def without(self, stretches: Alignment) -> "FeatureSet":
        """With its pieces cut back to what lies outside the stretches, unless nothing does."""
        parts = [
            (index, part)
            for index, piece in enumerate(self.pieces if stretches else ())
            for part in self.frames_outside(index, stretches, slice(0, piece.frames))
        ]
        if not parts:
            return self
        whole = self.subset(index for index, _ in parts)
        return replace(
            whole,
            pieces=[
                Piece(name, speaker, first + part.start, part.stop - part.start)
                for (name, speaker, first, _), (_, part) in zip(whole.pieces, parts, strict=True)
            ],
            read_matrix=lambda index: whole.read_matrix(index)[parts[index][1]],
            read_flags=lambda index: whole.read_flags(index)[parts[index][1]],
        )

    def map(self, function: Callable[[np.ndarray, Piece], np.ndarray]) -> "FeatureSet":
        """Apply `function` at every read. It may change the dimension, but not the frames."""

        def read(index: int) -> np.ndarray:
            matrix = function(self.read_matrix(index), self.pieces[index])
            return np.ascontiguousarray(matrix, np.float32)

        return replace(self, read_matrix=read)

    def materialise(self) -> "FeatureSet":
        """Compute every piece once, into a temporary file."""
        spool = Spool()
        places = [
            (spool.append(matrix), matrix.shape)
            for matrix in ordered_map(self.read_matrix, range(len(self)))
        ]
        return replace(self, read_matrix=lambda index: spool.read(*places[index], np.float32))

    def alignment(self, per_piece: Iterable[Sequence[LabelStart]]) -> Alignment:
        """Tile each utterance from 0 to its end; whatever no piece or token covers is silence."""
        durations = {row.id: row.duration for row in self.recordings}
        starts: dict[str, list[LabelStart]] = {}
        for piece, tokens in zip(self.pieces, per_piece, strict=True):
            labelled = starts.setdefault(piece.utterance, [])
            labelled += [(piece.first_frame + int(first), *rest) for first, *rest in tokens]  # type: ignore[misc]
            # The closing silence sorts before a following piece that starts on the same frame.
            labelled.append((piece.first_frame + piece.frames, "", None))
        return {
            name: _tile(tokens, durations[name], self.frame_shift)
            for name, tokens in starts.items()
        }

    def by_utterance(self, per_piece: Iterable[np.ndarray]) -> Iterator[tuple[str, np.ndarray]]:
        """Join arrays with a row a frame. Frames outside the pieces repeat a row of a pause."""
        durations = {row.id: row.duration for row in self.recordings}
        numbered = zip(range(len(self)), per_piece, strict=True)
        for name, group in groupby(numbered, lambda item: self.pieces[item[0]].utterance):
            total = frame_count(durations[name], self.frame_shift)
            yield name, self._join(group, total)

    def during(self, piece: Piece) -> np.ndarray:
        """The frames of a piece that was cut another way. What no piece covers repeats a pause."""
        stop = piece.first_frame + piece.frames
        places = self.places[piece.utterance]
        first = bisect_right(places, piece.first_frame, key=lambda at: self.pieces[at].first_frame)
        last = bisect_left(places, stop, key=lambda at: self.pieces[at].first_frame)
        near = places[max(first - 1, 0) : max(last, 1)]
        origin = min(self.pieces[near[0]].first_frame, piece.first_frame)
        end = max(self.pieces[near[-1]].first_frame + self.pieces[near[-1]].frames, stop)
        whole = self._join(((at, self[at]) for at in near), end - origin, origin)
        return whole[piece.first_frame - origin : stop - origin]

    @cached_property
    def _rows(self) -> dict[str, int]:
        return {row.id: number for number, row in enumerate(self.recordings)}

    def _join(
        self, group: Iterator[tuple[int, np.ndarray]], total: int, origin: int = 0
    ) -> np.ndarray:
        whole, filler = None, None
        covered = np.zeros(total, bool)
        for index, matrix in group:
            piece = self.pieces[index]
            if piece.frames == total:
                return matrix
            if whole is None:
                whole = np.empty((total, *matrix.shape[1:]), matrix.dtype)
                whole[:] = matrix[0]
            span = slice(piece.first_frame - origin, piece.first_frame - origin + piece.frames)
            whole[span], covered[span] = matrix, True
            if filler is None and len(pauses := np.flatnonzero(self.pauses(index))):
                filler = matrix[pauses[len(pauses) // 2]]
        assert whole is not None
        if filler is not None:
            whole[~covered] = filler
        return whole


def frame_count(seconds: float, frame_shift: float) -> int:
    """A last frame counts if at least half of its span has sound."""
    return int(seconds / frame_shift + 0.5 + 1e-6)


def _tile(tokens: list[LabelStart], duration: float, frame_shift: float) -> list[Segment]:
    """tokens: in any order; one with an empty label opens a stretch that no piece covers."""
    total = frame_count(duration, frame_shift)
    certain = 1.0 if any(confidence is not None for *_, confidence in tokens) else None
    ordered = sorted([(0, "", None), *tokens], key=lambda token: (token[0], token[1] != ""))
    stops = [first for first, *_ in ordered[1:]] + [total]
    segments: list[Segment] = []
    for (first, label, confidence), stop in zip(ordered, stops, strict=True):
        if stop <= first:
            continue
        start = round(first * frame_shift, 6)
        end = round(duration if stop == total else stop * frame_shift, 6)
        if not label:
            label, confidence = SILENCE, certain
        if label == SILENCE and segments and segments[-1].label == SILENCE:
            earlier = segments.pop()
            if confidence is not None and earlier.confidence is not None:
                share = (end - start) / (end - earlier.start)
                confidence = share * confidence + (1 - share) * earlier.confidence
            start = earlier.start
        segments.append(Segment(start, end, label, confidence))
    return segments
