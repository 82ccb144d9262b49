"""A result's speech as rows of bytes that the cache keeps, and finding a query among them.

Nothing here loads torch or numba, which would take longer than the search.
"""

import os
from bisect import bisect_right
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, fields
from functools import cached_property
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple, Self

import numpy as np

from beerlike.searching.subsequence import best_path, match_scores
from beerlike.storage.cache import digest, entry_path, open_entry, trim, write_entry
from beerlike.storage.spool import Spool

VERSION = 1
"""Raise it with any change to the rows or to how they are computed. Other versions are rebuilt."""
SHELF, SHELF_BYTES = "search", 4 * 2**30
GAP = -1
"""The time of the row that follows each piece, which no hit crosses."""
# A unit that is named spn also turns up, now and then, inside a real word.
MOST_UNWANTED = 0.25
# A query is expanded by this many of its hits, each counting less as its score falls behind. The
# expanded query then has this share in the scores of the best matches.
EXPANDING_HITS, EXPANDING_SPREAD = 12, 0.05
EXPANDED_SHARE, RESCORED = 0.8, 300
_MOST_RESCORED_ROWS = 30_000
"""A query of over two seconds has fewer matches scored again, which would take too long."""

_FULL_SCALE = 127
_ROWS_AT_ONCE = 8192


class Hit(NamedTuple):
    """Times are seconds in the utterance. score: from 0 to 1, where 1 is the query itself."""

    utterance: str
    start: float
    end: float
    score: float


class IndexedUtterance(NamedTuple):
    """An utterance's rows in an index. stamp: changes with its sound and its voices."""

    utterance: str
    first: int
    rows: int
    stamp: str


class _Match(NamedTuple):
    """last: its last row in the index. rows: its own. path: each query row's first and last."""

    last: int
    rows: np.ndarray
    path: np.ndarray


def row_type(dim: int) -> np.dtype[np.void]:
    """time: milliseconds in the utterance. quiet: a pause. unwanted: named `spn`."""
    return np.dtype([("time", "<i4"), ("quiet", "?"), ("unwanted", "?"), ("vector", "i1", dim)])


def as_bytes(vectors: np.ndarray) -> np.ndarray:
    """(rows, dim) as an index holds them: each of length 1, in eight bits."""
    return np.round(_FULL_SCALE * of_length_one(vectors)).astype(np.int8)


def of_length_one(vectors: np.ndarray) -> np.ndarray:
    return vectors / np.maximum(np.linalg.norm(vectors, axis=1, keepdims=True), 1e-12)


@dataclass(frozen=True)
class Scaling:
    """Makes one vector of a row's parts, in which they all weigh the same.

    centres: each part's mean in speech. axes: for each part, the (values, dim) to project it on.
    """

    centres: Sequence[Sequence[float]]
    axes: Sequence[Sequence[Sequence[float]]]

    @property
    def dim(self) -> int:
        return sum(len(axes[0]) for axes in self.axes)

    def __call__(self, parts: Sequence[np.ndarray]) -> np.ndarray:
        pairs = zip(parts, self._arrays, strict=True)
        projected = [of_length_one((part - centre) @ axes) for part, (centre, axes) in pairs]
        return as_bytes(np.hstack(projected))

    @cached_property
    def _arrays(self) -> list[tuple[np.ndarray, np.ndarray]]:
        pairs = zip(self.centres, self.axes, strict=True)
        return [
            (np.array(centre, np.float32), np.array(axes, np.float32)) for centre, axes in pairs
        ]


@dataclass(frozen=True)
class Index:
    """The rows of a result's utterances, end to end in `spool`.

    stamp: of all in the result that it was made from. heard_by: a hash of its describer.
    encoder: the stored description of that describer's recogniser, if it ships with beerlike.
    step: the seconds in a row. phones: for each of PHONES, the sum of the rows in which it is
    heard; empty if the describer knows only units.
    """

    spool: Spool
    entries: Sequence[IndexedUtterance]
    scaling: Scaling
    stamp: str
    heard_by: str
    encoder: dict[str, Any] | None
    step: float
    phones: Sequence[Sequence[float]]

    @classmethod
    def load(cls, path: Path) -> Self | None:
        """None if there is none, or it is damaged or of another version."""
        entry = open_entry(path)
        if entry is None:
            return None
        spool, stored = Spool(entry[0]), entry[1]
        if stored.pop("version", None) != VERSION:
            return None
        with suppress(OSError):
            os.utime(path)
        entries = [IndexedUtterance(*each) for each in stored.pop("entries")]
        return cls(spool, entries, Scaling(**stored.pop("scaling")), **stored)

    def save(self, path: Path) -> None:
        stored = {field.name: getattr(self, field.name) for field in fields(self)[1:]}
        scaling = {"centres": self.scaling.centres, "axes": self.scaling.axes}
        stored |= {"version": VERSION, "scaling": scaling}
        write_entry(path, self.spool.blocks(), stored)
        trim(SHELF, SHELF_BYTES)

    def __len__(self) -> int:
        return self.entries[-1].first + self.entries[-1].rows

    def read(self, first: int, count: int) -> np.ndarray:
        return self.spool.read(first * self._row_type.itemsize, count, self._row_type)

    def rows_of(self, utterance: str) -> np.ndarray:
        """None at all, if its sound could not be read."""
        own = ((each.first, each.rows) for each in self.entries if each.utterance == utterance)
        return self.read(*next(own, (0, 0)))

    def hits(self, query: np.ndarray, weights: np.ndarray | None = None) -> Iterator[Hit]:
        """The matches that do not overlap, best first.

        query: (rows, dim), from `as_bytes`. weights: (rows,), what each counts for in a score.
        """
        weights = np.ones(len(query)) if weights is None else weights / weights.mean()
        sought = _weighted(query, weights)
        scores = self._scores(sought)
        around = np.pad(scores, 1, constant_values=-np.inf)
        peaks = np.flatnonzero((scores > around[:-2]) & (scores >= around[2:]))
        peaks = peaks[np.argsort(-scores[peaks], kind="stable")]
        if best := list(islice(self._matches(sought, peaks), EXPANDING_HITS)):
            expanded = _expanded(query, best, scores[[match.last for match in best]])
            near = peaks[: min(RESCORED, _MOST_RESCORED_ROWS // len(query))]
            gains = self._scores_at(_weighted(expanded, weights), near) - scores[near]
            # No score falls, so the query itself keeps its 1 and the other matches stay behind.
            scores[near] += EXPANDED_SHARE * gains.clip(0)
            near[:] = near[np.argsort(-scores[near], kind="stable")]
        for last, rows, _ in self._matches(sought, peaks):
            entry = self.entries[bisect_right(self.entries, last, key=lambda each: each.first) - 1]
            start, end = (rows["time"][[0, -1]] / 1000).tolist()
            score = min(max(round(float(scores[last]), 5), 0.0), 1.0)
            yield Hit(entry.utterance, start, round(end + self.step, 6), score)

    def _matches(self, query: np.ndarray, ends: np.ndarray) -> Iterator[_Match]:
        """Those that end at these rows, but for the unwanted and any that overlap an earlier."""
        taken = np.zeros(len(self), bool)
        for last in map(int, ends):
            if taken[last - (len(query) - 1) // 2 : last + 1].any():
                continue
            rows = self._before(last, 2 * len(query))
            path = best_path(_likeness(query, rows))
            rows = rows[path[0, 0] :]
            span = slice(last + 1 - len(rows), last + 1)
            if not taken[span].any() and rows["unwanted"].mean() <= MOST_UNWANTED:
                taken[span] = True
                yield _Match(last, rows, path - path[0, 0])

    def _scores_at(self, query: np.ndarray, ends: np.ndarray) -> np.ndarray:
        """(ends,): of the best match that ends at each of these rows."""
        scores, reach, gap = [], 2 * len(query), self._before(len(self) - 1, 1)
        for part in np.array_split(ends, min(1 + len(ends) * reach // _ROWS_AT_ONCE, len(ends))):
            # A gap follows each stretch, so that no path runs from one into the next.
            stretches = [np.append(self._before(last, reach), gap) for last in part.tolist()]
            found = match_scores(_likeness(query, np.concatenate(stretches)))
            scores.append(found[np.cumsum([len(each) for each in stretches]) - 2])
        return np.concatenate(scores)

    def _before(self, last: int, count: int) -> np.ndarray:
        """Up to `count` rows, which end with this one."""
        origin = max(0, last + 1 - count)
        return self.read(origin, last + 1 - origin)

    def _scores(self, query: np.ndarray) -> np.ndarray:
        """(rows,): of the best match that ends at each. It is -inf where none can be a hit."""
        scores, reach = np.empty(len(self), np.float32), 2 * len(query)
        shortest = (len(query) + 1) // 2
        for first in range(0, len(self), _ROWS_AT_ONCE):
            origin, stop = max(0, first - reach), min(first + _ROWS_AT_ONCE, len(self))
            rows = self.read(origin, stop - origin)
            found = match_scores(_likeness(query, rows))
            if rows["unwanted"].any():
                # This spares tracing the paths that end deep inside an unwanted stretch.
                unwanted = np.convolve(rows["unwanted"], np.ones(shortest))[: len(rows)]
                found[unwanted == shortest] = -np.inf
            scores[first:stop] = found[first - origin :]
        return scores

    @cached_property
    def _row_type(self) -> np.dtype[np.void]:
        return row_type(self.scaling.dim)


def index_path(folder: Path, *, of_phones: bool = False) -> Path:
    """Where a result's index is kept. of_phones: a second one, for a model that has no encoder."""
    return entry_path(SHELF, digest(os.path.realpath(folder), of_phones))


def _weighted(query: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Rounding has left the rows not quite of one length, and the query itself must score 1."""
    query = query.astype(np.float32)
    return query * (weights / np.maximum((query**2).sum(axis=1), 1)).astype(np.float32)[:, None]


def _expanded(query: np.ndarray, matches: Sequence[_Match], scores: np.ndarray) -> np.ndarray:
    """The mean of the query and its best matches, which has less of any one voice in it."""
    # The first match may be the query itself, so the others are held against the second.
    shares = np.exp(np.minimum(scores - scores[:2].min(), 0) / EXPANDING_SPREAD)
    aligned = [match.rows["vector"][match.path].mean(axis=1) for match in matches]
    return as_bytes(query + np.tensordot(shares, aligned, 1))


def _likeness(query: np.ndarray, rows: np.ndarray) -> np.ndarray:
    likeness = query @ rows["vector"].astype(np.float32).T
    likeness[:, rows["time"] == GAP] = -np.inf
    return likeness
