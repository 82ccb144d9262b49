"""Units as a language model takes them: without repeats, and with their durations."""

import math
from collections import Counter
from collections.abc import Hashable, Iterable, Mapping
from itertools import groupby
from typing import NamedTuple

from beerlike.formats.segments import STEPS_PER_SECOND, Alignment, to_step
from beerlike.formats.tiers import tile


class Tokens(NamedTuple):
    """One utterance's units, no two alike in a row, and how many steps of 10 ms each lasts."""

    units: list[str]
    durations: list[int]


def tokens_of(alignment: Alignment) -> dict[str, Tokens]:
    """Each utterance's tokens, silence included, so that their durations add up to its own."""
    found = {}
    for name, rows in alignment.items():
        steps = [(row.label, to_step(row.end) - to_step(row.start)) for row in tile(rows)]
        tokens = found[name] = Tokens([], [])
        for unit, run in groupby((each for each in steps if each[1]), lambda each: each[0]):
            tokens.units.append(unit)
            tokens.durations.append(sum(duration for _, duration in run))
    return found


def bitrate(tokens: Mapping[str, Tokens], *, durations: bool = False) -> float:
    """The bits a second of tokens: their number times their entropy, over the speech's seconds.

    durations: count a unit of each duration as a symbol of its own, which is what it costs to send
    the timing too.
    """
    steps = sum(sum(each.durations) for each in tokens.values())
    counts = Counter(symbol for each in tokens.values() for symbol in _symbols(each, durations))
    bits = sum(count * math.log2(counts.total() / count) for count in counts.values())
    return bits * STEPS_PER_SECOND / steps if steps else 0.0


def _symbols(tokens: Tokens, durations: bool) -> Iterable[Hashable]:
    return zip(*tokens, strict=True) if durations else tokens.units
