"""Tiers and tables about a corpus, before they are files."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, TypeAlias

from beerlike.corpus.recordings_table import Row
from beerlike.corpus.records import Corpus
from beerlike.formats.segments import Alignment, Segment
from beerlike.results.files import SPEAKERS

Rows: TypeAlias = Sequence[Mapping[str, Any]]
"""The rows of a table, which all have the same keys."""


@dataclass(frozen=True)
class Annotations:
    """Tiers and tables about one corpus. A result has them as NAME.ctm and NAME.tsv."""

    tiers: Mapping[str, Alignment] = field(default_factory=dict)
    tables: Mapping[str, Rows] = field(default_factory=dict)

    def __or__(self, other: "Annotations") -> "Annotations":
        return Annotations({**self.tiers, **other.tiers}, {**self.tables, **other.tables})


def speaker_turns(found: Alignment, recordings: Sequence[Row]) -> Alignment:
    """The turns of every utterance. One that has none in `found` is its speaker's throughout."""
    return {
        row.id: found.get(row.id) or [Segment(0.0, round(row.duration, 6), row.speaker)]
        for row in recordings
        if row.kept
    }


def voices_tier(corpus: Corpus, recordings: Sequence[Row]) -> Annotations:
    """The tier of speakers, if any voices of `corpus` had to be found."""
    turns = corpus.turns and speaker_turns(corpus.turns, recordings)
    return Annotations({SPEAKERS.name: turns} if turns else {})
