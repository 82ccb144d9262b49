"""All that a report is made from."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from beerlike.corpus.recordings_table import Row
from beerlike.formats.segments import Alignment


class Embedding(NamedTuple):
    """A point of the map: a discovered unit, or a phone of a source language."""

    is_unit: bool
    name: str
    language: str
    x: float
    y: float


class Word(NamedTuple):
    name: str
    tokens: int
    units: str
    variants: str


class Comparison(NamedTuple):
    """The units against a reference. frames: (phones, units), how long each pair overlaps."""

    reference: str
    utterances: int
    scores: Mapping[str, float]
    baseline: Mapping[str, float]
    phones: Sequence[str]
    units: Sequence[str]
    frames: np.ndarray


@dataclass(frozen=True)
class Content:
    """A result as the page needs it.

    tiers: by name; the page is about the first. hints: each unit's nearest source phones.
    curve: the objective, by epoch.
    """

    title: str
    recordings: Sequence[Row]
    tiers: Mapping[str, Alignment]
    hints: Mapping[str, str] = field(default_factory=dict)
    lexicon: Sequence[Word] = ()
    embeddings: Sequence[Embedding] = ()
    curve: Sequence[float] = ()
    curve_name: str = ""
    comparison: Comparison | None = None

    @property
    def units(self) -> Alignment:
        return next(iter(self.tiers.values()))

    @property
    def words(self) -> Alignment:
        return self.tiers.get("words", {})
