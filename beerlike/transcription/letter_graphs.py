"""Graphs of letters, for a network that is trained through them.

A letter has one frame of onset and any number of further ones, so there is no blank, and a letter
that is written twice can be told from a long one. Letter k has the pdfs 2k and 2k + 1.
"""

from collections.abc import Sequence
from functools import cache

import numpy as np

from beerlike.core.graphs.compiler import NONE, Edge, UnitGraph, compile_graph
from beerlike.core.graphs.inventory import Inventory
from beerlike.core.graphs.topology import Topology
from beerlike.corpus.alphabet import SPACE

_LETTER = Topology(
    states=2, arcs=(("start", 0, 1), (0, 1, 0.5), (0, "end", 0.5), (1, 1, 0.5), (1, "end", 0.5))
)


@cache
def letter_inventory(count: int) -> Inventory:
    return Inventory([str(number) for number in range(count)], [_LETTER] * count)


def phrase_graph(count: int, letters: Sequence[int]) -> UnitGraph:
    """These letters in order, out of an alphabet of `count`."""
    edges = np.full((len(letters), len(Edge._fields)), NONE)
    edges[:, 0], edges[:, 1] = np.arange(len(letters)), np.arange(len(letters)) + 1
    edges[:, 2], edges[:, 3] = letters, 0
    return compile_graph(letter_inventory(count), edges)


def phrase_loop(log_shares: np.ndarray) -> UnitGraph:
    """Every phrase: a space, and then any words, each closed by a space.

    log_shares: (letters,), what it costs to write each, but for the opening space.
    """
    start, after_space, before_letter, after_letter, end = 0, 1, 3, 2, 4
    edges = [
        Edge(start, after_space, SPACE),
        Edge(after_space, before_letter),
        Edge(after_letter, before_letter),
        Edge(after_letter, after_space, SPACE, log_shares[SPACE]),
        Edge(after_space, end),
    ]
    edges += [
        Edge(before_letter, after_letter, letter, log_share)
        for letter, log_share in enumerate(log_shares)
        if letter != SPACE
    ]
    return compile_graph(letter_inventory(len(log_shares)), edges)
