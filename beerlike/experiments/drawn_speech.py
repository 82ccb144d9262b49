"""Random phone loops, and speech drawn from them, for checking and timing the kernels."""

import numpy as np
import torch

from beerlike.core.kernels.graph import NON_EMITTING, Graph
from beerlike.core.kernels.mixtures import Mixtures

STATES = 3
STAY = 0.6


def graph_from_arcs(pdfs: list[int], arcs: list[tuple[int, int, float]], start: int) -> Graph:
    """arcs: source, target and log-weight. The last node is the end."""
    table = torch.tensor(arcs, dtype=torch.float64).view(-1, 3)
    nodes = torch.tensor(pdfs, dtype=torch.int32)
    return Graph(nodes, table[:, 0].int(), table[:, 1].int(), table[:, 2], start, len(pdfs) - 1)


def _unit(first: int, entry: int, exit: int) -> list[tuple[int, int, float]]:
    states = range(first, first + STATES)
    onward = zip(states, [*states[1:], exit], strict=True)
    loops = [(state, state, np.log(STAY)) for state in states]
    return [(entry, first, 0.0), *loops, *((*pair, np.log(1 - STAY)) for pair in onward)]


def phone_loop(units: int, random: np.random.Generator, *, bigram: bool = False) -> Graph:
    """Units of STATES left-to-right states, each with a pdf of its own."""
    start = units * STATES
    weights = np.log(random.dirichlet(np.ones(units), units + 1)).tolist()
    if bigram:
        exits, entries = (range(first, first + units) for first in (start + 1, start + 1 + units))
        end = entries.stop
        arcs = [(exit, end, 0.0) for exit in exits]
        for source, row in zip([start, *exits], weights, strict=True):
            arcs += [(source, entry, weight) for entry, weight in zip(entries, row, strict=True)]
        for unit in range(units):
            arcs += _unit(unit * STATES, entries[unit], exits[unit])
    else:
        hub, end = start + 1, start + 2
        arcs = [(start, hub, 0.0), (hub, end, 0.0)]
        for unit in range(units):
            arcs += [(hub, unit * STATES, weights[0][unit]), *_unit(unit * STATES, hub, hub)[1:]]
    return graph_from_arcs([*range(start), *[NON_EMITTING] * (end + 1 - start)], arcs, start)


def chain_graph(units: list[int]) -> Graph:
    """These units in a row, with a non-emitting node between each two."""
    start = len(units) * STATES
    pdfs = [unit * STATES + state for unit in units for state in range(STATES)]
    arcs = [
        arc for at in range(len(units)) for arc in _unit(at * STATES, start + at, start + at + 1)
    ]
    return graph_from_arcs([*pdfs, *[NON_EMITTING] * (len(units) + 1)], arcs, start)


class DrawnSpeaker:
    """Random mixtures for the states of `units`, and speech drawn from them.

    The means lie close enough for units to be confused, as they are in real speech.
    """

    def __init__(
        self, units: int, random: np.random.Generator, *, dim: int = 39, components: int = 4
    ) -> None:
        self._units, self._random = units, random
        shape = (units, STATES, components, dim)
        spreads = (0.4, (units, 1, 1, dim)), (0.3, (units, STATES, 1, dim)), (0.3, shape)
        self.means = sum(random.normal(0, spread, size) for spread, size in spreads)
        self.variances = random.uniform(0.6, 1.0, shape)

    def mixtures(self, device: torch.device | str = "cpu") -> Mixtures:
        components, dim = self.variances.shape[2:]
        linear, quadratic = self.means / self.variances, -0.5 / self.variances
        constant = -0.5 * (self.means * linear + np.log(2 * np.pi * self.variances)).sum(-1)
        weights = np.concatenate([linear, quadratic, constant[..., None] - np.log(components)], -1)
        flat = torch.from_numpy(weights).view(-1, 2 * dim + 1).float().to(device)
        return Mixtures(flat, torch.arange(0, len(flat) + 1, components))

    def say(self, length: int) -> tuple[list[int], np.ndarray]:
        """`length` random units, and their (frames, dim) features."""
        units = self._random.integers(self._units, size=length)
        durations = self._random.geometric(1 - STAY, length * STATES)
        steps = np.repeat(np.arange(length * STATES), durations)
        components = self._random.integers(self.variances.shape[2], size=len(steps))
        chosen = units[steps // STATES], steps % STATES, components
        frames = self._random.normal(np.asarray(self.means)[chosen], self.variances[chosen] ** 0.5)
        return units.tolist(), frames.astype(np.float32)
