"""A mixture summed up as one Gaussian, for comparing units with each other."""

from torch import Tensor


def pooled_moments(
    statistics: Tensor, centre: Tensor, variance: Tensor
) -> tuple[Tensor, Tensor, Tensor]:
    """Each mixture's count (...,), mean and variance (..., dim).

    statistics: (..., components, 2·dim + 1), sums of [x, x², 1]. One more frame of the given
    centre and variance (dim,) keeps an unused mixture defined.
    """
    total = statistics.sum(-2)
    first, second = total[..., :-1].chunk(2, -1)
    count = total[..., -1:] + 1
    mean = (first + centre) / count
    return total[..., -1], mean, (second + variance + centre**2) / count - mean**2
