"""Tiers and tables about a corpus, before they are files."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, TypeAlias

from beerlike.formats.segments import Alignment

Rows: TypeAlias = Sequence[Mapping[str, Any]]
"""The rows of a table, which all have the same keys."""


@dataclass(frozen=True)
class Annotations:
    """Tiers and tables about one corpus. A result has them as NAME.ctm and NAME.tsv."""

    tiers: Mapping[str, Alignment] = field(default_factory=dict)
    tables: Mapping[str, Rows] = field(default_factory=dict)

    def __or__(self, other: "Annotations") -> "Annotations":
        return Annotations({**self.tiers, **other.tiers}, {**self.tables, **other.tables})
