"""An utterance's whole E-step, in one call.

Each kernel pushes the interpreter out of the cache, and each return to it waits for the GIL. So a
few lines of Python between the kernels would add a tenth to an epoch.
"""

from typing import NamedTuple

import numpy as np

from beerlike.core.kernels.compile import bare_kernel
from beerlike.core.kernels.cpu.backward import backward
from beerlike.core.kernels.cpu.forward import forward
from beerlike.core.kernels.cpu.gaussians import STRETCH, Scores, Selected, add_statistics, score
from beerlike.core.kernels.cpu.plan import Layout
from beerlike.core.kernels.cpu.recursion import Recursion
from beerlike.core.kernels.cpu.rounding import TILE
from beerlike.core.kernels.cpu.scorer import Scorer
from beerlike.core.kernels.cpu.simd import splat, store
from beerlike.core.kernels.cpu.workspace import Workspace


class _Memory(NamedTuple):
    """What the kernels write as they go, for an utterance of up to a certain length."""

    scores: Scores
    trellis: np.ndarray
    scratch: np.ndarray
    posteriors: np.ndarray
    held_frames: np.ndarray
    held_weights: np.ndarray


class FusedStep:
    """The E-step on one graph. It keeps a thread's workspace, so it serves that thread alone."""

    def __init__(self, scorer: Scorer, recursion: Recursion, workspace: Workspace) -> None:
        self.recursion, self._scorer, self._workspace = recursion, scorer, workspace
        self._memory: _Memory | None = None

    def __call__(
        self,
        features: np.ndarray,
        scale: float,
        tolerance: float,
        totals: np.ndarray,
        counts: np.ndarray,
    ) -> float:
        """Add to the Gaussians' totals and the cells' counts, and return the log-partition."""
        features, plan = self._scorer.checked(features), self.recursion.plan
        if self._memory is None or len(features) > len(self._memory.scores.statistics):
            self._memory = self._memory_for(len(features))
        model = self._scorer.selected, plan.layout, self.recursion.columns, plan.pdfs
        return _step(features, *model, float(scale), float(tolerance), self._memory, totals, counts)

    def _memory_for(self, frames: int) -> _Memory:
        scores = self._scorer.memory(frames, keep_shares=True)
        frames = len(scores.statistics)
        return _Memory(
            scores,
            *self.recursion.memory(frames),
            self._workspace.floats("posteriors", len(self._scorer.columns) * frames),
            np.empty((3, STRETCH), np.int64),
            self._workspace.floats("stretch", 2, STRETCH),
        )


@bare_kernel
def _step(
    features: np.ndarray,
    mixtures: Selected,
    layout: Layout,
    columns: np.ndarray,
    pdfs: np.ndarray,
    scale: float,
    tolerance: float,
    memory: _Memory,
    totals: np.ndarray,
    counts: np.ndarray,
) -> float:
    scores, trellis, scratch, posteriors, held_frames, held_weights = memory
    frames = len(features)
    score(features, mixtures, scale, scores)
    log_likelihoods, trellis = scores.log_likelihoods[:frames], trellis[: frames + 1]
    # As plain types, not literals, so that each kernel is compiled once for all its callers.
    best, frame_step = np.bool_(False), np.int64(1)
    log_partition = forward(layout, log_likelihoods, columns, best, trellis, scratch)
    if np.isfinite(log_partition):
        padded = frames + -frames % TILE
        for at in range(0, len(mixtures.scored_at) * padded, TILE):
            store(posteriors, at, splat(0.0, TILE))
        # The nodes and the Gaussians each get half of the tolerance.
        backward(
            layout, trellis, tolerance / 2, pdfs, posteriors, frame_step, padded, counts, scratch
        )
        held = held_frames, held_weights
        add_statistics(scores, padded, posteriors, mixtures, tolerance / 2, totals, *held)
    return log_partition
