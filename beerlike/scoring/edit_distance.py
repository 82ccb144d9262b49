"""The Levenshtein distance between two sequences of symbols."""

from collections.abc import Hashable, Sequence


def edit_distance(reference: Sequence[Hashable], hypothesis: Sequence[Hashable]) -> int:
    """The fewest insertions, deletions and substitutions that turn one into the other.

    This is Myers's bit-vector algorithm: neighbouring cells of the usual table differ by at most
    one, so a column is two integers, marking where it rises and where it falls. An hour of
    phones takes about a second.
    """
    places: dict[Hashable, int] = {}
    for index, symbol in enumerate(reference):
        places[symbol] = places.get(symbol, 0) | 1 << index
    column = (1 << len(reference)) - 1
    rises, falls = column, 0
    for symbol in hypothesis:
        matches = places.get(symbol, 0) | falls
        same_as_diagonal = (((matches & rises) + rises) ^ rises) | matches
        rises_across = (falls | ~(same_as_diagonal | rises)) << 1 | 1
        falls_across = (rises & same_as_diagonal) << 1
        rises = (falls_across | ~(same_as_diagonal | rises_across)) & column
        falls = rises_across & same_as_diagonal & column
    return len(hypothesis) + rises.bit_count() - falls.bit_count()
