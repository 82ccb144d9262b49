"""A list of units, with their pdfs and transitions numbered end to end."""

from collections.abc import Sequence

import numpy as np

from beerlike.core.graphs.topology import Topology


class Inventory:
    """The units of a model, each with a name and an HMM.

    Unit u owns the pdfs from `first_pdfs[u]` and the transitions from `first_transitions[u]`,
    each up to the next unit's. Names need not differ: every silence is `sil`.

    sources, targets, probabilities: (transitions,), in states of the transition's own unit.
    """

    def __init__(self, names: Sequence[str], topologies: Sequence[Topology]) -> None:
        if len(names) != len(topologies):
            raise ValueError(f"{len(names)} names for {len(topologies)} topologies")
        self.names = tuple(names)
        self.topologies = tuple(topologies)
        arcs = [topology.transitions() for topology in topologies]
        self.first_pdfs = np.cumsum([0, *(topology.states for topology in topologies)])
        self.first_transitions = np.cumsum([0, *map(len, arcs)])
        columns = zip(*(arc for unit in arcs for arc in unit), strict=True)
        self.sources, self.targets, self.probabilities = map(np.array, columns)

    def __len__(self) -> int:
        return len(self.names)

    def __repr__(self) -> str:
        return f"Inventory(units={len(self)}, states={self.pdfs})"

    @property
    def pdfs(self) -> int:
        """The number of states in all units."""
        return int(self.first_pdfs[-1])

    @property
    def pdf_units(self) -> np.ndarray:
        """The unit of each pdf: (pdfs,)."""
        return np.repeat(np.arange(len(self)), np.diff(self.first_pdfs))

    @property
    def origins(self) -> np.ndarray:
        """A number for the state (or the unit's start) that each transition leaves."""
        units = np.repeat(np.arange(len(self)), np.diff(self.first_transitions))
        return self.first_pdfs[units] + units + self.sources + 1
