"""Forward-backward and Viterbi for one utterance."""

import numpy as np

from beerlike.core.kernels.cpu.backward import backtrace, backward
from beerlike.core.kernels.cpu.forward import SCRATCH_ROWS, forward
from beerlike.core.kernels.cpu.plan import PANEL, Plan
from beerlike.core.kernels.cpu.workspace import Workspace


class Recursion:
    """A graph made ready to run. Threads may share it. Log-likelihoods are contiguous float32."""

    def __init__(self, plan: Plan, workspace: Workspace, columns: np.ndarray | None = None) -> None:
        """columns: (pdfs,) where the log-likelihoods hold each pdf, if not in its own column."""
        self.plan, self._workspace = plan, workspace
        self.columns = (plan.pdfs if columns is None else columns[plan.pdfs]).astype(np.int32)

    def zero_counts(self) -> np.ndarray:
        """Counts for `smooth` to add to; `plan.arc_counts` puts them in the graph's order."""
        return np.zeros(len(self.plan.layout.mantissas))

    def smooth(
        self,
        log_likelihoods: np.ndarray,
        posteriors: np.ndarray,
        counts: np.ndarray,
        tolerance: float = 0.0,
        groups: np.ndarray | None = None,
    ) -> float:
        """Add to the (frames, pdfs) float32 posteriors and the counts; return the log-partition.

        groups: (pdfs,) int64, the column of the posteriors that each adds to, if not its own.
        """
        log_partition, trellis, scratch = self._forward(log_likelihoods, best=False)
        if np.isfinite(log_partition):
            layout = self.plan.layout
            pdfs = self.plan.pdfs if groups is None else groups[self.plan.pdfs]
            flat, steps = posteriors.reshape(-1), (posteriors.shape[1], 1)
            backward(layout, trellis, float(tolerance), pdfs, flat, *steps, counts, scratch)
        return log_partition

    def best_path(self, log_likelihoods: np.ndarray) -> tuple[float, np.ndarray, np.ndarray]:
        """The score, and each frame's node and the arc that entered it."""
        score, trellis, _ = self._forward(log_likelihoods, best=True)
        chosen = np.full(len(log_likelihoods), -1)
        if not np.isfinite(score):
            return score, chosen, chosen.copy()
        plan = self.plan
        arcs_in = plan.entering, plan.sources, plan.log_weights
        backtrace(trellis, plan.layout.emitting, *arcs_in, chosen)
        arcs = plan.arcs[chosen]
        return score, plan.structure.targets[arcs], arcs

    def memory(self, frames: int) -> tuple[np.ndarray, np.ndarray]:
        """The trellis, and the recursions' scratch."""
        floats, slots = self._workspace.floats, self.plan.layout.slots
        return floats("trellis", frames + 1, 2, slots), floats(
            "scratch", SCRATCH_ROWS, slots + PANEL
        )

    def _forward(
        self, log_likelihoods: np.ndarray, *, best: bool
    ) -> tuple[float, np.ndarray, np.ndarray]:
        trellis, scratch = self.memory(len(log_likelihoods))
        score = forward(self.plan.layout, log_likelihoods, self.columns, best, trellis, scratch)
        return score, trellis, scratch
