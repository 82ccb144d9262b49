"""Share utterances among threads, and put their arc counts together."""

from collections.abc import Callable, Iterator
from typing import TypeVar

import numpy as np
import torch
from torch import Tensor

from beerlike.core.kernels.cpu.recursion import Recursion
from beerlike.core.kernels.graph import Graph, Graphs

Prepared = TypeVar("Prepared")

MOST_IN_A_TASK = 32
FEWEST_TASKS = 8


def tasks(utterances: int, most: int = MOST_IN_A_TASK) -> Iterator[range]:
    """The utterances in runs. Sums have a fixed order, as runs do not depend on the threads."""
    size = max(1, min(most, utterances // FEWEST_TASKS))
    return (range(first, min(first + size, utterances)) for first in range(0, utterances, size))


def prepared(
    graphs: Graphs, prepare: Callable[[Graph], Prepared]
) -> Callable[[range], dict[int, Prepared]]:
    """From a run of utterances to their prepared graphs. A shared one is prepared once.

    A whole run is prepared at a time because the kernels push the interpreter out of the cache.
    """
    if isinstance(graphs, Graph):
        shared = prepare(graphs)
        return lambda task: dict.fromkeys(task, shared)
    return lambda task: {index: prepare(graphs[index]) for index in task}


class ArcCounts:
    """The counts of a run of utterances: one sum for a shared graph, or one part for each."""

    def __init__(self, graphs: Graphs) -> None:
        self._shared = isinstance(graphs, Graph)
        self._parts = [np.zeros(len(graphs.sources) if isinstance(graphs, Graph) else 0)]
        self._open: tuple[Recursion, np.ndarray] | None = None

    def cells_for(self, recursion: Recursion) -> np.ndarray:
        """Where the next utterance's `recursion.smooth` is to add its counts."""
        if self._open is None or not self._shared:
            self._close()
            self._open = recursion, recursion.zero_counts()
        return self._open[1]

    def extend(self, later: "ArcCounts") -> None:
        later._close()
        for part in later._parts:
            self._add(part)

    def result(self) -> Tensor:
        self._close()
        return torch.from_numpy(np.concatenate(self._parts))

    def _close(self) -> None:
        if self._open is not None:
            (recursion, cells), self._open = self._open, None
            self._add(recursion.plan.arc_counts(cells))

    def _add(self, counts: np.ndarray) -> None:
        if self._shared:
            self._parts[0] += counts
        else:
            self._parts.append(counts)
