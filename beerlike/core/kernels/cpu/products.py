"""A transformer's matrix products on a processor: its layers in 8 bits, and attention in 16.

PyTorch's own 8-bit product is quick only with AVX-512, and its attention uses half the width of
AMD's processors. These kernels are made of the vectors of `simd`, as the phone loop's are.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
import torch
from llvmlite import ir
from numba import config
from numba.core import cgutils
from numba.core.codegen import get_host_cpu_features
from numba.extending import intrinsic
from torch import Tensor, nn
from torch.nn import functional

from beerlike.core.kernels.compile import bare_kernel, inlined
from beerlike.core.kernels.cpu.extended import relative_exp
from beerlike.core.kernels.cpu.simd import (
    HAS_AVX2,
    HAS_AVX512,
    LANES,
    add_pair_products,
    fma,
    from_integers,
    item,
    lane_max,
    lane_sum,
    load,
    maximum,
    paired,
    rounded,
    splat,
    store,
)

_FEATURES = get_host_cpu_features() if config.CPU_FEATURES is None else config.CPU_FEATURES
_HAS_VNNI = ("+avx512vnni" if HAS_AVX512 else "+avxvnni") in _FEATURES.split(",")
_HAS_SDOT = "+dotprod" in _FEATURES.split(",")

LARGEST_WEIGHT = 127 if _HAS_VNNI or _HAS_SDOT else 63 if HAS_AVX2 else 0
"""In steps. Plain AVX2 sums two products in 16 bits, and 0 is a processor with no use for bytes."""
BLOCK = 256
"""So many values of a frame are rounded together. A few are a hundred times the others, and would
leave those no steps if the whole frame shared one scale."""

HEAD = 64
"""The width of a head of attention, in every size of Whisper."""

# The most steps in a query or a key, whose products must sum in 32 bits, and in other numbers.
_LARGEST_KEY, _LARGEST_SHORT = 5790, 32767
# The sums of a tile of the answer stay in registers.
_ROWS, _COLUMNS = 6, 64 if HAS_AVX512 else 16
_WIDE, _HALF_HEAD = 2 * LANES, HEAD // 2
# Arm's instruction takes signed bytes on both sides.
_LOWEST_CODE = -128 if _HAS_SDOT else 0


class EightBitLinear(nn.Module):
    """A trained `nn.Linear` with its weights rounded to bytes, as its inputs are when they come."""

    def __init__(self, layer: nn.Linear) -> None:
        super().__init__()
        self.outputs = layer.out_features
        weights = _padded(layer.weight.detach(), _COLUMNS, BLOCK)
        steps = weights.abs().amax(1).clamp(min=1e-30) / LARGEST_WEIGHT
        codes = (weights / steps[:, None]).round_()
        sums = codes.unflatten(1, (-1, BLOCK)).sum(2).T.contiguous()
        # Four bytes lie in the place of each float32.
        fours = codes.to(torch.int8).view(torch.float32)
        panels = fours.unflatten(0, (-1, _COLUMNS)).transpose(1, 2).contiguous()
        biases = torch.zeros(len(weights))
        biases[: self.outputs] = 0 if layer.bias is None else layer.bias.detach()
        self._arrays = [each.numpy() for each in (panels, steps, sums, biases)]

    def forward(self, frames: Tensor) -> Tensor:
        rows = _padded(frames.flatten(0, -2), 1, BLOCK).contiguous().numpy()
        count = len(rows) + -len(rows) % _ROWS
        codes = np.zeros((count, rows.shape[1]), np.uint8)
        scales = np.zeros((count, rows.shape[1] // BLOCK, 2), np.float32)
        answer = torch.empty(count, len(self._arrays[-1]))
        _round(rows.reshape(-1, BLOCK), codes.reshape(-1, BLOCK), scales.reshape(-1, 2))
        _multiply(codes.view(np.float32), scales, *self._arrays, answer.numpy())
        return answer[: len(rows), : self.outputs].unflatten(0, frames.shape[:-1])


class SixteenBitAttention(nn.Module):
    """Whisper's attention, with both of its products in 16-bit integers."""

    def forward(self, projected: Tensor) -> Tensor:
        """From queries, keys and values, (frames, 3, heads, HEAD), to (frames, heads, HEAD)."""
        frames, _, heads, _ = projected.shape
        rows, span = frames + -frames % _ROWS, frames + -frames % (2 * _WIDE)
        shapes = (rows, _HALF_HEAD), (span // _WIDE, _HALF_HEAD, _WIDE), (HEAD, span // 2)
        queries, keys, values, scores = (np.zeros(each, "f") for each in (*shapes, (_ROWS, span)))
        given, answer = projected.contiguous().numpy(), torch.empty(rows, heads, HEAD)
        for head in range(heads):
            steps = _pair(given, head, queries, keys, values)
            _attend(queries, keys, values, *steps, scores, frames, head, answer.numpy())
        return answer[:frames]


def can_attend(size: int) -> bool:
    """Whether SixteenBitAttention serves heads of this width on this processor."""
    return HAS_AVX2 and size == HEAD


def _padded(matrix: Tensor, rows: int, columns: int) -> Tensor:
    """With zeros up to multiples of `rows` and `columns`."""
    more = 0, -matrix.shape[1] % columns, 0, -len(matrix) % rows
    return functional.pad(matrix, more) if any(more) else matrix


@intrinsic
def _add_byte_products(typing: Any, four: Any, vector: Any, sums: Any) -> Any:
    """The lanes of `sums`, as integers, plus the dot products of four bytes with each lane's."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        lanes, integer = 4 if _HAS_SDOT else LANES, ir.IntType(32)
        whole, shorts, octets = (ir.VectorType(ir.IntType(32 // n), n * lanes) for n in (1, 2, 4))

        def call(name: str, result: Any, *operands: Any) -> Any:
            kind = ir.FunctionType(result, [each.type for each in operands])
            function = cgutils.get_or_insert_function(builder.module, kind, f"llvm.{name}")
            return builder.call(function, operands)

        def picked(first: Any, second: Any, places: Any) -> Any:
            order = ir.Constant(ir.VectorType(integer, len(places)), list(places))
            return builder.shuffle_vector(first, second, order)

        def register(right: Any, total: Any) -> Any:
            right, total = builder.bitcast(right, octets), builder.bitcast(total, whole)
            if _HAS_SDOT:
                return call("aarch64.neon.sdot.v4i32.v16i8", whole, total, left, right)
            if _HAS_VNNI:
                factors = (builder.bitcast(each, whole) for each in (left, right))
                return call(f"x86.avx512.vpdpbusd.{32 * lanes}", whole, total, *factors)
            names = ("avx2.pmadd.ub.sw", "avx2.pmadd.wd")
            names = ("avx512.pmaddubs.w.512", "avx512.pmaddw.d.512") if HAS_AVX512 else names
            pairs = call(f"x86.{names[0]}", shorts, left, right)
            ones = shorts([1] * 2 * lanes)
            return builder.add(total, call(f"x86.{names[1]}", whole, pairs, ones))

        one = builder.bitcast(values[0], ir.VectorType(integer, 1))
        left = builder.bitcast(picked(one, one, [0] * lanes), octets)
        parts = [
            register(*(picked(each, each, range(at, at + lanes)) for each in values[1:]))
            for at in range(0, _COLUMNS, lanes)
        ]
        while len(parts) > 1:
            pairs = zip(parts[::2], parts[1::2], strict=True)
            parts = [picked(low, high, range(2 * low.type.count)) for low, high in pairs]
        return builder.bitcast(parts[0], values[2].type)

    return sums(four, vector, sums), lower


def _tile_with(add_products: Callable[..., Any], width: int) -> Callable[..., Any]:
    @inlined
    def tile(left: Any, start: int, stride: int, panels: Any, first: int, terms: int) -> Any:
        """_ROWS rows of `left`, `stride` apart from `start`, times `panels` from row `first`."""
        a = b = c = d = e = f = splat(0.0, width)
        for term in range(terms):
            at, right = start + term, load(panels, (first + term) * width, width)
            a = add_products(item(left, at), right, a)
            b = add_products(item(left, at + stride), right, b)
            c = add_products(item(left, at + 2 * stride), right, c)
            d = add_products(item(left, at + 3 * stride), right, d)
            e = add_products(item(left, at + 4 * stride), right, e)
            f = add_products(item(left, at + 5 * stride), right, f)
        return a, b, c, d, e, f

    return tile


_byte_tile = _tile_with(_add_byte_products, _COLUMNS)
_pair_tile = _tile_with(add_pair_products, _WIDE)


@bare_kernel
def _round(blocks: np.ndarray, codes: np.ndarray, scales: np.ndarray) -> None:
    """Write each block as `codes` times a step plus an offset, which are its two `scales`."""
    for block in range(len(blocks)):
        highest = negated = splat(-np.inf, LANES)
        for at in range(block * BLOCK, (block + 1) * BLOCK, LANES):
            values = load(blocks, at, LANES)
            highest, negated = maximum(values, highest), maximum(0.0 - values, negated)
        low = -lane_max(negated)
        step = max((lane_max(highest) - low) / np.float32(255), np.float32(1e-30))
        scales[block, 0], scales[block, 1] = step, low - _LOWEST_CODE * step
        for at in range(BLOCK):
            code = np.int32((blocks[block, at] - low) / step + np.float32(0.5))
            codes[block, at] = code + _LOWEST_CODE


@bare_kernel
def _multiply(
    codes: np.ndarray,
    scales: np.ndarray,
    panels: np.ndarray,
    steps: np.ndarray,
    sums: np.ndarray,
    biases: np.ndarray,
    answer: np.ndarray,
) -> None:
    """steps, biases: (outputs,). sums: (blocks, outputs), of the weights' codes in each block."""
    terms, (blocks, outputs), run = codes.shape[1], sums.shape, BLOCK // 4
    for panel in range(len(panels)):
        column = panel * _COLUMNS
        for top in range(0, len(codes), _ROWS):
            for block in range(blocks):
                start, first = top * terms + block * run, panel * terms + block * run
                row = top
                for products in _byte_tile(codes, start, terms, panels, first, run):
                    scale, at = 2 * (row * blocks + block), row * outputs + column
                    part = load(sums, block * outputs + column, _COLUMNS) * item(scales, scale + 1)
                    part = fma(from_integers(products), item(scales, scale), part)
                    before = load(answer, at, _COLUMNS) if block else load(biases, column, _COLUMNS)
                    store(answer, at, fma(part, load(steps, column, _COLUMNS), before))
                    row += 1


@bare_kernel
def _pair(
    projected: np.ndarray, head: int, queries: np.ndarray, keys: np.ndarray, values: np.ndarray
) -> tuple[float, float]:
    """Round one head to pairs of 16 bits. Gives the step of a score, and that of a value.

    Queries and keys pair the two halves of the head, and values the two halves of the frames.
    keys, values: become panels, (panels, terms, _WIDE).
    """
    frames, part, half = len(projected), projected.shape[2] * HEAD, values.shape[1]
    query_gain = _LARGEST_KEY / _peak(projected, head * HEAD)
    key_gain = _LARGEST_KEY / _peak(projected, part + head * HEAD)
    gain = _LARGEST_SHORT / _peak(projected, 2 * part + head * HEAD)
    for frame in range(frames):
        own = frame * 3 * part + head * HEAD
        # A key's pairs rest in its query's place until they have been set in their column.
        _store_pairs(projected, own + part, key_gain, queries, frame)
        for term in range(_HALF_HEAD):
            keys[frame // _WIDE, term, frame % _WIDE] = queries[frame, term]
        _store_pairs(projected, own, query_gain, queries, frame)
    for frame in range(min(half, frames)):
        for column in range(0, HEAD, _WIDE):
            at = (3 * frame + 2) * part + head * HEAD + column
            low, high = load(projected, at, _WIDE), splat(0.0, _WIDE)
            if frame + half < frames:
                high = load(projected, at + half * 3 * part, _WIDE)
            pairs = paired(rounded(low * gain), rounded(high * gain))
            store(values, column * half + frame * _WIDE, pairs)
    return HEAD**-0.5 / query_gain / key_gain, 1 / gain


@inlined
def _peak(projected: np.ndarray, first: int) -> float:
    peaks = splat(1e-10, HEAD)
    for at in range(first, projected.size, projected.size // len(projected)):
        values = load(projected, at, HEAD)
        peaks = maximum(values, maximum(0.0 - values, peaks))
    return lane_max(peaks)


@inlined
def _store_pairs(source: np.ndarray, at: int, gain: float, target: np.ndarray, row: int) -> None:
    low, high = load(source, at, _HALF_HEAD), load(source, at + _HALF_HEAD, _HALF_HEAD)
    store(target, row * _HALF_HEAD, paired(rounded(low * gain), rounded(high * gain)))


@bare_kernel
def _attend(
    queries: np.ndarray,
    keys: np.ndarray,
    values: np.ndarray,
    score_step: float,
    value_step: float,
    scores: np.ndarray,
    frames: int,
    head: int,
    answer: np.ndarray,
) -> None:
    """One head, from what `_pair` made of it. scores: room for those of _ROWS queries."""
    terms, span, width = _HALF_HEAD, scores.shape[1], answer.shape[1] * HEAD
    for top in range(0, len(queries), _ROWS):
        for panel in range(len(keys)):
            at = panel * _WIDE
            for products in _pair_tile(queries, top * terms, terms, keys, panel * terms, terms):
                store(scores, at, from_integers(products) * score_step)
                at += span
        for row in range(_ROWS):
            for key in range(frames, span):
                scores[row, key] = -np.inf
            _paired_softmax(scores, row * span, span)
        for panel in range(HEAD // _WIDE):
            at = top * width + head * HEAD + panel * _WIDE
            for products in _pair_tile(scores, 0, span, values, panel * span // 2, span // 2):
                store(answer, at, from_integers(products) * (value_step / _LARGEST_SHORT))
                at += width


@inlined
def _paired_softmax(scores: np.ndarray, start: int, span: int) -> None:
    """Leave in the first half of a row the weights of both halves, in pairs of 16 bits."""
    highest, totals = splat(-np.inf, _WIDE), splat(0.0, _WIDE)
    for at in range(start, start + span, _WIDE):
        highest = maximum(load(scores, at, _WIDE), highest)
    peak = lane_max(highest)
    for at in range(start, start + span, _WIDE):
        weights = relative_exp(load(scores, at, _WIDE) - peak)
        totals = totals + weights
        store(scores, at, weights)
    gain = _LARGEST_SHORT / lane_sum(totals)
    for at in range(start, start + span // 2, _WIDE):
        low, high = load(scores, at, _WIDE), load(scores, at + span // 2, _WIDE)
        store(scores, at, paired(rounded(low * gain), rounded(high * gain)))
