"""Tie the context-dependent states of units with decision trees, whose questions are learnt."""

import heapq
from typing import NamedTuple

import numpy as np
import scipy

MIN_LEAF_FRAMES = 60
MIN_VARIANCE = 0.01
"""Of the variance of all the frames."""


class _Split(NamedTuple):
    """The best question for one leaf. Sorts by gain, largest first."""

    loss: float
    leaf: int
    moved: np.ndarray


def unit_questions(statistics: np.ndarray) -> np.ndarray:
    """(questions, units) bool: each unit alone, and each set in a hierarchy of similar units.

    statistics: (units, 2 * dim + 1), sums of [x, x * x, 1].
    """
    sets = list(np.eye(len(statistics), dtype=bool))
    if len(sets) > 2:
        means = statistics[:, : statistics.shape[1] // 2] / statistics[:, -1:].clip(min=1)
        scaled = means / np.sqrt(_variances(statistics.sum(axis=0)).clip(min=1e-20))
        for first, second in scipy.cluster.hierarchy.linkage(scaled, "ward")[:-1, :2].astype(int):
            sets.append(sets[first] | sets[second])
    return np.array(sets)


def tie_states(
    roots: np.ndarray,
    contexts: np.ndarray,
    statistics: np.ndarray,
    questions: np.ndarray,
    leaves: int,
) -> np.ndarray:
    """The leaf of each state in context, after greedy splits that most raise the likelihood.

    roots: (states,), the context-independent state; each starts a tree, and keeps its number.
    contexts: (states, 2), the units to the left and right. statistics: (states, 2 * dim + 1).
    leaves: splitting stops at this many, or when no leaf has the frames for it.
    """
    floor = MIN_VARIANCE * _variances(statistics.sum(axis=0)).clip(min=1e-20)

    def fit(sums: np.ndarray) -> np.ndarray:
        return -0.5 * sums[..., -1] * np.log(np.maximum(_variances(sums), floor)).sum(axis=-1)

    def consider(leaf: int) -> None:
        members = np.flatnonzero(tying == leaf)
        total = statistics[members].sum(axis=0)
        if total[-1] < 2 * MIN_LEAF_FRAMES:
            return
        answers = np.vstack([questions[:, side] for side in contexts[members].T])
        yes = answers @ statistics[members]
        allowed = np.flatnonzero(np.minimum(yes[:, -1], total[-1] - yes[:, -1]) >= MIN_LEAF_FRAMES)
        if len(allowed):
            gains = fit(yes[allowed]) + fit(total - yes[allowed]) - fit(total)
            moved = members[answers[allowed[gains.argmax()]]]
            heapq.heappush(splits, _Split(-gains.max(), leaf, moved))

    tying, count = roots.copy(), int(roots.max()) + 1
    splits: list[_Split] = []
    for root in range(count):
        consider(root)
    while splits and count < leaves:
        split = heapq.heappop(splits)
        tying[split.moved] = count
        consider(split.leaf)
        consider(count)
        count += 1
    return tying


def _variances(sums: np.ndarray) -> np.ndarray:
    first, second = np.split(sums[..., :-1] / sums[..., -1:].clip(min=1), 2, axis=-1)
    return second - first**2
