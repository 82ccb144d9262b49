"""Forward-backward and Viterbi over batches of utterances, on any back end.

`graphs` is one Graph that the utterances share, or a sequence with one for each.
log_likelihoods: (frames, pdfs), the utterances end to end; -inf is allowed. lengths: (utterances,).

backend: "numba" (the default on a CPU) and "triton" (on CUDA) take log-likelihoods as float32;
"reference" is plain PyTorch in float64, for any device. None of them can underflow.
"""

import importlib
from collections.abc import Sequence
from types import ModuleType

import torch
from torch import Tensor

from beerlike.core.kernels.devices import check_triton
from beerlike.core.kernels.graph import Graphs, check_one_each
from beerlike.core.kernels.results import BestPaths, Posteriors

__all__ = ["BestPaths", "Posteriors", "forward_backward", "viterbi"]

_MODULES = {"numba": "cpu.inference", "triton": "cuda.inference", "reference": "reference"}


def forward_backward(
    graphs: Graphs,
    log_likelihoods: Tensor,
    lengths: Tensor | Sequence[int],
    *,
    backend: str | None = None,
) -> Posteriors:
    """Find the posterior of each state at each frame, and the expected count of each arc.

    An utterance that no path fits has a log-partition of -inf, and one that meets a
    log-likelihood of NaN or +inf has NaN. Neither has posteriors or adds counts.
    """
    checked = _check(graphs, log_likelihoods, lengths)
    module = _load(choose_backend(backend, log_likelihoods.device))
    return module.forward_backward(graphs, log_likelihoods.detach(), checked)


def viterbi(
    graphs: Graphs,
    log_likelihoods: Tensor,
    lengths: Tensor | Sequence[int],
    *,
    backend: str | None = None,
) -> BestPaths:
    """Each utterance's best path through its graph."""
    checked = _check(graphs, log_likelihoods, lengths)
    module = _load(choose_backend(backend, log_likelihoods.device))
    return module.viterbi(graphs, log_likelihoods.detach(), checked)


def choose_backend(backend: str | None, device: torch.device) -> str:
    if backend is None:
        return {"cpu": "numba", "cuda": "triton"}.get(device.type, "reference")
    if backend not in _MODULES:
        raise ValueError(f"Unknown back end '{backend}'. Use one of {', '.join(_MODULES)}.")
    if backend == "numba" and device.type != "cpu":
        raise ValueError(f"The numba back end takes tensors on the CPU, not on {device}.")
    return backend


def _load(backend: str) -> ModuleType:
    if backend == "triton":
        check_triton("The CUDA back end")
    return importlib.import_module(f"beerlike.core.kernels.{_MODULES[backend]}")


def _check(graphs: Graphs, log_likelihoods: Tensor, lengths: Tensor | Sequence[int]) -> list[int]:
    checked = torch.as_tensor(lengths).long().tolist()
    if log_likelihoods.ndim != 2 or not log_likelihoods.is_floating_point():
        raise ValueError("Log-likelihoods must be a (frames, pdfs) tensor of floats.")
    if min(checked, default=0) < 0 or sum(checked) != len(log_likelihoods):
        raise ValueError(f"The lengths must add up to the {len(log_likelihoods)} frames.")
    check_one_each(graphs, len(checked))
    return checked
