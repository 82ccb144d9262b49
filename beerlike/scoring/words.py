"""How well discovered words match a reference's, in speech or in text.

Text is scored as speech in which every symbol lasts one second, and nothing may be off.
"""

import math
import random
from bisect import bisect_left, bisect_right
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from itertools import accumulate, groupby
from typing import NamedTuple

from beerlike.choices import SILENCE
from beerlike.formats.segments import SPOKEN_NOISE, Alignment, Segment
from beerlike.formats.symbols import split_characters
from beerlike.scoring.boundaries import Detection, count_matches

TOLERANCE_MS = 30
KEY_TERMS = 20

_NOT_WORDS = (SILENCE, SPOKEN_NOISE)


class _Token(NamedTuple):
    """Times are whole milliseconds, so that 30 ms is within 30 ms."""

    start: int
    end: int
    word: str


def word_measures(
    reference: Alignment,
    hypothesis: Alignment,
    *,
    text: bool = False,
    documents: Mapping[str, str] | None = None,
) -> dict[str, float | int]:
    """Measures in percent over the reference's utterances, and the count `key_terms`.

    text: both sides come from `text_alignment`, where "sil" is a word like any other.
    documents: each utterance's document for TF-IDF; by default, itself.
    """
    boundaries, tokens = [], []
    matches: dict[str, Counter[str]] = defaultdict(Counter)
    contents: dict[str, Counter[str]] = defaultdict(Counter)
    for utterance, segments in reference.items():
        expected, found = _tokens(segments, text), _tokens(hypothesis.get(utterance, []), text)
        if not text:
            found = _outside_noise(found, segments)
        end = _milliseconds(segments[-1].end) if segments else 0
        edges = [
            sorted({time for token in side for time in token[:2] if 0 < time < end})
            for side in (expected, found)
        ]
        boundaries.append((*map(len, edges), count_matches(edges[0], edges[1], TOLERANCE_MS)))
        tokens.append((len(expected), len(found), _count_hits(expected, found)))
        for word, match in _overlapped(expected, found):
            matches[word][match] += 1
        contents[(documents or {}).get(utterance, utterance)].update(t.word for t in expected)

    detections = {"boundary": _total(boundaries), "token": _total(tokens)}
    if text:
        types = {word for words in contents.values() for word in words}
        detections["type"] = Detection(len(types), len(matches), len(types & matches.keys()))
    scores: dict[str, float | int] = {}
    for name, detection in detections.items():
        scores[f"{name}_precision"] = detection.precision
        scores[f"{name}_recall"] = detection.recall
        scores[f"{name}_f"] = detection.f_score
    commonest = {counts.most_common(1)[0][0] for counts in matches.values()}
    scores["key_terms"] = len(commonest.intersection(key_terms(list(contents.values()))))
    return scores


def key_terms(documents: Sequence[Counter[str]]) -> list[str]:
    """The words with the highest count · log((1 + documents) / documents that hold the word)."""
    spread = Counter(word for document in documents for word in document)
    counts: Counter[str] = Counter()
    for document in documents:
        counts.update(document)
    weights = {
        word: counts[word] * math.log((1 + len(documents)) / spread[word]) for word in counts
    }
    return sorted(weights, key=lambda word: (-weights[word], word))[:KEY_TERMS]


def text_alignment(lines: Sequence[Sequence[str]]) -> Alignment:
    """Lines of words as utterances, with a second for each symbol."""
    alignment = {}
    for number, words in enumerate(lines):
        edges = [0, *accumulate(len(split_characters(word)) for word in words)]
        alignment[str(number)] = list(map(Segment, edges, edges[1:], words))
    return alignment


def random_cuts(reference: Alignment, symbols: Alignment, *, text: bool = False) -> Alignment:
    """A baseline: `symbols` joined at random, and never over a pause, into as many words as the
    reference has."""
    runs = [
        (utterance, list(run))
        for utterance in reference
        for spoken, run in groupby(symbols.get(utterance, []), lambda s: _is_word(s, text))
        if spoken
    ]
    words = sum(len(_tokens(segments, text)) for segments in reference.values())
    rate = (words - len(runs)) / max(sum(len(run) - 1 for _, run in runs), 1)
    generator = random.Random(0)
    joined: Alignment = defaultdict(list)
    for utterance, run in runs:
        cuts = [0, *(place for place in range(1, len(run)) if generator.random() < rate), len(run)]
        for word in map(run.__getitem__, map(slice, cuts, cuts[1:])):
            label = ("" if text else "_").join(symbol.label for symbol in word)
            joined[utterance].append(Segment(word[0].start, word[-1].end, label))
    return dict(joined)


def _milliseconds(seconds: float) -> int:
    return round(1000 * seconds)


def _is_word(segment: Segment, text: bool) -> bool:
    return text or segment.label not in _NOT_WORDS


def _tokens(segments: Sequence[Segment], text: bool) -> list[_Token]:
    return [
        _Token(_milliseconds(segment.start), _milliseconds(segment.end), segment.label)
        for segment in segments
        if _is_word(segment, text)
    ]


def _outside_noise(found: list[_Token], reference: Sequence[Segment]) -> list[_Token]:
    runs = [
        list(run) for label, run in groupby(reference, lambda s: s.label) if label == SPOKEN_NOISE
    ]
    noises = [(_milliseconds(run[0].start), _milliseconds(run[-1].end)) for run in runs]
    return [
        token
        for token in found
        if not any(start <= token.start and token.end <= end for start, end in noises)
    ]


def _count_hits(expected: list[_Token], found: list[_Token]) -> int:
    """One to one. Both edges rise along both lists, so the earliest free partner is best."""
    hits = free = 0
    for token in expected:
        while free < len(found) and (
            min(found[free].start - token.start, found[free].end - token.end) < -TOLERANCE_MS
        ):
            free += 1
        if free < len(found) and (
            max(found[free].start - token.start, found[free].end - token.end) <= TOLERANCE_MS
        ):
            hits, free = hits + 1, free + 1
    return hits


def _overlapped(expected: list[_Token], found: list[_Token]) -> Iterator[tuple[str, str]]:
    """Each found word, and the reference's word that it overlaps most, or "" for none."""
    starts, ends = [token.start for token in expected], [token.end for token in expected]
    for start, end, word in found:
        near = expected[bisect_right(ends, start) : bisect_left(starts, end)]
        overlaps = [min(end, token.end) - max(start, token.start) for token in near]
        yield word, near[overlaps.index(max(overlaps))].word if near else ""


def _total(counts: Sequence[tuple[int, ...]]) -> Detection:
    return Detection(*(sum(row[column] for row in counts) for column in range(3)))
