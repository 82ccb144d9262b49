"""The lattice of acoustic units that the channel allows for a string of the lexicon's units."""

from collections.abc import Mapping, Sequence

import numpy as np

from beerlike.core.graphs.compiler import NONE
from beerlike.words.lexicon.edits import MAX_EDITS_IN_A_ROW, Edits

LEAST_WEIGHT = 0.02
"""Rarer substitutions and insertions are left out, unless they were heard at that place."""

_RUNS = MAX_EDITS_IN_A_ROW + 1
# Each place in the string has a junction for each number of edits in a row, then one for all.
_JUNCTIONS = _RUNS + 1


class Lattices:
    """Builds networks as arrays with the columns of `graphs.compiler.Edge`.

    names: those of the acoustic units; several can share one. alphabet: the channel's units.
    """

    def __init__(self, edits: Edits, alphabet: Sequence[str], names: Mapping[int, str]) -> None:
        self._edits = edits
        self._units = np.array(list(names))
        self._names = np.array(list(names.values()))
        self._says = np.array([*alphabet, ""])[:, None] == self._names

    def of_stretch(self, meant: np.ndarray, heard: np.ndarray, sources: np.ndarray) -> np.ndarray:
        """sources: (heard,), each heard unit's place in `meant`, or negative if it was inserted."""
        edits, places = self._edits, np.arange(len(meant) + 1) * _JUNCTIONS
        substitutes = edits.substitute[meant] >= LEAST_WEIGHT
        substitutes[np.arange(len(meant)), meant] = True
        substitutes[sources[sources >= 0], heard[sources >= 0]] = True
        inserts = np.tile(edits.insert >= LEAST_WEIGHT, (len(places), 1))
        inserts[np.maximum.accumulate(sources.clip(-1))[sources < 0] + 1, heard[sources < 0]] = True

        place, symbol, unit = self._spoken(substitutes)
        weights = edits.substitute[meant[place], symbol]
        parts = [_edges(places[place] + _RUNS, places[place + 1], unit, weights)]
        parts += [_edges(places + run, places + _RUNS) for run in range(_RUNS)]
        place, symbol, unit = self._spoken(inserts)
        for run in range(MAX_EDITS_IN_A_ROW):
            before = places[place] + run
            parts.append(_edges(before, before + 1, unit, edits.insert[symbol]))
            if edits.delete > 0:
                parts.append(_edges(places[:-1] + run, places[1:] + run + 1, NONE, edits.delete))
        return np.concatenate(parts)

    def of_pause(self, name: str) -> np.ndarray:
        """One or more of the units of this name, or none, since a pause can be a mistake."""
        units = self._units[self._names == name]
        return np.concatenate([_edges(np.arange(2), np.arange(1, 3)), _edges(1, 1, units)])

    def _spoken(self, allowed: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The place, the symbol and the acoustic unit of each way to say an allowed symbol."""
        place, symbol = allowed.nonzero()
        way, unit = self._says[symbol].nonzero()
        return place[way], symbol[way], self._units[unit]


def in_sequence(networks: Sequence[np.ndarray]) -> np.ndarray:
    """One network whose parts each start at the junction where the one before ends."""
    joined = np.concatenate(networks)
    starts = np.cumsum([0, *(network[:, 1].max() for network in networks[:-1])])
    joined[:, :2] += np.repeat(starts, list(map(len, networks)))[:, None]
    return joined


def _edges(
    sources: np.ndarray | int,
    targets: np.ndarray | int,
    units: np.ndarray | int = NONE,
    weights: np.ndarray | float = 1.0,
) -> np.ndarray:
    edges = np.full((np.broadcast(sources, units).size, 6), float(NONE))
    edges[:, 0], edges[:, 1], edges[:, 2], edges[:, 3] = sources, targets, units, np.log(weights)
    return edges
