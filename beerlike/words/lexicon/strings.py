"""Many strings of units in one array, as the compiled code reads them."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

NO_CUES = np.zeros(0)


class Strings(NamedTuple):
    """String i is units[offsets[i]:offsets[i + 1]]. units: int32. offsets: (strings + 1,) int64.

    cues: (units,), the log-odds that the sound adds to a word's starting with each; or NO_CUES.
    """

    units: np.ndarray
    offsets: np.ndarray
    cues: np.ndarray = NO_CUES

    @classmethod
    def join(cls, strings: Iterable[Sequence[int] | np.ndarray]) -> "Strings":
        parts = [np.asarray(string, np.int32) for string in strings]
        units = np.concatenate([np.zeros(0, np.int32), *parts])
        return cls.with_lengths(units, np.array([len(part) for part in parts], np.int64))

    @classmethod
    def with_lengths(cls, units: np.ndarray, lengths: np.ndarray) -> "Strings":
        return cls(units, np.concatenate([[0], np.cumsum(lengths, dtype=np.int64)]))

    @property
    def size(self) -> int:
        return len(self.offsets) - 1

    @property
    def lengths(self) -> np.ndarray:
        return np.diff(self.offsets)

    def split(self, values: np.ndarray | None = None) -> list[np.ndarray]:
        """Each string, or each string's part of `values`, which has one value a unit."""
        values = self.units if values is None else values
        return np.split(values, self.offsets[1:])[:-1]
