"""Stretches of speech between pauses, or lines of text: what is cut into words."""

import math
from itertools import groupby, pairwise
from typing import NamedTuple

from beerlike.choices import SILENCE
from beerlike.formats.segments import SPOKEN_NOISE, Alignment, Segment

PAUSES = (SILENCE, SPOKEN_NOISE)
MAX_UNITS = 400
"""A longer stretch is cut into equal parts, since the channel's cost is quadratic in it."""


class Stretch(NamedTuple):
    """units: never empty. In text, a symbol's times are its place in the line and the next."""

    utterance: str
    units: list[Segment]


def cut_at_pauses(alignment: Alignment) -> list[Stretch]:
    return [
        stretch
        for utterance, segments in alignment.items()
        for paused, run in groupby(segments, lambda segment: segment.label in PAUSES)
        if not paused
        for stretch in _parts(utterance, list(run))
    ]


def from_lines(lines: list[list[str]]) -> list[Stretch]:
    """An utterance's id is its line's number."""
    return [
        stretch
        for number, symbols in enumerate(lines, 1)
        for stretch in _parts(
            str(number), [Segment(place, place + 1, name) for place, name in enumerate(symbols)]
        )
    ]


def _parts(utterance: str, units: list[Segment]) -> list[Stretch]:
    count = math.ceil(len(units) / MAX_UNITS)
    cuts = [len(units) * part // max(count, 1) for part in range(count + 1)]
    return [Stretch(utterance, units[start:end]) for start, end in pairwise(cuts)]
