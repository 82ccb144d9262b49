"""Several graphs as one, for the back ends that take a whole batch at a time."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from beerlike.core.kernels.structure import Structure


class Joined(NamedTuple):
    """The fields of `Structure` end to end, with nodes and arcs numbered throughout.

    node_bases, arc_bases: (graphs + 1,) where each graph's own begin. starts, ends: (graphs,).
    owners: (nodes,) the graph of each node.
    """

    node_bases: np.ndarray
    arc_bases: np.ndarray
    owners: np.ndarray
    pdfs: np.ndarray
    sources: np.ndarray
    targets: np.ndarray
    log_weights: np.ndarray
    starts: np.ndarray
    ends: np.ndarray
    arcs: np.ndarray
    live: np.ndarray
    levels: np.ndarray


def join(parts: Sequence[Structure]) -> Joined:
    def chained(arrays: Iterable[np.ndarray], dtype: type = np.int64) -> np.ndarray:
        return np.concatenate([np.empty(0, dtype), *arrays])

    node_bases = np.cumsum([0, *(len(part.pdfs) for part in parts)])
    arc_bases = np.cumsum([0, *(len(part.sources) for part in parts)])
    shifts = np.repeat(node_bases[:-1], np.diff(arc_bases))
    return Joined(
        node_bases=node_bases,
        arc_bases=arc_bases,
        owners=np.repeat(np.arange(len(parts)), np.diff(node_bases)),
        pdfs=chained(part.pdfs for part in parts),
        sources=chained(part.sources for part in parts) + shifts,
        targets=chained(part.targets for part in parts) + shifts,
        log_weights=chained((part.log_weights for part in parts), np.float64),
        starts=np.array([part.start for part in parts], np.int64) + node_bases[:-1],
        ends=np.array([part.end for part in parts], np.int64) + node_bases[:-1],
        arcs=chained(part.arcs + base for part, base in zip(parts, arc_bases, strict=False)),
        live=chained((part.live for part in parts), np.bool_),
        levels=chained(part.levels for part in parts),
    )
