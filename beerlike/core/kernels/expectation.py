"""From features and mixtures to statistics, paths or posteriors, on the mixtures' device.

`graphs` is one Graph that the utterances share, or a sequence with one for each. `features`
holds a (frames, dim) array for each, and is read lazily, from several threads. The pdfs'
log-likelihoods are multiplied by `scale`. `backend` is as in `inference`.
"""

from collections.abc import Callable, Iterator, Sequence

import numpy as np
from numpy.typing import ArrayLike
from torch import Tensor

from beerlike.core.kernels import batched
from beerlike.core.kernels.cpu import expectation as fused
from beerlike.core.kernels.graph import Graphs, check_one_each
from beerlike.core.kernels.inference import choose_backend
from beerlike.core.kernels.mixtures import Mixtures
from beerlike.core.kernels.results import ConfidentPath, Counts, Path

__all__ = ["Counts", "accumulate", "best_paths", "decode", "pdf_scorer", "posteriors"]


def accumulate(
    graphs: Graphs,
    mixtures: Mixtures,
    features: Sequence[np.ndarray],
    *,
    scale: float = 1.0,
    tolerance: float = 0.0,
    rounding: float = 0.0,
    backend: str | None = None,
) -> Counts:
    """The E-step. The statistics are not multiplied by `scale`, and do not depend on the threads.

    tolerance: the posterior mass that a frame may lose when its least likely nodes and Gaussians
    are skipped; 0 is exact. The log-partition is exact at any tolerance.
    rounding: the error, as a standard deviation in nats, that a Gaussian's score may have. Where
    16-bit integers keep to it, a CPU scores in those. The errors have no bias.
    """
    backend = _check(graphs, mixtures, features, backend, tolerance)
    if backend == "numba":
        return fused.accumulate(graphs, mixtures, features, scale, tolerance, rounding)
    return batched.accumulate(graphs, mixtures, features, scale, backend)


def best_paths(
    graphs: Graphs,
    mixtures: Mixtures,
    features: Sequence[np.ndarray],
    *,
    scale: float = 1.0,
    backend: str | None = None,
) -> Iterator[Path]:
    """Each utterance's score and (frames,) nodes and entering arcs; -inf and -1 if none fits."""
    backend = _check(graphs, mixtures, features, backend)
    if backend == "numba":
        return fused.best_paths(graphs, mixtures, features, scale)
    return batched.best_paths(graphs, mixtures, features, scale, backend)


def posteriors(
    graphs: Graphs,
    mixtures: Mixtures,
    features: Sequence[np.ndarray],
    *,
    scale: float = 1.0,
    backend: str | None = None,
) -> Iterator[np.ndarray]:
    """Each utterance's (frames, pdfs) float32 posteriors; zeros if no path fits."""
    backend = _check(graphs, mixtures, features, backend)
    if backend == "numba":
        return fused.posteriors(graphs, mixtures, features, scale)
    return batched.posteriors(graphs, mixtures, features, scale, backend)


def decode(
    graphs: Graphs,
    mixtures: Mixtures,
    features: Sequence[np.ndarray],
    groups: ArrayLike,
    *,
    scale: float = 1.0,
    tolerance: float = 0.0,
    rounding: float = 0.0,
    backend: str | None = None,
) -> Iterator[ConfidentPath]:
    """`best_paths`, and at each frame the posterior of the group that the path's pdf is in.

    groups: (pdfs,) integers, such as the unit of each pdf.
    tolerance, rounding: as in `accumulate`. The tolerance changes no path.
    """
    backend, groups = _check(graphs, mixtures, features, backend, tolerance), np.asarray(groups)
    if backend == "numba":
        return fused.decode(graphs, mixtures, features, groups, scale, tolerance, rounding)
    return batched.decode(graphs, mixtures, features, groups, scale, backend)


def pdf_scorer(mixtures: Mixtures, *, rounding: float = 0.0) -> Callable[[Tensor], Tensor]:
    """What takes (frames, dim) to their (frames, pdfs) log-likelihoods, on the mixtures' device."""
    if mixtures.weights.is_cpu:
        return fused.pdf_scorer(mixtures, rounding)
    return batched.pdf_scorer(mixtures)


def _check(
    graphs: Graphs,
    mixtures: Mixtures,
    features: Sequence[np.ndarray],
    backend: str | None,
    tolerance: float = 0.0,
) -> str:
    if not 0 <= tolerance < 1:
        raise ValueError(f"The tolerance must be at least 0 and below 1, not {tolerance}.")
    check_one_each(graphs, len(features))
    return choose_backend(backend, mixtures.weights.device)
