"""How good discovered classes of tokens are, as the entries of a dictionary."""

from bisect import bisect_left, bisect_right
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import combinations, islice
from math import comb

from rapidfuzz.distance import Levenshtein

from beerlike.choices import SILENCE
from beerlike.formats.lexicon_table import WordExample
from beerlike.formats.segments import SPOKEN_NOISE, Alignment, Segment

FIRST_ENTRIES = 50
LEAST_TOKENS = 3
ENOUGH_OF_A_PHONE_MS = 30

Classes = Sequence[Sequence[WordExample]]

_PAUSES = (SILENCE, SPOKEN_NOISE)


def classes_by_label(words: Alignment) -> Classes:
    """A class for each label, the commonest first."""
    classes: dict[str, list[WordExample]] = {}
    for utterance, segments in words.items():
        for start, end, label, _ in segments:
            if label not in _PAUSES:
                classes.setdefault(label, []).append(WordExample(utterance, start, end))
    return sorted(classes.values(), key=len, reverse=True)


def good_entries(words: Alignment, classes: Classes) -> int:
    """How many different reference words are over half of one of the first classes.

    Only tokens in the reference's utterances count, and only classes with LEAST_TOKENS of them.
    """
    judged = (tokens for tokens in _within(words, classes) if len(tokens) >= LEAST_TOKENS)
    good = set()
    for tokens in islice(judged, FIRST_ENTRIES):
        counts = Counter(
            word.label
            for token in tokens
            for word, overlap in _overlaps(words[token.utterance], token)
            if 2 * overlap > max(_length(word), _length(token))
        )
        good |= {word for word, count in counts.items() if 2 * count > len(tokens)}
    return len(good - set(_PAUSES))


def matching_scores(phones: Alignment, classes: Classes) -> dict[str, float | None]:
    """ZeroSpeech's `ned` and `coverage`, in percent. With no pair of tokens, `ned` is None."""
    covered: set[tuple[str, Segment]] = set()
    distance, pairs = 0.0, 0
    for tokens in _within(phones, classes):
        spellings: Counter[tuple[str, ...]] = Counter()
        for token in tokens:
            if held := _phones_of(phones[token.utterance], token):
                covered.update((token.utterance, row) for row in held if row.label not in _PAUSES)
                spellings[tuple(row.label for row in held if row.label != SILENCE)] += 1
        pairs += comb(spellings.total(), 2)
        # Two tokens of silence are no match, though they are spelt alike.
        distance += comb(spellings[()], 2)
        for (one, ones), (other, others) in combinations(spellings.items(), 2):
            distance += ones * others * Levenshtein.distance(one, other) / max(len(one), len(other))
    total = sum(row.label not in _PAUSES for rows in phones.values() for row in rows)
    return {
        "ned": 100 * distance / pairs if pairs else None,
        "coverage": 100 * len(covered) / max(total, 1),
    }


def _within(reference: Alignment, classes: Classes) -> Iterator[list[WordExample]]:
    return ([token for token in tokens if token.utterance in reference] for tokens in classes)


def _phones_of(phones: Sequence[Segment], token: WordExample) -> list[Segment]:
    """A token holds a phone if it has enough of it, or half."""
    return [
        phone
        for phone, overlap in _overlaps(phones, token)
        if overlap >= min(ENOUGH_OF_A_PHONE_MS, _length(phone) / 2)
    ]


def _overlaps(segments: Sequence[Segment], token: WordExample) -> Iterator[tuple[Segment, int]]:
    """The segments that the token overlaps, and by how many milliseconds."""
    first = bisect_right(segments, token.start, key=lambda segment: segment.end)
    last = bisect_left(segments, token.end, key=lambda segment: segment.start)
    for segment in segments[first:last]:
        yield segment, round(1000 * (min(segment.end, token.end) - max(segment.start, token.start)))


def _length(stretch: Segment | WordExample) -> int:
    return round(1000 * (stretch.end - stretch.start))
