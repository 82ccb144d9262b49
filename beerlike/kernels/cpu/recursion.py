"""Forward-backward and Viterbi for one utterance."""

import numpy as np

from beerlike.kernels.cpu.backward import backtrace, backward
from beerlike.kernels.cpu.forward import SCRATCH_ROWS, forward
from beerlike.kernels.cpu.plan import PANEL, make_plan
from beerlike.kernels.cpu.simd import LANES
from beerlike.kernels.cpu.workspace import Workspace, aligned
from beerlike.kernels.graph import Graph


class Recursion:
    """A graph made ready to run. Threads may share it. Log-likelihoods are contiguous float32."""

    def __init__(self, graph: Graph, pdf_count: int, workspace: Workspace) -> None:
        self.plan = make_plan(graph, pdf_count)
        self._workspace = workspace
        self.read_from(np.arange(pdf_count))

    def read_from(self, columns: np.ndarray) -> None:
        """Look for pdf p in column columns[p] of the log-likelihoods."""
        self._columns = columns[self.plan.pdfs].astype(np.int32)
        self._consecutive = (np.diff(self._columns.reshape(-1, LANES)) == 1).all(axis=1)

    def zero_counts(self) -> np.ndarray:
        """Counts for `smooth` to add to; `plan.arc_counts` puts them in the graph's order."""
        return aligned(len(self.plan.layout.mantissas), np.float64, fill=0)

    def smooth(
        self,
        log_likelihoods: np.ndarray,
        posteriors: np.ndarray,
        counts: np.ndarray,
        tolerance: float = 0.0,
    ) -> float:
        """Add to the (frames, pdfs) float32 posteriors and the counts; return the log-partition."""
        log_partition, trellis, scratch = self._forward(log_likelihoods, best=False)
        if np.isfinite(log_partition):
            layout, pdfs = self.plan.layout, self.plan.pdfs
            flat = posteriors.reshape(-1, order="A")
            steps = [stride // posteriors.itemsize for stride in posteriors.strides]
            backward(layout, trellis, float(tolerance), pdfs, flat, *steps, counts, scratch)
        return log_partition

    def best_path(self, log_likelihoods: np.ndarray) -> tuple[float, np.ndarray, np.ndarray]:
        """The score, and each frame's node and the arc that entered it."""
        score, trellis, _ = self._forward(log_likelihoods, best=True)
        chosen = np.full(len(log_likelihoods), -1)
        if not np.isfinite(score):
            return score, chosen, chosen.copy()
        plan = self.plan
        log_weights = plan.structure.log_weights[plan.arcs]
        backtrace(trellis, plan.layout.emitting, plan.entering, plan.sources, log_weights, chosen)
        arcs = plan.arcs[chosen]
        return score, plan.structure.targets[arcs], arcs

    def _forward(
        self, log_likelihoods: np.ndarray, *, best: bool
    ) -> tuple[float, np.ndarray, np.ndarray]:
        layout = self.plan.layout
        trellis = self._workspace.floats("trellis", len(log_likelihoods) + 1, 2, layout.slots)
        scratch = self._workspace.floats("scratch", SCRATCH_ROWS, layout.slots + PANEL)
        reading = log_likelihoods, self._columns, self._consecutive
        return forward(layout, *reading, best, trellis, scratch), trellis, scratch
