"""Probabilities as a float32 mantissa and a float32 power of two, which cannot underflow.

They keep seven digits whether they are near one or a million nats below it, and adding two of
them takes neither exp nor log. Zero has the exponent -inf, and a mantissa like any other.
"""

import math
from typing import Any

from beerlike.core.kernels.compile import inlined
from beerlike.core.kernels.cpu.simd import (
    exponent_of,
    fma,
    from_bits,
    mantissa_of,
    maximum,
    rounded,
    times_two_to,
)

# A term this many binary places below the largest of a sum cannot change its float32 value.
LOST_PLACES = 60.0
# Posteriors below this are zero even in the exact mode. It lies above what LOST_PLACES leaves.
NEGLIGIBLE = 2.0**-50
LN2 = math.log(2)
LOG2E = 1 / LN2


@inlined
def power_of_two(exponent: Any) -> Any:
    """The factor that aligns a term with a larger one. NaN, from two zeros, is as -inf."""
    return from_bits(fma(maximum(exponent, -LOST_PLACES), 2.0**23, 127 * 2.0**23))


@inlined
def normalised(value: Any, exponent: Any) -> Any:
    """value * 2**exponent, with a mantissa in [1, 2)."""
    return mantissa_of(value), exponent + exponent_of(value)


@inlined
def split_exp(logarithm: Any) -> Any:
    """exp as a mantissa in [0.7, 1.5] and an exponent, to a relative error of 2e-7."""
    binary = logarithm * LOG2E
    exponent = rounded(binary)
    return _exp2(maximum(binary - exponent, -0.5)), exponent  # The difference is NaN at -inf.


@inlined
def relative_exp(difference: Any) -> Any:
    """exp of a term's distance below the largest of a sum, as `power_of_two` takes it."""
    binary = maximum(difference * LOG2E, -LOST_PLACES)
    exponent = rounded(binary)
    return times_two_to(_exp2(binary - exponent), exponent)


@inlined
def _exp2(rest: Any) -> Any:
    """A minimax polynomial for 2**rest on [-0.5, 0.5]."""
    series = fma(fma(rest, 0.00132647239, 0.00967151287), rest, 0.0555073375)
    return fma(fma(fma(series, rest, 0.240222421), rest, 0.693146978), rest, 1.0)


@inlined
def log(value: Any) -> Any:
    """The natural logarithm of positive numbers, to an absolute error of 2e-7 near one."""
    rest = mantissa_of(value) - 1.0
    series = fma(
        fma(fma(rest, -0.00645251841, 0.0360841467), rest, -0.0953218915), rest, 0.167647354
    )
    series = fma(fma(fma(series, rest, -0.240730525), rest, 0.331798197), rest, -0.499874038)
    return fma(fma(series, rest, 0.999996423), rest, exponent_of(value) * LN2)
