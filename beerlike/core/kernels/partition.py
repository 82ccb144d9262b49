"""The log-partition as a differentiable operator, to train a network through a graph.

It is registered with `torch.library`, so `torch.compile` takes it whole into its graph.
"""

from collections.abc import Sequence
from typing import Any

import torch
from torch import Tensor

from beerlike.core.kernels.graph import Graph, Graphs, Packed, pack
from beerlike.core.kernels.inference import forward_backward

OPERATOR = "beerlike::log_partition"


def log_partition(
    graphs: Graphs,
    log_likelihoods: Tensor,
    lengths: Tensor | Sequence[int],
    *,
    backend: str | None = None,
) -> Tensor:
    """The log of the sum over each utterance's paths, as a differentiable (utterances,) float64.

    Its gradient is the posterior of each pdf at each frame, and the expected count of each arc
    for log-weights that require one. An utterance that no path fits gives -inf and no gradient.
    The arguments are those of `forward_backward`, but the log-likelihoods may also be a padded
    (utterances, frames, pdfs).
    """
    if log_likelihoods.ndim == 3:
        padded = zip(log_likelihoods, lengths, strict=True)
        log_likelihoods = torch.cat([scores[:length] for scores, length in padded])
    each = [graphs] if isinstance(graphs, Graph) else list(graphs)
    # Each utterance's counts have a factor of their own, so for a gradient they stay apart.
    shared = isinstance(graphs, Graph) and not graphs.log_weights.requires_grad
    if isinstance(graphs, Graph) and not shared:
        each *= len(lengths)
    frames = torch.as_tensor(lengths, dtype=torch.int64, device="cpu")
    found = torch.ops.beerlike.log_partition(log_likelihoods, *pack(each), frames, shared, backend)
    return found[0]


def _run(log_likelihoods: Tensor, *arguments: Any) -> tuple[Tensor, Tensor, Tensor]:
    *fields, lengths, shared, backend = arguments
    graphs = Packed(*fields)
    found = forward_backward(
        graphs[0] if shared else graphs, log_likelihoods, lengths, backend=backend
    )
    return found.log_partition, found.pdfs.to(log_likelihoods.dtype).contiguous(), found.arc_counts


def _shapes(log_likelihoods: Tensor, *arguments: Any) -> tuple[Tensor, Tensor, Tensor]:
    *_, log_weights, _, lengths, _, _ = arguments
    return (
        log_likelihoods.new_empty(lengths.shape, dtype=torch.float64),
        log_likelihoods.new_empty(log_likelihoods.shape),
        log_likelihoods.new_empty(log_weights.shape, dtype=torch.float64),
    )


def _keep(ctx: Any, inputs: tuple[Any, ...], output: tuple[Tensor, ...]) -> None:
    ctx.mark_non_differentiable(*output[1:])
    ctx.set_materialize_grads(False)
    ctx.save_for_backward(*output[1:], *inputs[4:7])


@torch.autograd.function.once_differentiable
def _backward(ctx: Any, gradient: Tensor | None, *_: Any) -> tuple[Tensor | None, ...]:
    if gradient is None:
        return (None,) * 9
    pdfs, arc_counts, log_weights, sizes, lengths = ctx.saved_tensors

    def spread(counts: Tensor, like: Tensor) -> Tensor:
        repeats = counts.to(like.device)
        return gradient.to(like.dtype).repeat_interleave(repeats, output_size=like.shape[0])

    by_arc = None
    if ctx.needs_input_grad[4]:
        by_arc = (arc_counts * spread(sizes[:, 1], arc_counts)).to(log_weights)
    return pdfs * spread(lengths, pdfs)[:, None], None, None, None, by_arc, None, None, None, None


# `torch.library.custom_op` would import torch's compiler at the first call, which takes a second.
_library = torch.library.Library("beerlike", "FRAGMENT")
_library.define(
    "log_partition(Tensor log_likelihoods, Tensor pdfs, Tensor sources, Tensor targets, "
    "Tensor log_weights, Tensor sizes, Tensor lengths, bool shared, str? backend) "
    "-> (Tensor, Tensor, Tensor)"
)
_library.impl("log_partition", _run, "CompositeExplicitAutograd")
torch.library.register_fake(OPERATOR, _shapes, lib=_library)
torch.library.register_autograd(OPERATOR, _backward, setup_context=_keep, lib=_library)
