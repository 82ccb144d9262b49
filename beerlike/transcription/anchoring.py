"""Cut a long recording and its transcript into phrases, in time and memory that grow linearly.

Each window of the sound is matched against the words near the place that has been reached, and
may leave any of either out. The longest chain of matches that runs forwards gives the anchors, and
the words between them are then forced into the sound between them.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import groupby, pairwise
from typing import NamedTuple

import numpy as np
import torch

from beerlike.core.graphs.compiler import NONE, Edge, compile_graph
from beerlike.core.graphs.inventory import Inventory
from beerlike.core.graphs.topology import Topology
from beerlike.core.kernels.inference import viterbi
from beerlike.progress import track

LONG_SECONDS = 40.0
"""A transcript of more sound than this is cut."""

# In seconds.
_HOP, _OVERLAP = 14.0, 3.0
_LONGEST_PHRASE, _SHORTEST_PHRASE, _PARTING_PAUSE, _MARGIN = 12.0, 2.0, 1.0, 0.2
_LONGEST_GAP = 600.0
# In phones: the text that a window sees around the place reached, and how much more for each
# window in a row that has matched little.
_BEHIND, _AHEAD, _WIDENING, _MOST_WIDENINGS = 100, 450, 300, 3
_CHANCE_MATCH, _SURE_MATCH = 8, 25
# Speech that the transcript skips loses this share of what the wrong words would lose. To begin
# such speech, or to pass over words, costs as much as so many seconds of the wrong words.
_SKIPPED_LOSS, _SKIP_COST, _JUMP_COST = 0.8, 0.3, 0.2
_SAMPLED_WINDOWS = 6
_MOST_CELLS = 10**7  # Frames times phones, in one search.


class Cut(NamedTuple):
    """These words of the transcript are said from `start` to `end` seconds."""

    start: float
    end: float
    words: range


class _Match(NamedTuple):
    word: int
    start: int
    stop: int


@dataclass(frozen=True)
class Anchoring:
    """One recording against its transcript, as some model hears it.

    words: the units of each. silence: the unit of a pause. times: (frames,), the second at which
    each frame begins; long pauses may be missing. scores: gives (frames, pdfs) for a slice of them.
    """

    inventory: Inventory
    silence: int
    words: Sequence[Sequence[int]]
    times: np.ndarray
    frame_shift: float
    scores: Callable[[slice], np.ndarray]

    def cuts(self) -> list[Cut]:
        """Phrases in order, without speech that is not written or words that are not said."""
        anchors = _longest_chain(list(self._runs()), self._phones_before)
        edges = [_Match(-1, 0, 0), *anchors, _Match(len(self.words), len(self.times), 0)]
        matches = []
        for before, after in pairwise(edges):
            words, frames = range(before.word + 1, after.word), slice(before.stop, after.start)
            if self._can_force(words, frames):
                matches += [each for run in self._match(words, frames, forced=True) for each in run]
            matches.append(after)
        return list(self._phrases(matches[:-1]))

    def even_cuts(self) -> list[Cut]:
        """A first guess for a model that knows nothing: every phone takes as long as any other."""
        edges = self._phones_before * len(self.times) // self._phones_before[-1]
        spans = enumerate(pairwise(edges.tolist()))
        return list(
            self._phrases([_Match(word, *span) for word, span in spans if span[1] > span[0]])
        )

    @cached_property
    def _phones_before(self) -> np.ndarray:
        return np.cumsum([0, *map(len, self.words)])

    @cached_property
    def _with_skip(self) -> Inventory:
        """The last unit is any speech at all."""
        names, topologies = self.inventory.names, self.inventory.topologies
        return Inventory([*names, ""], [*topologies, Topology(states=1)])

    def _runs(self) -> Iterator[list[_Match]]:
        """Words that follow each other in the text and in the sound, window by window."""
        hop, overlap = round(_HOP / self.frame_shift), round(_OVERLAP / self.frame_shift)
        before, reached, misses = self._phones_before, 0, 0
        starts = range(0, len(self.times), hop)
        for start in track(starts, "finding the words", len(starts)):
            wider = _WIDENING * min(misses, _MOST_WIDENINGS)
            first, last = np.searchsorted(
                before, (reached - _BEHIND - wider, reached + _AHEAD + wider)
            )
            words = range(min(first, len(self.words) - 1), min(last, len(self.words)))
            runs = self._match(words, slice(max(0, start - overlap), start + hop + overlap))
            runs = [run for run in runs if _evidence(run, before) > 0]
            misses += 1
            if sum(_evidence(run, before) for run in runs) >= _SURE_MATCH:
                reached, misses = before[max(runs, key=len)[-1].word], 0
            for run in runs:
                own = [each for each in run if start <= (each.start + each.stop) // 2 < start + hop]
                yield from [own] if own else []

    def _can_force(self, words: range, frames: slice) -> bool:
        count = frames.stop - frames.start
        cells = count * (self._phones_before[words.stop] - self._phones_before[words.start])
        return 0 < cells <= _MOST_CELLS and count * self.frame_shift <= _LONGEST_GAP

    def _match(self, words: range, frames: slice, *, forced: bool = False) -> list[list[_Match]]:
        """Runs of words, with skipped speech between them. forced: every word must be there."""
        scores, loss = self.scores(frames), self._wrong_words_loss
        skipped = np.maximum(scores.max(axis=1) - _SKIPPED_LOSS * loss, self._pauses(scores))
        edges = self._edges(words, loss / self.frame_shift, forced)
        graph = compile_graph(self._with_skip, edges)
        scores = np.column_stack([scores, skipped])
        _, nodes, arcs = viterbi(graph.graph, torch.from_numpy(scores), [len(scores)])
        runs: list[list[_Match]] = [[]]
        for word, group in groupby(graph.tokens(nodes.numpy(), arcs.numpy()), lambda t: t.tag):
            tokens = list(group)
            if word != NONE:
                span = frames.start + tokens[0].start, frames.start + tokens[-1].end
                runs[-1].append(_Match(word, *span))
            elif tokens[0].unit != self.silence:
                runs.append([])
        return [run for run in runs if run]

    def _pauses(self, scores: np.ndarray) -> np.ndarray:
        first, last = self.inventory.first_pdfs[self.silence : self.silence + 2]
        return scores[:, first:last].max(axis=1)

    @cached_property
    def _wrong_words_loss(self) -> float:
        """By how much the text, read backwards, scores below the best pdf in a frame of speech.

        Every cost is a multiple of this, so none depends on how sharp or how good the model is.
        """
        units = np.resize([unit for word in self.words for unit in word[::-1]], _AHEAD).tolist()
        edges = [Edge(at, at + 1, unit) for at, unit in enumerate(units)]
        edges += [Edge(at, _AHEAD + 1) for at in range(1, _AHEAD + 1)]
        graph, hop = compile_graph(self.inventory, edges).graph, round(_HOP / self.frame_shift)
        losses = []
        for start in np.linspace(0, max(0, len(self.times) - hop), _SAMPLED_WINDOWS).astype(int):
            scores = self.scores(slice(start, start + hop))
            scores = scores[scores.max(axis=1) > self._pauses(scores)]
            score = viterbi(graph, torch.from_numpy(scores), [len(scores)]).scores.item()
            if np.isfinite(score):
                losses.append((scores.max(axis=1).sum() - score, len(scores)))
        total, count = np.sum(losses, axis=0) if losses else (1, 1)
        return float(total / count)

    def _edges(self, words: range, second: float, forced: bool) -> list[Edge]:
        """second: the nats that a second of the wrong words loses."""
        skip, opening, junction = len(self.inventory), 1, 2
        closing = 2 + sum(len(self.words[word]) + 1 for word in words)
        edges = [Edge(0, opening), Edge(0, opening, skip)]
        for word in words:
            if word == words[0] or not forced:
                edges.append(Edge(opening, junction, NONE, 0 if forced else -_JUMP_COST * second))
            for unit in self.words[word]:
                edges.append(Edge(junction, junction + 1, unit, tag=word))
                junction += 1
            if word == words[-1] or not forced:
                edges.append(Edge(junction, closing))
            if word != words[-1]:
                edges += [
                    Edge(junction, junction + 1),
                    Edge(junction, junction + 1, self.silence),
                    Edge(junction, junction + 1, skip, -_SKIP_COST * second),
                ]
            junction += 1
        return [*edges, Edge(closing, closing + 1), Edge(closing, closing + 1, skip)]

    def _phrases(self, matches: Sequence[_Match]) -> Iterator[Cut]:
        """Part the words at long pauses, at missing words, and else at the best pause in reach."""
        places = np.array([each.word for each in matches], int)
        starts = self.times[[each.start for each in matches]]
        ends = self.times[[each.stop - 1 for each in matches]] + self.frame_shift
        gaps = np.concatenate([[np.inf], starts[1:] - ends[:-1], [np.inf]])
        is_parting = (gaps[1:] >= _PARTING_PAUSE) | (np.diff(places, append=-1) != 1)
        first = 0
        for stop in (np.flatnonzero(is_parting) + 1).tolist():
            while first < stop:
                last = stop
                if ends[stop - 1] - starts[first] > _LONGEST_PHRASE and stop > first + 1:
                    reach = starts[first] + np.array([_SHORTEST_PHRASE, _LONGEST_PHRASE])
                    low, high = np.searchsorted(ends, reach).clip(first + 1, stop - 1)
                    last = int(high - np.argmax(gaps[low : high + 1][::-1]))
                start = max(self.times[0], starts[first] - min(_MARGIN, gaps[first] / 2))
                end = ends[last - 1] + min(_MARGIN, gaps[last] / 2)
                end = min(end, self.times[-1] + self.frame_shift)
                words = range(places[first], places[last - 1] + 1)
                yield Cut(round(float(start), 2), round(float(end), 2), words)
                first = last


def _evidence(run: Sequence[_Match], phones_before: np.ndarray) -> int:
    return int(phones_before[run[-1].word + 1] - phones_before[run[0].word]) - _CHANCE_MATCH


def _longest_chain(runs: Sequence[list[_Match]], phones_before: np.ndarray) -> list[_Match]:
    """The words of the runs, in order of time, that follow each other in the text too."""
    if not runs:
        return []
    # Two windows may both claim the word at which they meet.
    lasts = np.array([run[-1].word - (len(run) > 1) for run in runs])
    totals, origins = np.zeros(len(runs) + 1), np.zeros(len(runs), int)
    for place, run in enumerate(runs):
        fits = np.append(True, lasts[:place] < run[0].word)
        origins[place] = np.argmax(totals[: place + 1] * fits)
        totals[place + 1] = totals[origins[place]] + _evidence(run, phones_before) + _CHANCE_MATCH
    chain, place = [], int(np.argmax(totals))
    while place:
        chain.append(runs[place - 1])
        place = origins[place - 1]
    anchors: list[_Match] = []
    for match in (each for run in reversed(chain) for each in run):
        if not anchors or (match.word > anchors[-1].word and match.stop > anchors[-1].stop):
            anchors.append(
                match._replace(start=max(match.start, anchors[-1].stop if anchors else 0))
            )
    return anchors
