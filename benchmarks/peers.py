"""Our recursions and E-step beside hmmlearn, dynamax and our own PyTorch reference."""

from collections.abc import Callable, Iterator
from functools import partial
from importlib.util import find_spec

import numpy as np
import torch

from beerlike.core.kernels import expectation, inference
from benchmarks.dense_peers import DenseHMM, dynamax_ways, hmmlearn_ways
from benchmarks.timing import best_seconds
from benchmarks.workload import Workload

# Equal lengths spare the peers all padding.
UTTERANCES, FRAMES = 16, 300
# We take the same utterances this many times over, to run long enough to be timed.
COPIES = 32
PEERS = {"hmmlearn": hmmlearn_ways, "dynamax": dynamax_ways}
TITLES = {
    "counts": "forward-backward with transition counts",
    "posteriors": "forward-backward, the peers sparing the counts",
    "path": "Viterbi",
    "epoch": "an epoch's E-step",
}


class Problem:
    """Each task's answer is cut down to what all contestants can be compared by."""

    def __init__(self, workload: Workload) -> None:
        loop, self.tolerance = workload.loop, workload.settings.training.tolerance
        self.graph, self.mixtures = loop.weighted(loop.loop_graph()), loop.emissions.mixtures()
        self.scale, self.dense = loop.acoustic_scale, DenseHMM.of(self.graph)
        frames = np.concatenate(list(workload.sample(8 * UTTERANCES)))
        self.features = np.resize(frames, (UTTERANCES, FRAMES, frames.shape[1]))
        self.log_likelihoods = self._score()[2]

    def ours(self, task: str, backend: str, copies: int) -> Callable[[], np.ndarray]:
        scores, lengths = self.log_likelihoods.repeat(copies, 1), [FRAMES] * (UTTERANCES * copies)
        given, first = (self.graph, scores, lengths), slice(UTTERANCES * FRAMES)
        if task == "path":
            return lambda: inference.viterbi(*given, backend=backend).nodes[first].numpy()
        if task != "epoch":
            return lambda: inference.forward_backward(*given, backend=backend).pdfs[first].numpy()
        given = self.graph, self.mixtures, list(self.features) * copies
        options = {"scale": self.scale, "tolerance": self.tolerance, "backend": backend}
        return lambda: expectation.accumulate(*given, **options).gaussians[:, -1].numpy() / copies

    def theirs(self, task: str, way: Callable) -> Callable[[], np.ndarray]:
        scores = self._for_peers(self.log_likelihoods)
        if task == "path":
            return lambda: way(scores)[0].ravel()
        if task != "epoch":
            return lambda: way(scores)[1].reshape(UTTERANCES * FRAMES, -1)
        return partial(self._epoch_around, way)

    def _for_peers(self, log_likelihoods: torch.Tensor) -> np.ndarray:
        return self.dense.ending(log_likelihoods.view(UTTERANCES, FRAMES, -1).numpy())

    def _score(self) -> tuple[torch.Tensor, ...]:
        frames = torch.from_numpy(self.features).flatten(0, 1)
        statistics = torch.cat([frames, frames**2, torch.ones(len(frames), 1)], dim=1)
        # Gaussians by frames, so that each mixture's rows lie together.
        scores = self.mixtures.weights.detach().float() @ statistics.T
        parts = scores.split(self.mixtures.offsets.diff().tolist())
        totals = torch.stack([part.logsumexp(0) for part in parts])
        return statistics, scores, (self.scale * totals).T.contiguous(), totals

    def _epoch_around(self, way: Callable) -> np.ndarray:
        """The peers get their Gaussians as two matrix products, which is more than they have."""
        statistics, scores, log_likelihoods, totals = self._score()
        posteriors = torch.tensor(way(self._for_peers(log_likelihoods))[1]).float().flatten(0, 1).T
        owners = torch.repeat_interleave(self.mixtures.offsets.diff())
        shares = scores.sub_(totals[owners]).clamp_(min=-30).exp_()
        shares *= posteriors.where(posteriors > 1e-15, 0).contiguous()[owners]  # No denormals.
        return (shares @ statistics)[:, -1].numpy()


def compare(workload: Workload) -> Iterator[str]:
    problem = Problem(workload)
    peers = {name: ways(problem.dense) for name, ways in PEERS.items() if find_spec(name)}
    if missing := sorted(PEERS.keys() - peers.keys()):
        yield f"not installed: {', '.join(missing)}; the 'benchmark' extra has them"
    for task, title in TITLES.items():
        jobs = {"ours": problem.ours(task, "numba", COPIES)}
        if task != "posteriors":
            jobs["reference"] = problem.ours(task, "reference", 1)
        for peer, ways in peers.items():
            for label, way in ways["counts" if task == "epoch" else task].items():
                jobs[f"{peer} ({label})"] = problem.theirs(task, way)
        answers = {name: job() for name, job in jobs.items()}  # This also compiles them.
        errors = {name: _difference(answer, answers["ours"]) for name, answer in answers.items()}
        if wrong := [name for name, error in errors.items() if not error < 0.01]:
            raise SystemExit(f"error: {title}: {', '.join(wrong)} and we disagree: {errors}")
        times = best_seconds(jobs, rounds=2, clock=workload.clock)
        ours = times.pop("ours") / COPIES
        yield f"{title}: {ours / (UTTERANCES * FRAMES) * 1e6:.2f} µs a frame"
        for name in sorted(times, key=times.__getitem__):
            yield f"  {name:<30}{times[name] / ours:6.1f}x as long; differs by {errors[name]:.0e}"


def _difference(answer: np.ndarray, ours: np.ndarray) -> float:
    """The share of the frames, or of the posterior mass, that is placed otherwise."""
    if ours.dtype.kind == "i":
        return float((answer != ours).mean())
    return float(np.abs(answer - ours).sum() / ours.sum())
