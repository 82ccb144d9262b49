"""hmmlearn and dynamax on our graph, which they take as a dense matrix between emitting states.

Each function takes (utterances, frames, states) log-likelihoods, and returns what it has of the
log-partitions, the state posteriors and the summed transition counts, or else the best paths.
"""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from beerlike.core.kernels.graph import NON_EMITTING, Graph
from beerlike.threads import ordered_map

# For each task, the ways that a peer has to do it.
Ways = dict[str, dict[str, Callable[[np.ndarray], tuple[np.ndarray, ...]]]]


class DenseHMM(NamedTuple):
    """`final` is folded into the last frame's log-likelihoods: the peers can end anywhere."""

    initial: np.ndarray
    transitions: np.ndarray
    final: np.ndarray

    @classmethod
    def of(cls, graph: Graph) -> "DenseHMM":
        weights = np.zeros((len(graph.pdfs),) * 2)
        np.add.at(weights, (graph.sources, graph.targets), graph.log_weights.exp().numpy())
        silent = graph.pdfs.numpy() == NON_EMITTING
        # From node to node, through any number of non-emitting ones.
        closed = np.linalg.solve(np.eye(len(weights)) - weights * silent, weights).clip(min=0)
        return cls(
            closed[graph.start, ~silent], closed[~silent][:, ~silent], closed[~silent, graph.end]
        )

    def ending(self, scores: np.ndarray) -> np.ndarray:
        scores = scores.copy()
        scores[:, -1] += np.log(self.final.clip(min=1e-300))
        return scores


def _each(function: Callable[[np.ndarray], tuple], scores: np.ndarray) -> tuple[np.ndarray, ...]:
    answers = ordered_map(lambda one: tuple(map(np.asarray, function(one))), scores)
    return tuple(map(np.stack, zip(*answers, strict=True)))


def hmmlearn_ways(model: DenseHMM) -> Ways:
    """Its compiled recursions, called directly, and scaled, which is faster than in logarithms."""
    from hmmlearn import _hmmc

    chain = model.initial, np.ascontiguousarray(model.transitions)

    def smooth(scores: np.ndarray, counts: bool) -> tuple:
        tops = scores.max(axis=1, keepdims=True).astype(np.float64)
        likelihoods = np.exp(scores - tops)
        total, alphas, factors = _hmmc.forward_scaling(*chain, likelihoods)
        betas = _hmmc.backward_scaling(*chain, likelihoods, factors)
        found = total + tops.sum(), alphas * betas / factors[:, None]
        if counts:
            return *found, _hmmc.compute_scaling_xi_sum(alphas, chain[1], betas, likelihoods)
        return found

    def best(scores: np.ndarray) -> tuple:
        return _hmmc.viterbi(*chain, scores)[1:]

    tasks = {"counts": partial(smooth, counts=True), "posteriors": partial(smooth, counts=False)}
    return {task: {"scaled": partial(_each, way)} for task, way in (tasks | {"path": best}).items()}


def dynamax_ways(model: DenseHMM) -> Ways:
    """Compiled whole: for the batch at once, or an utterance a thread; dense, or sparse."""
    import jax
    from dynamax.hidden_markov_model import inference
    from jax.experimental.sparse import BCOO

    initial, dense = (jax.numpy.asarray(part, "float32") for part in model[:2])
    sparse = BCOO.fromdense(dense)

    def smooth(scores: jax.Array, counts: bool) -> tuple:
        # The compiler drops the work for what is not returned.
        found = inference.hmm_smoother(initial, dense, scores)
        return (found.marginal_loglik, found.smoothed_probs, found.trans_probs)[: 2 + counts]

    def smooth_sparsely(scores: jax.Array) -> tuple:
        # Its counts need a dense matrix, and only the undecorated function lets one refuse them.
        found = inference.hmm_smoother.__wrapped__(initial, sparse, scores, None, False)
        return found.marginal_loglik, found.smoothed_probs

    def ways(function: Callable[[jax.Array], tuple], label: str = "dense") -> dict:
        together = jax.jit(jax.vmap(function))
        return {
            f"{label}, batched": lambda scores: tuple(map(np.asarray, together(scores))),
            f"{label}, in threads": partial(_each, jax.jit(function)),
        }

    return {
        "counts": ways(partial(smooth, counts=True)),
        "posteriors": ways(partial(smooth, counts=False)) | ways(smooth_sparsely, "sparse"),
        "path": ways(lambda scores: (inference.hmm_posterior_mode(initial, dense, scores),)),
    }
