"""All that a report is made from."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from beerlike.corpus.recordings_table import Row
from beerlike.formats.segments import Alignment


class ShownWord(NamedTuple):
    name: str
    tokens: int
    units: str
    variants: str
    spelling: str = ""
    confidence: float | None = None


class Comparison(NamedTuple):
    """The units against a reference. frames: (phones, units), how long each pair overlaps."""

    reference: str
    utterances: int
    scores: Mapping[str, float]
    baseline: Mapping[str, float]
    phones: Sequence[str]
    units: Sequence[str]
    frames: np.ndarray


class ShownPhrase(NamedTuple):
    """A phrase of a transcribed result, with its times in seconds of the utterance.

    heard: what the model makes of a phrase whose `text` a person gave.
    """

    utterance: str
    start: float
    end: float
    speaker: str
    text: str
    confidence: float | None
    is_draft: bool
    heard: str = ""


class StatedError(NamedTuple):
    """Character and word errors on held-out phrases, in percent, ± half a 95% interval."""

    cer: float
    cer_margin: float
    wer: float
    wer_margin: float
    phrases: int


class ShownPhrases(NamedTuple):
    """All the phrases of a result, and those that most need a person's ear, neediest first."""

    phrases: Sequence[ShownPhrase]
    error: StatedError | None = None
    next: Sequence[ShownPhrase] = ()
    misfits: Sequence[ShownPhrase] = ()
    held_out: Sequence[ShownPhrase] = ()


@dataclass(frozen=True)
class Content:
    """A result as the page needs it.

    tiers: by name; the page is about the first. hints: each unit's guesses in IPA, best first.
    names: what the user has called units and voices. positions: of the units, in two dimensions.
    curve: the objective, by epoch. key: tells this result's edits from others' in a browser.
    model: the key of the model whose units these are, which a table of their names carries.
    """

    title: str
    recordings: Sequence[Row]
    tiers: Mapping[str, Alignment]
    hints: Mapping[str, str] = field(default_factory=dict)
    names: Mapping[str, str] = field(default_factory=dict)
    lexicon: Sequence[ShownWord] = ()
    positions: Mapping[str, tuple[float, float]] = field(default_factory=dict)
    curve: Sequence[float] = ()
    comparison: Comparison | None = None
    transcription: ShownPhrases | None = None
    key: str = ""
    model: str = ""

    @property
    def units(self) -> Alignment:
        return next(iter(self.tiers.values()))

    @property
    def is_discovered(self) -> bool:
        """False if the sounds are those of the user's own transcripts, and so need no names."""
        return "units" in self.tiers

    @property
    def words(self) -> Alignment:
        return self.tiers.get("words", {})

    @property
    def other(self) -> Alignment:
        """The stretches that are marked as `nonspeech` or `foreign`."""
        return self.tiers.get("other", {})

    @cached_property
    def rows(self) -> dict[str, Row]:
        """The utterances that have labels, by id."""
        return {row.id: row for row in self.recordings if self.units.get(row.id)}
