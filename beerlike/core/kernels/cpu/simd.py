"""Vectors of float32 as a numba type, so that inner loops vectorise by construction.

They are LLVM's portable vectors, which become AVX2, AVX-512 or NEON registers. Arithmetic mixes
them freely with scalars. Arrays are C-contiguous, addressed by flat offset, and never checked.
"""

import operator
from collections.abc import Callable
from itertools import product
from typing import Any

from llvmlite import ir
from numba import config, types
from numba.core import cgutils
from numba.core.codegen import get_host_cpu_features
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

_FEATURES = get_host_cpu_features() if config.CPU_FEATURES is None else config.CPU_FEATURES
HAS_AVX2, HAS_AVX512 = (f"+{name}" in _FEATURES.split(",") for name in ("avx2", "avx512bw"))
LANES = 16 if HAS_AVX512 else 8
# Matrices are transposed in squares of this many rows.
SQUARE = 8

_FLOAT, _DOUBLE, _INT = ir.FloatType(), ir.DoubleType(), ir.IntType(32)
# numba adds its fast-math flags to an instruction that has none; these must round as written.
_AS_WRITTEN = ("nsz",)


class Vector(types.Type):
    def __init__(self, width: int) -> None:
        self.width = width
        super().__init__(name=f"Vector({width})")


@register_model(Vector)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, vector: Vector) -> None:
        super().__init__(manager, vector, ir.VectorType(_FLOAT, vector.width))


def _indices(values: Any) -> Any:
    values = list(values)
    return ir.Constant(ir.VectorType(_INT, len(values)), values)


def _call(builder: Any, name: str, result: Any, *values: Any) -> Any:
    signature = ir.FunctionType(result, [value.type for value in values])
    return builder.call(cgutils.get_or_insert_function(builder.module, signature, name), values)


def _pointer(context: Any, builder: Any, to: Any, kind: Any, array: Any, offset: Any) -> Any:
    data = context.make_array(kind)(context, builder, array).data
    if offset.type.width < 64:
        offset = builder.sext(offset, ir.IntType(64))
    return builder.bitcast(builder.gep(data, [offset]), to.as_pointer())


def _spread(context: Any, builder: Any, value: Any, kind: Any, width: int) -> Any:
    if isinstance(kind, Vector):
        return value
    empty = ir.Constant(ir.VectorType(_FLOAT, width), None)
    first = builder.insert_element(
        empty, context.cast(builder, value, kind, types.float32), _INT(0)
    )
    return builder.shuffle_vector(first, empty, _indices([0] * width))


def _define(function: Callable[..., Any], emit: Callable[..., Any], result: Any = None) -> None:
    """Let kernels call `function` on vectors and scalars, as the code that `emit` builds."""

    def resolve(*kinds: Any) -> Any:
        vectors = {kind for kind in kinds if isinstance(kind, Vector)}
        return (result or vectors.pop()) if len(vectors) == 1 else None

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        width = next(kind.width for kind in signature.args if isinstance(kind, Vector))
        pairs = zip(values, signature.args, strict=True)
        return emit(builder, *(_spread(context, builder, *pair, width) for pair in pairs))

    count = emit.__code__.co_argcount - 1
    # numba reads the number of operands from the typing function's signature.
    typers = (
        lambda first: resolve(first),
        lambda first, second: resolve(first, second),
        lambda first, second, third: resolve(first, second, third),
    )
    type_callable(function)(lambda context: typers[count - 1])
    for kinds in product((Vector, types.Number), repeat=count):
        if Vector in kinds:
            lower_builtin(function, *kinds)(lower)


def _lanewise(emit: Callable[..., Any], result: Any = None) -> Callable[..., Any]:
    """`_define` for a new function, which kernels call without the builder."""

    def function(*operands: Any) -> Any:
        raise TypeError("Vectors exist only inside kernels.")

    _define(function, emit, result)
    return function


_define(operator.add, lambda builder, left, right: builder.fadd(left, right, flags=_AS_WRITTEN))
_define(operator.sub, lambda builder, left, right: builder.fsub(left, right, flags=_AS_WRITTEN))
_define(operator.mul, lambda builder, left, right: builder.fmul(left, right, flags=_AS_WRITTEN))
_define(operator.truediv, lambda builder, left, right: builder.fdiv(left, right, flags=_AS_WRITTEN))


@_lanewise
def fma(builder: Any, first: Any, second: Any, addend: Any) -> Any:
    """first * second + addend."""
    return _call(builder, f"llvm.fmuladd.v{first.type.count}f32", first.type, first, second, addend)


@_lanewise
def maximum(builder: Any, first: Any, second: Any) -> Any:
    """The larger, or `second` where either is NaN."""
    return builder.select(builder.fcmp_ordered(">", first, second), first, second)


@_lanewise
def keep_above(builder: Any, vector: Any, threshold: Any) -> Any:
    """Zero where a lane is not above the threshold."""
    zero = ir.Constant(vector.type, None)
    return builder.select(builder.fcmp_ordered(">", vector, threshold), vector, zero)


@_lanewise
def rounded(builder: Any, vector: Any) -> Any:
    return _call(builder, f"llvm.rint.v{vector.type.count}f32", vector.type, vector)


@_lanewise
def square_root(builder: Any, vector: Any) -> Any:
    return _call(builder, f"llvm.sqrt.v{vector.type.count}f32", vector.type, vector)


@_lanewise
def from_bits(builder: Any, vector: Any) -> Any:
    """The floats whose bit patterns are these whole numbers."""
    whole = builder.fptosi(vector, ir.VectorType(_INT, vector.type.count))
    return builder.bitcast(whole, vector.type)


@_lanewise
def times_two_to(builder: Any, vector: Any, exponent: Any) -> Any:
    """vector * 2**exponent, for whole exponents at which that neither overflows nor underflows."""
    whole = ir.VectorType(_INT, vector.type.count)
    shifted = builder.shl(builder.fptosi(exponent, whole), _indices([23] * whole.count))
    return builder.bitcast(builder.add(builder.bitcast(vector, whole), shifted), vector.type)


@_lanewise
def mantissa_of(builder: Any, vector: Any) -> Any:
    """Positive numbers, scaled by powers of two into [1, 2)."""
    width = vector.type.count
    bits = builder.bitcast(vector, ir.VectorType(_INT, width))
    fraction = builder.and_(bits, _indices([(1 << 23) - 1] * width))
    return builder.bitcast(builder.or_(fraction, _indices([127 << 23] * width)), vector.type)


@_lanewise
def exponent_of(builder: Any, vector: Any) -> Any:
    """floor(log2) of positive numbers."""
    width = vector.type.count
    bits = builder.bitcast(vector, ir.VectorType(_INT, width))
    biased = builder.lshr(bits, _indices([23] * width))
    return builder.sitofp(builder.sub(biased, _indices([127] * width)), vector.type)


@_lanewise
def paired(builder: Any, first: Any, second: Any) -> Any:
    """Two whole numbers of 16 bits in each lane, which is then no float."""
    width = first.type.count
    low, high = (builder.fptosi(half, ir.VectorType(_INT, width)) for half in (first, second))
    low, high = (
        builder.and_(low, _indices([0xFFFF] * width)),
        builder.shl(high, _indices([16] * width)),
    )
    return builder.bitcast(builder.or_(low, high), first.type)


@_lanewise
def add_pair_products(builder: Any, first: Any, second: Any, sums: Any) -> Any:
    """The lanes of `sums`, as integers, plus the dot products of two `paired` vectors.

    It takes vectors of twice LANES, and needs AVX2: it is one instruction a register with VNNI,
    and two without.
    """
    if not HAS_AVX2:
        return sums
    name = "llvm.x86.avx512.pmaddw.d.512" if HAS_AVX512 else "llvm.x86.avx2.pmadd.wd"
    whole, shorts = ir.VectorType(_INT, LANES), ir.VectorType(ir.IntType(16), 2 * LANES)
    halves = []
    for lanes in _indices(range(LANES)), _indices(range(LANES, 2 * LANES)):
        *factors, total = (builder.shuffle_vector(v, v, lanes) for v in (first, second, sums))
        products = _call(builder, name, whole, *(builder.bitcast(v, shorts) for v in factors))
        halves.append(builder.add(builder.bitcast(total, whole), products))
    return builder.bitcast(builder.shuffle_vector(*halves, _indices(range(2 * LANES))), sums.type)


@_lanewise
def from_integers(builder: Any, sums: Any) -> Any:
    """The sums of `add_pair_products` as floats."""
    return builder.sitofp(builder.bitcast(sums, ir.VectorType(_INT, sums.type.count)), sums.type)


def _mask(builder: Any, vector: Any, threshold: Any) -> Any:
    flags = builder.fcmp_ordered(">", vector, threshold)
    return builder.zext(builder.bitcast(flags, ir.IntType(vector.type.count)), ir.IntType(64))


def _fold(builder: Any, vector: Any, combine: Callable[[Any, Any], Any]) -> Any:
    while (half := vector.type.count // 2) > 0:
        low = builder.shuffle_vector(vector, vector, _indices(range(half)))
        high = builder.shuffle_vector(vector, vector, _indices(range(half, 2 * half)))
        vector = combine(low, high)
    return builder.extract_element(vector, _INT(0))


def _total(builder: Any, vector: Any) -> Any:
    return _fold(builder, vector, builder.fadd)


def _largest(builder: Any, vector: Any) -> Any:
    def larger(low: Any, high: Any) -> Any:
        return builder.select(builder.fcmp_ordered(">", low, high), low, high)

    return _fold(builder, vector, larger)


lanes_above = _lanewise(_mask, types.int64)  # One bit a lane, the first lane lowest.
lane_sum = _lanewise(_total, types.float32)
lane_max = _lanewise(_largest, types.float32)


@intrinsic
def lowest_bit(typing: Any, mask: Any) -> Any:
    """The position of the lowest bit set in a mask that is not zero."""
    return types.int64(types.int64), lambda context, builder, signature, values: builder.cttz(
        values[0], cgutils.true_bit
    )


@intrinsic(prefer_literal=True)
def splat(typing: Any, value: Any, width: Any) -> Any:
    """`value` in each of `width` lanes."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return _spread(context, builder, values[0], value, width.literal_value)

    return Vector(width.literal_value)(value, width), lower


@intrinsic(prefer_literal=True)
def load(typing: Any, array: Any, offset: Any, width: Any) -> Any:
    """array.flat[offset : offset + width]."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        vector = ir.VectorType(_FLOAT, width.literal_value)
        return builder.load(_pointer(context, builder, vector, array, *values[:2]), align=4)

    return Vector(width.literal_value)(array, types.int64, width), lower


@intrinsic
def item(typing: Any, array: Any, offset: Any) -> Any:
    """array.flat[offset], without the test for a negative index."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        element = context.get_data_type(array.dtype)
        pointer = _pointer(context, builder, element, array, *values)
        return context.unpack_value(builder, array.dtype, pointer)

    return array.dtype(array, types.int64), lower


@intrinsic
def store(typing: Any, array: Any, offset: Any, vector: Any) -> Any:
    """array.flat[offset : offset + width] = vector."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> None:
        pointer = _pointer(context, builder, values[2].type, array, *values[:2])
        builder.store(values[2], pointer, align=4)

    return types.void(array, types.int64, vector), lower


@intrinsic
def add_at(typing: Any, array: Any, offset: Any, value: Any) -> Any:
    """array.flat[offset] += value."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> None:
        pointer = _pointer(context, builder, _FLOAT, array, *values[:2])
        builder.store(builder.fadd(builder.load(pointer), values[2]), pointer)

    return types.void(array, types.int64, types.float32), lower


@intrinsic
def add_to_doubles(typing: Any, array: Any, offset: Any, vector: Any) -> Any:
    """array.flat[offset : offset + width] += vector, for an array of float64."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> None:
        doubles = ir.VectorType(_DOUBLE, vector.width)
        pointer = _pointer(context, builder, doubles, array, *values[:2])
        total = builder.fadd(builder.load(pointer, align=8), builder.fpext(values[2], doubles))
        builder.store(total, pointer, align=8)

    return types.void(array, types.int64, vector), lower


@intrinsic
def permute(typing: Any, vector: Any, lanes: Any, offset: Any) -> Any:
    """vector[lanes.flat[offset : offset + width]], for int32 lanes. One instruction on AVX2."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pointer = _pointer(context, builder, ir.VectorType(_INT, vector.width), lanes, *values[1:])
        chosen, result = builder.load(pointer, align=4), values[0]
        if vector.width == LANES and HAS_AVX2:
            name = "llvm.x86.avx512.permvar.sf.512" if HAS_AVX512 else "llvm.x86.avx2.permps"
            return _call(builder, name, result.type, result, chosen)
        for lane in map(_INT, range(vector.width)):
            value = builder.extract_element(values[0], builder.extract_element(chosen, lane))
            result = builder.insert_element(result, value, lane)
        return result

    return vector(vector, lanes, types.int64), lower


@intrinsic
def gather(typing: Any, array: Any, base: Any, indices: Any, offset: Any) -> Any:
    """array.flat[base + indices.flat[offset : offset + LANES]], for int32 indices."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        first = _pointer(context, builder, _FLOAT, array, *values[:2])
        chosen = _pointer(context, builder, _INT, indices, *values[2:])
        result = ir.Constant(ir.VectorType(_FLOAT, LANES), None)
        for lane in map(_INT, range(LANES)):
            value = builder.load(builder.gep(first, [builder.load(builder.gep(chosen, [lane]))]))
            result = builder.insert_element(result, value, lane)
        return result

    return Vector(LANES)(array, types.int64, indices, types.int64), lower


# Three rounds of shuffles, between rows 1, 2 and 4 apart.
_TRANSPOSITION = (
    (1, (0, 8, 2, 10, 4, 12, 6, 14), (1, 9, 3, 11, 5, 13, 7, 15)),
    (2, (0, 1, 8, 9, 4, 5, 12, 13), (2, 3, 10, 11, 6, 7, 14, 15)),
    (4, (0, 1, 2, 3, 8, 9, 10, 11), (4, 5, 6, 7, 12, 13, 14, 15)),
)


@intrinsic
def transpose_square(
    typing: Any, source: Any, start: Any, step: Any, target: Any, to: Any, stride: Any
) -> Any:
    """Copy SQUARE rows, `step` apart from `start`, to the columns of rows `stride` apart."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> None:
        def row(index: int, kind: Any, array: Any, first: Any, gap: Any) -> Any:
            offset = builder.add(first, builder.mul(gap, gap.type(index)))
            return _pointer(context, builder, ir.VectorType(_FLOAT, SQUARE), kind, array, offset)

        rows = [builder.load(row(index, source, *values[:3]), align=4) for index in range(SQUARE)]
        for apart, low, high in _TRANSPOSITION:
            for upper in (index for index in range(SQUARE) if not index & apart):
                pair = rows[upper], rows[upper + apart]
                rows[upper] = builder.shuffle_vector(*pair, _indices(low))
                rows[upper + apart] = builder.shuffle_vector(*pair, _indices(high))
        for index, vector in enumerate(rows):
            builder.store(vector, row(index, target, *values[3:]), align=4)

    whole = types.int64
    return types.void(source, whole, whole, target, whole, whole), lower
