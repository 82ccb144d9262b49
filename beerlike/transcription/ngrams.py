"""A language model of letters: n-grams with interpolated, modified Kneser-Ney smoothing.

The estimates are those of Chen and Goodman (1998). It spells the words that are new to the
model of words.
"""

from typing import Any, NamedTuple

import numpy as np

from beerlike.core.kernels.compile import bare_kernel

BREAK = -1
"""Stands between sequences. No n-gram reaches across it."""


class Automaton(NamedTuple):
    """A language model as a tree of n-grams. Node 0 is the empty one, with every symbol as a child.

    All are (nodes,), but for children: (nodes + 1,), the offsets of each node's, sorted by symbol.
    symbols: the last of the n-gram. log_probabilities: of that symbol, after the others.
    shorter, log_backoffs: where to look for a symbol that is no child, and at what cost.
    states: the longest end of the n-gram that anything has followed, and at least its last symbol.
    """

    children: np.ndarray
    symbols: np.ndarray
    log_probabilities: np.ndarray
    shorter: np.ndarray
    log_backoffs: np.ndarray
    states: np.ndarray


class _Grams(NamedTuple):
    """The distinct n-grams of one length, sorted; all are (n-grams,).

    contexts, shorter: among those one symbol shorter, its beginning and its end. counts: how often
    it occurs. openings: how often with nothing before it.
    """

    contexts: np.ndarray
    symbols: np.ndarray
    shorter: np.ndarray
    counts: np.ndarray
    openings: np.ndarray


def estimate_ngrams(text: np.ndarray, symbols: int, order: int) -> Automaton:
    """text: (length,), sequences of numbers below `symbols`, with a BREAK between them."""
    levels = _count(np.append(BREAK, text), symbols, order)
    sizes = [1, *(len(level.symbols) for level in levels)]
    firsts = np.cumsum([0, *sizes])
    probabilities, backoffs, states = [np.array([1 / symbols])], [], [np.zeros(1, np.int64)]
    for length, level in enumerate(levels, 1):
        counts = level.counts
        if length < order:
            # A shorter n-gram is asked only in a new context, so it counts the contexts it has had.
            counts = level.openings + np.bincount(levels[length].shorter, minlength=len(counts))
        discounts = _discounts(counts)
        totals = np.bincount(level.contexts, counts, sizes[length - 1])
        freed = np.bincount(level.contexts, discounts, sizes[length - 1])
        backoffs.append(np.where(totals > 0, freed / totals.clip(1), 1.0))
        own = (counts - discounts) / totals.clip(1)[level.contexts]
        probabilities.append(own + backoffs[-1][level.contexts] * probabilities[-1][level.shorter])
        is_state = np.full(len(counts), length == 1)
        if length < order:
            is_state[levels[length].contexts] = True
        nodes = firsts[length] + np.arange(len(counts))
        states.append(np.where(is_state, nodes, states[-1][level.shorter]))
    parents = np.concatenate([firsts[at] + level.contexts for at, level in enumerate(levels)])
    shorter = [firsts[at] + level.shorter for at, level in enumerate(levels)]
    return Automaton(
        children=(1 + np.searchsorted(parents, np.arange(firsts[-1] + 1))).astype(np.int32),
        symbols=np.concatenate([[0], *(level.symbols for level in levels)], dtype=np.int32),
        log_probabilities=np.log(np.concatenate(probabilities, dtype=np.float32)),
        shorter=np.concatenate([[0], *shorter], dtype=np.int32),
        log_backoffs=np.log(np.concatenate([*backoffs, np.ones(sizes[-1])], dtype=np.float32)),
        states=np.concatenate(states, dtype=np.int32),
    )


@bare_kernel
def advance(model: Automaton, state: Any, symbol: Any) -> tuple[float, Any]:
    """The log-probability of `symbol` in `state`, and the state after it."""
    cost = 0.0
    while True:
        low, last = model.children[state], model.children[state + 1]
        high = last
        while low < high:
            middle = (low + high) // 2
            if model.symbols[middle] < symbol:
                low = middle + 1
            else:
                high = middle
        if low < last and model.symbols[low] == symbol:
            return cost + model.log_probabilities[low], np.int64(model.states[low])
        cost += model.log_backoffs[state]
        state = model.shorter[state]


def _count(text: np.ndarray, symbols: int, order: int) -> list[_Grams]:
    """text: begins with a BREAK."""
    levels = []
    ends = np.flatnonzero(text != BREAK)
    # For each place in the text, the number of the last n-gram to end there.
    numbers = np.zeros(len(text), np.int64)
    for length in range(1, order + 1):
        keys, found = np.arange(symbols), text[ends]
        if length > 1:
            keys, found = np.unique(numbers[ends - 1] * symbols + text[ends], return_inverse=True)
        shorter = np.zeros(len(keys), np.int64)
        shorter[found] = numbers[ends]
        numbers[ends] = found
        opens = text[ends - length] == BREAK
        counts, openings = (
            np.bincount(each, minlength=len(keys)) for each in (found, found[opens])
        )
        columns = keys // symbols, keys % symbols, shorter, counts, openings
        levels.append(_Grams(*(column.astype(np.int32) for column in columns)))
        ends = ends[~opens]
    return levels


def _discounts(counts: np.ndarray) -> np.ndarray:
    """What each count gives up, by whether it is 1, 2 or more. Few n-grams get the usual values."""
    seen = np.bincount(counts.clip(max=5), minlength=5)[1:5] + np.array([8, 3, 1.7, 1.2])
    times = np.arange(1, 4)
    ratio = seen[0] / (seen[0] + 2 * seen[1])
    by_count = (times - (times + 1) * ratio * seen[1:] / seen[:-1]).clip(0.2 * times, times)
    return np.append(0, by_count)[counts.clip(max=3)]
