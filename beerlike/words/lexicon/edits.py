"""Forward-backward over the alignments of a meant string with a heard one."""

import math
from typing import NamedTuple

import numpy as np

from beerlike.core.kernels.compile import bare_kernel, inlined
from beerlike.words.lexicon.strings import Strings

MAX_EDITS_IN_A_ROW = 2
"""The most insertions and deletions, in any mix, between two substitutions."""

INSERTED = -1
_RUNS = MAX_EDITS_IN_A_ROW + 1


class Edits(NamedTuple):
    """The weight of each step, its operation's included. substitute: (meant, heard)."""

    substitute: np.ndarray
    insert: np.ndarray
    delete: float


class EditCounts(NamedTuple):
    """substitute, insert, delete: expected counts, shaped as in `Edits`; delete is (1,).

    log_probabilities: (pairs,), -inf for a pair that no alignment joins, which adds no counts.
    sources: (heard units,), on best paths, each one's place in the meant units, or INSERTED.
    """

    substitute: np.ndarray
    insert: np.ndarray
    delete: np.ndarray
    log_probabilities: np.ndarray
    sources: np.ndarray


class _Table(NamedTuple):
    """forward, posterior: (meant + 1, heard + 1, edits in a row). scales: (meant + 1,).

    Each row of `forward` is divided by its scale, and so by those of the rows before it.
    """

    forward: np.ndarray
    posterior: np.ndarray
    scales: np.ndarray


def count_edits(edits: Edits, meant: Strings, heard: Strings, *, best: bool = False) -> EditCounts:
    rows, columns = (strings.lengths.max(initial=0) + 1 for strings in (meant, heard))
    forward, posterior = np.zeros((2, rows, columns, _RUNS))
    found = EditCounts(
        np.zeros_like(edits.substitute),
        np.zeros_like(edits.insert),
        np.zeros(1),
        np.full(meant.size, -np.inf),
        np.full(len(heard.units), INSERTED),
    )
    _count_edits(edits, meant, heard, best, _Table(forward, posterior, np.zeros(rows)), found)
    return found


@bare_kernel
def _count_edits(
    edits: Edits, meant: Strings, heard: Strings, best: bool, table: _Table, found: EditCounts
) -> None:
    for pair in range(len(found.log_probabilities)):
        meant_start, heard_start = meant.offsets[pair], heard.offsets[pair]
        top = meant.units[meant_start : meant.offsets[pair + 1]]
        bottom = heard.units[heard_start : heard.offsets[pair + 1]]
        log_scale = _fill_forward(edits, top, bottom, best, table)
        total = _pass_back(table, len(top), len(bottom), 1.0, best)
        if total > 0.0:
            found.log_probabilities[pair] = log_scale + math.log(total)
            _count_steps(edits, top, bottom, best, table, found, meant_start, heard_start)


@inlined
def _combine(first: float, second: float, best: bool) -> float:
    return max(first, second) if best else first + second


@inlined
def _fill_forward(
    edits: Edits, meant: np.ndarray, heard: np.ndarray, best: bool, table: _Table
) -> float:
    """Fill `forward`, clear `posterior`, and return the logarithm of the last row's scale."""
    forward, log_scale = table.forward, 0.0
    for row in range(len(meant) + 1):
        scale = 0.0
        for column in range(len(heard) + 1):
            value = 1.0 if row + column == 0 else 0.0
            if row and column:
                for run in range(_RUNS):
                    value = _combine(value, forward[row - 1, column - 1, run], best)
                value *= edits.substitute[meant[row - 1], heard[column - 1]]
            for run in range(_RUNS):
                if run:
                    deleted = forward[row - 1, column, run - 1] * edits.delete if row else 0.0
                    inserted = 0.0
                    if column:
                        inserted = (
                            forward[row, column - 1, run - 1] * edits.insert[heard[column - 1]]
                        )
                    value = _combine(deleted, inserted, best)
                forward[row, column, run], table.posterior[row, column, run] = value, 0.0
                scale = max(scale, value)
        table.scales[row] = scale = scale if scale > 0.0 else 1.0
        log_scale += math.log(scale)
        for column in range(len(heard) + 1):
            for run in range(_RUNS):
                forward[row, column, run] /= scale
    return log_scale


@inlined
def _pass_back(table: _Table, row: int, column: int, mass: float, best: bool) -> float:
    """Share `mass` among a cell's runs as their forward values do, and return their total."""
    total = 0.0
    for run in range(_RUNS):
        total = _combine(total, table.forward[row, column, run], best)
    for run in range(_RUNS):
        value = table.forward[row, column, run]
        if value > 0.0 and (value == total or not best):
            table.posterior[row, column, run] += mass * (value / total)
            if best:
                break
    return total


@inlined
def _count_steps(
    edits: Edits,
    meant: np.ndarray,
    heard: np.ndarray,
    best: bool,
    table: _Table,
    found: EditCounts,
    meant_start: int,
    heard_start: int,
) -> None:
    """From the end back, share each cell's posterior among the steps that lead to it."""
    forward, posterior = table.forward, table.posterior
    for row in range(len(meant), -1, -1):
        for column in range(len(heard), -1, -1):
            for run in range(1, _RUNS):
                mass = posterior[row, column, run]
                if mass == 0.0:
                    continue
                deleted = inserted = 0.0
                if row:
                    deleted = forward[row - 1, column, run - 1] * edits.delete / table.scales[row]
                if column:
                    inserted = forward[row, column - 1, run - 1] * edits.insert[heard[column - 1]]
                if best:
                    deleted, inserted = (1.0, 0.0) if deleted > inserted else (0.0, 1.0)
                if deleted > 0.0:
                    share = mass * (deleted / (deleted + inserted))
                    posterior[row - 1, column, run - 1] += share
                    found.delete[0] += share
                if inserted > 0.0:
                    share = mass * (inserted / (deleted + inserted))
                    posterior[row, column - 1, run - 1] += share
                    found.insert[heard[column - 1]] += share
            mass = posterior[row, column, 0]
            if row and column and mass > 0.0:
                found.substitute[meant[row - 1], heard[column - 1]] += mass
                _pass_back(table, row - 1, column - 1, mass, best)
                if best:
                    found.sources[heard_start + column - 1] = meant_start + row - 1
