"""Labelled stretches of time: what every label format reads into and writes from."""

from typing import NamedTuple, TypeAlias

SILENCE = "sil"
SPOKEN_NOISE = "spn"


class Segment(NamedTuple):
    """Times are in seconds from the start of the utterance; confidence is in [0, 1]."""

    start: float
    end: float
    label: str
    confidence: float | None = None


Alignment: TypeAlias = dict[str, list[Segment]]
"""Each utterance's segments, in order of time, by utterance id."""
