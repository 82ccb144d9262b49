"""The likeliest letters of a phrase, by a beam search under a backing-off language model."""

from typing import Any, NamedTuple

import numpy as np

from beerlike.core.kernels.compile import kernel

# Guesses that score this much less than the best are given up.
_MARGIN = 14.0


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


@kernel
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


@kernel
def log_probabilities(model: Automaton, symbols: np.ndarray) -> np.ndarray:
    """Of each symbol, after those before it."""
    found, state = np.zeros(len(symbols)), np.int64(0)
    for place in range(len(symbols)):
        found[place], state = advance(model, state, symbols[place])
    return found


@kernel
def best_letters(
    scores: np.ndarray,
    allowed: np.ndarray,
    model: Automaton,
    weight: float,
    bonuses: np.ndarray,
    width: int,
) -> np.ndarray:
    """The likeliest phrase over all its paths, as the pdfs of one; empty if the search finds none.

    scores: (frames, 2 · letters), as in `graphs.letters`, where letter 0 is the space.
    allowed: (frames, letters) bool, the onsets worth trying. model: has one more symbol than
    there are letters, for the edges of a phrase. weight: of its log-probabilities.
    bonuses: (letters,), added for each that is written. width: the guesses kept at each frame.
    """
    frames, edge = allowed.shape
    pdfs, origins = np.zeros((frames, width), np.int64), np.zeros((frames, width), np.int64)
    totals, states = np.zeros((2, width)), np.zeros((2, width), np.int64)
    space = np.int64(0)
    states[0, 0] = advance(model, advance(model, space, edge)[1], space)[1]
    onsets, alive = np.zeros(edge, np.int64), 1
    for frame in range(1, frames):
        choices, is_last = 0, frame == frames - 1
        for letter in range(edge):
            onsets[choices] = letter
            choices += allowed[frame, letter]
        before, after = (frame - 1) % 2, frame % 2
        beam = totals[after], states[after], pdfs[frame], origins[frame]
        count, least = 0, -np.inf
        for guess in range(alive):
            now = pdfs[frame - 1, guess] // 2
            for choice in range(-1, choices):
                letter = now if choice < 0 else onsets[choice]
                pdf, state = 2 * letter + (choice < 0), states[before, guess]
                total = totals[before, guess] + scores[frame, pdf]
                total += 0.0 if choice < 0 else bonuses[letter]
                if total <= least or (is_last and letter != space) or pdf == now == space:
                    continue
                if choice >= 0:
                    log_probability, state = advance(model, state, letter)
                    total += weight * log_probability
                if is_last:
                    total += weight * advance(model, state, edge)[0]
                if total > least:
                    count = _enter(beam, count, total, state, pdf, guess)
                    least = max(
                        totals[after, 0] - _MARGIN, totals[after, -1] if count == width else -np.inf
                    )
        alive = count
    path, guess = np.zeros(frames if alive else 0, np.int64), 0
    for frame in range(len(path) - 1, -1, -1):
        path[frame], guess = pdfs[frame, guess], origins[frame, guess]
    return path


@kernel
def _enter(
    beam: tuple[np.ndarray, ...], count: int, total: float, state: int, pdf: int, origin: int
) -> int:
    """Put a guess among the `count` others, which are best first, and give their new count.

    Guesses in one state have the same future, so they become one, with the likelier past.
    """
    totals, states, pdfs, origins = beam
    place = 0
    while place < count and states[place] != state:
        place += 1
    if place < count:
        if total < totals[place]:
            pdf, origin = pdfs[place], origins[place]
        total = np.logaddexp(total, totals[place])
    elif count < len(totals):
        count += 1
    else:
        place -= 1
    while place and totals[place - 1] < total:
        totals[place], states[place] = totals[place - 1], states[place - 1]
        pdfs[place], origins[place] = pdfs[place - 1], origins[place - 1]
        place -= 1
    totals[place], states[place], pdfs[place], origins[place] = total, state, pdf, origin
    return count
