"""Lay a corpus's speech out in the windows that a transformer hears, and put the frames back.

Long pauses are left out. Short stretches of speech share a window, and a long one is split over
several that overlap. All lengths here are in an encoder's frames of 20 ms.
"""

import hashlib
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from beerlike.features.feature_set import FeatureSet
from beerlike.features.loudness import runs

WINDOW = 800
CONTEXT = 50
"""Heard on each side of a split, and then thrown away."""
MARGIN = 8
"""Of each pause, this much is heard beside the speech."""

_LEAST_SKIPPED = 5
_LONGEST_CLICK = 2
# One stretch in this many, chosen by its sound, ends its window. Packing then falls back into
# step soon after a recording that was added or removed, and the other windows stay in the cache.
_STRETCHES_BETWEEN_BREAKS = 32


class Excerpt(NamedTuple):
    """Frames `heard` of a piece, of which those in `kept` are used. key: a hash of the sound."""

    piece: int
    heard: range
    kept: range
    key: str


Window = Sequence[Excerpt]


def halved(frames: int) -> int:
    """The frames of 20 ms that cover so many of 10 ms."""
    return (frames + 1) // 2


def speech_spans(hush: np.ndarray) -> list[tuple[int, int]]:
    """The [start, stop) of what is worth hearing. hush: (frames,) bool, every 10 ms."""
    even = np.pad(hush, (0, len(hush) % 2), "edge")
    quiet = even[::2] & even[1::2]
    for start, stop in runs(~quiet):
        quiet[start:stop] = stop - start <= _LONGEST_CLICK
    wanted = np.ones(len(quiet), bool)
    for start, stop in runs(quiet):
        first, last = start + MARGIN * (start > 0), stop - MARGIN * (stop < len(quiet))
        if last - first >= _LEAST_SKIPPED:
            wanted[first:last] = False
    return runs(wanted) or [(0, min(len(quiet), MARGIN))]


def plan_windows(energies: FeatureSet, *, apart: bool = False) -> list[Window]:
    """Windows over the speech of every piece, in order. apart: no two pieces share one."""
    windows: list[list[Excerpt]] = []
    room = 0
    for place in range(len(energies)):
        room = 0 if apart else room
        for stretch in _stretches(energies, place):
            if len(stretch.heard) > room:
                windows.append([])
                room = WINDOW
            windows[-1].append(stretch)
            room -= len(stretch.heard)
            if int(stretch.key, 16) % _STRETCHES_BETWEEN_BREAKS == 0:
                room = 0
    return list(windows)


def places(window: Window) -> Iterator[slice]:
    """Where the kept frames of each of its stretches lie in the window."""
    first = 0
    for _, heard, kept, _ in window:
        yield slice(first + kept.start - heard.start, first + kept.stop - heard.start)
        first += len(heard)


def window_energies(energies: FeatureSet, window: Window) -> np.ndarray:
    """(2 · frames, bins). A piece of an odd length has its last frame twice."""
    matrices = {place: energies[place] for place in {stretch.piece for stretch in window}}
    return np.concatenate(
        [
            matrices[place].take(range(2 * heard.start, 2 * heard.stop), axis=0, mode="clip")
            for place, heard, *_ in window
        ]
    )


def with_pauses(frames: int, parts: Sequence[tuple[range, np.ndarray]]) -> np.ndarray:
    """A piece's (frames, dim) from the rows of its parts. What lies between them is a pause, and
    repeats the nearest margin to and fro."""
    whole = np.empty((frames, parts[0][1].shape[1]), np.float32)
    done = 0
    for span, rows in parts:
        whole[done : span.start] = _mirrored(rows, span.start - done)[::-1]
        whole[span.start : span.stop] = rows
        done = span.stop
    whole[done:] = _mirrored(parts[-1][1][::-1], frames - done)
    return whole


def _mirrored(rows: np.ndarray, count: int) -> np.ndarray:
    """`count` rows that run to and fro through the first of `rows`, which are all pause."""
    edge = np.arange(min(len(rows), MARGIN // 2))
    return rows[np.resize(np.concatenate([edge, edge[::-1]]), count)]


def _stretches(energies: FeatureSet, place: int) -> Iterator[Excerpt]:
    matrix = energies[place]
    for start, stop in speech_spans(energies.hush(place)):
        count = 1 if stop - start <= WINDOW else -(-(stop - start) // (WINDOW - 2 * CONTEXT))
        edges = np.linspace(start, stop, count + 1).round().astype(int).tolist()
        for first, last in pairwise(edges):
            heard = range(max(start, first - CONTEXT), min(stop, last + CONTEXT))
            sound = matrix[2 * heard.start : 2 * heard.stop].tobytes()
            yield Excerpt(place, heard, range(first, last), hashlib.sha256(sound).hexdigest()[:32])
