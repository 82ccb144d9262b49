"""Forward-backward on a graph for each utterance, without a return to Python between them.

Laying out a small graph in Python takes as long as its recursions, and holds the GIL meanwhile.
"""

from itertools import pairwise

import numpy as np
import torch

from beerlike import threads
from beerlike.core.kernels.compile import kernel
from beerlike.core.kernels.cpu.backward import backward
from beerlike.core.kernels.cpu.forward import SCRATCH_ROWS, forward
from beerlike.core.kernels.cpu.plan import PANEL, make_plan, plan_strips
from beerlike.core.kernels.cpu.recursion import Recursion
from beerlike.core.kernels.cpu.slots import SOURCES
from beerlike.core.kernels.cpu.workspace import CACHE_LINE, Workspace
from beerlike.core.kernels.graph import Packed
from beerlike.core.kernels.results import Posteriors
from beerlike.core.kernels.structure import Structure, first_fault, survey

# Nodes times frames: a few milliseconds of work. After each of its operations torch's own threads
# spin about that long, and a further thread of ours would only wait for their cores.
LEAST_FOR_A_THREAD = 250_000


def forward_backward(graphs: Packed, scores: np.ndarray, lengths: list[int]) -> Posteriors:
    """scores: (frames, pdfs), contiguous float32."""
    sizes, workspace = graphs.sizes.numpy(), Workspace()
    counts = np.column_stack([sizes[:, :2], np.array(lengths, np.int64)])
    bases = np.vstack([np.zeros(3, np.int64), counts.cumsum(0)])
    fields = tuple(
        field.numpy(force=True).astype(np.int64)
        for field in (graphs.pdfs, graphs.sources, graphs.targets)
    )
    log_weights = graphs.log_weights.numpy(force=True).astype(np.float64)
    totals, arc_counts = np.empty(len(lengths)), np.zeros(len(log_weights))
    posteriors = np.zeros(scores.shape, np.float32)
    inputs, outputs = (*fields, log_weights, sizes, bases, scores), (totals, posteriors, arc_counts)

    def run(span: tuple[int, int]) -> None:
        index, stop = span
        while (index := _smooth(*inputs, *outputs, index, stop)) < stop:
            # This graph has hubs, or a fault to be told of.
            _, arcs, frames = map(slice, *bases[index : index + 2])
            plan = make_plan(graphs[index], scores.shape[1])
            recursion = Recursion(plan, workspace)
            cells = recursion.zero_counts()
            totals[index] = recursion.smooth(scores[frames], posteriors[frames], cells)
            arc_counts[arcs] = plan.arc_counts(cells)
            index += 1

    work = np.cumsum(np.append(0, counts[:, 0] * counts[:, 2]))
    parts = int(np.clip(work[-1] // LEAST_FOR_A_THREAD, 1, threads.jobs()))
    edges = [*work.searchsorted(work[-1] * np.arange(parts) / parts).tolist(), len(lengths)]
    list((threads.ordered_map if parts > 1 else map)(run, pairwise(edges)))
    return Posteriors(*map(torch.from_numpy, outputs))


@kernel
def _smooth(
    pdfs: np.ndarray,
    sources: np.ndarray,
    targets: np.ndarray,
    log_weights: np.ndarray,
    sizes: np.ndarray,
    bases: np.ndarray,
    scores: np.ndarray,
    totals: np.ndarray,
    posteriors: np.ndarray,
    arc_counts: np.ndarray,
    first: int,
    stop: int,
) -> int:
    """Fill the outputs from utterance `first` on, and give the first that is left undone.

    bases: (utterances + 1, 3), where each one's nodes, arcs and frames begin.
    """
    # As plain types, not literals, so that each kernel is compiled once for all its callers.
    best, width, one = np.bool_(False), scores.shape[1], np.int64(1)
    spare = CACHE_LINE // 4
    memory = np.empty(0, np.float32)
    for index in range(first, stop):
        node, arc, frame = bases[index, 0], bases[index, 1], bases[index, 2]
        nodes, arcs, frames = bases[index + 1, 0], bases[index + 1, 1], bases[index + 1, 2]
        own = pdfs[node:nodes], sources[arc:arcs], targets[arc:arcs], log_weights[arc:arcs]
        start, end = sizes[index, 2], sizes[index, 3]
        if first_fault(own[0], own[1], own[2], own[3], start, end, width) >= 0:
            return index
        live_arcs, live, levels = survey(own[0], own[1], own[2], own[3], start, end)
        plan = plan_strips(
            Structure(own[0], own[1], own[2], own[3], start, end, live_arcs, live, levels)
        )
        layout = plan.layout
        for stage in range(len(layout.stages)):
            if layout.stages[stage, SOURCES]:
                return index

        rows, row = frames - frame + 1, layout.slots + PANEL
        cut = rows * 2 * layout.slots
        if len(memory) < cut + SCRATCH_ROWS * row + 2 * spare:
            memory = np.empty(cut + cut // 4 + SCRATCH_ROWS * row + 2 * spare, np.float32)
        floats = memory[(CACHE_LINE - np.int64(memory.ctypes.data) % CACHE_LINE) // 4 :]
        trellis = floats[:cut].reshape(rows, 2, layout.slots)
        scratch = floats[cut : cut + SCRATCH_ROWS * row].reshape(SCRATCH_ROWS, row)
        columns = plan.pdfs.astype(np.int32)
        totals[index] = forward(layout, scores[frame:frames], columns, best, trellis, scratch)
        if np.isfinite(totals[index]):
            cells, flat = np.zeros(len(layout.mantissas)), posteriors[frame:frames].reshape(-1)
            backward(layout, trellis, np.float64(0), plan.pdfs, flat, width, one, cells, scratch)
            for place in range(len(plan.arcs)):
                arc_counts[arc + plan.arcs[place]] = cells[plan.cells[place]]
    return stop
