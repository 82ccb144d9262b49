"""Choosing pieces: random samples of them, and views that copy no frames."""

from collections.abc import Sequence
from typing import Any

import numpy as np


def draw(sizes: np.ndarray, total: int, rng: np.random.Generator) -> np.ndarray:
    """The places, in order, of just enough random items for their `sizes` to reach `total`."""
    order = rng.permutation(len(sizes))
    return np.sort(order[: np.searchsorted(np.cumsum(sizes[order]), total) + 1])


class Selection(Sequence[np.ndarray]):
    """Chosen items, by their places in `sources` laid end to end; by default all of them."""

    def __init__(
        self, *sources: Sequence[np.ndarray], indices: Sequence[int] | None = None
    ) -> None:
        self._sources = sources
        sizes = [len(source) for source in sources]
        chosen = np.arange(sum(sizes)) if indices is None else np.asarray(indices, dtype=int)
        firsts = np.cumsum([0, *sizes])
        owners = np.searchsorted(firsts, chosen, side="right") - 1
        self._places = list(zip(owners.tolist(), (chosen - firsts[owners]).tolist(), strict=True))

    def __len__(self) -> int:
        return len(self._places)

    def __getitem__(self, index: Any) -> Any:
        owner, place = self._places[index]
        return self._sources[owner][place]
