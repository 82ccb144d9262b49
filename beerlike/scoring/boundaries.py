"""Matching two sets of boundaries, and the measures that follow from the counts."""

import math
from collections.abc import Sequence
from typing import NamedTuple


class Detection(NamedTuple):
    """How many things the reference has, how many were proposed, and how many of those match.

    The measures are in percent. Proposing nothing where there is nothing is a full score.
    """

    expected: int
    proposed: int
    hits: int

    @property
    def precision(self) -> float:
        return 100 * self.hits / self.proposed if self.proposed else 100.0 * (not self.expected)

    @property
    def recall(self) -> float:
        return 100 * self.hits / self.expected if self.expected else 100.0 * (not self.proposed)

    @property
    def f_score(self) -> float:
        total = self.expected + self.proposed
        return 200 * self.hits / total if total else 100.0

    @property
    def r_value(self) -> float:
        """Räsänen's R-value, which cutting too often cannot raise. It can be negative."""
        if not self.expected:
            return self.f_score
        missed, surplus = 1 - self.hits / self.expected, self.proposed / self.expected - 1
        return 100 * (1 - (math.hypot(missed, surplus) + abs(missed + surplus) / math.sqrt(2)) / 2)


def count_matches(reference: Sequence[int], hypothesis: Sequence[int], tolerance: int) -> int:
    """The size of a maximum one-to-one matching of sorted times at most `tolerance` apart.

    Giving each reference time the earliest partner still free is optimal, since all the windows
    have the same width.
    """
    hits = free = 0
    for time in reference:
        while free < len(hypothesis) and hypothesis[free] < time - tolerance:
            free += 1
        if free < len(hypothesis) and hypothesis[free] <= time + tolerance:
            hits += 1
            free += 1
    return hits
