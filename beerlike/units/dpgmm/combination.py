"""Average the posteriorgrams of several systems, whose classes differ, in those of the first."""

from collections.abc import Iterable, Sequence

import numpy as np


def match_classes(posteriorgrams: Iterable[Sequence[np.ndarray]]) -> list[np.ndarray]:
    """For each system, the class of the first system that each of its own most often meets.

    posteriorgrams: for each utterance, each system's (frames, classes). A class is met where it
    is the most probable one. The first system's own map is the identity.
    """
    counts: list[np.ndarray] = []
    for systems in posteriorgrams:
        targets = systems[0].shape[1]
        counts = counts or [np.zeros((each.shape[1], targets), np.int64) for each in systems]
        labels = [each.argmax(axis=1) for each in systems]
        for table, own in zip(counts, labels, strict=True):
            np.add.at(table, (own, labels[0]), 1)
    return [np.arange(len(counts[0])), *(table.argmax(axis=1) for table in counts[1:])]


def combine(systems: Sequence[np.ndarray], maps: Sequence[np.ndarray]) -> np.ndarray:
    """(frames, classes of the first system): the mean, once each class is moved to its match."""
    total = systems[0].copy()
    identity = np.eye(total.shape[1], dtype=total.dtype)
    for posteriors, targets in zip(systems[1:], maps[1:], strict=True):
        total += posteriors @ identity[targets]
    return total / len(systems)
