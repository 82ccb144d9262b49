"""One parse drawn from a filled chart, as a list of steps from left to right."""

import math
from typing import NamedTuple

import numpy as np

from beerlike.core.kernels.compile import bare_kernel, inlined
from beerlike.words.lexicon.chart import CHOICE, LOG_FORCED, SYMBOL, WIDTH, Chart, cell, log_link
from beerlike.words.lexicon.rules import GO_ON, NONE, STOP, Rules, RuleWeights
from beerlike.words.lexicon.trie import Trie, spell

USE_RULE, REUSE, OPEN, CLOSE = range(4)
"""A step uses a rule, reuses a stored string, or opens or closes a new one."""

WHOLE_UTTERANCE = -1
GREEDY = 0
"""The state of the generator that takes the likeliest choice at every step."""

_STRAY = -1


class Parse(NamedTuple):
    """steps: (capacity, 3), rows of a kind, an adaptor and a value.

    The value is a rule for USE_RULE, a node for REUSE, and a place in `units` otherwise.
    units: the string that the parse derives; it differs from the input where a match has edits.
    sizes: (2,), of steps and units. random: (1,), the generator's state.
    """

    steps: np.ndarray
    units: np.ndarray
    sizes: np.ndarray
    stack: np.ndarray
    random: np.ndarray


def new_parse(rules: Rules, length: int) -> Parse:
    """Room for a parse that derives up to `length` units. It is greedy until it is seeded."""
    capacity = 4 * (length + 1) * len(rules.adaptor)
    steps, stack = np.zeros((2, capacity, 3), np.int64)
    random = np.array([GREEDY], np.uint64)
    return Parse(steps, np.zeros(length, np.int32), np.zeros(2, np.int64), stack, random)


@inlined
def xorshift(random: np.ndarray) -> float:
    """A draw from [0, 1) by xorshift, whose state belongs to one chain and so to one thread."""
    state = random[0]
    state ^= state << np.uint64(13)
    state ^= state >> np.uint64(7)
    state ^= state << np.uint64(17)
    random[0] = state
    return (state >> np.uint64(11)) * 2.0**-53


@inlined
def _put(rows: np.ndarray, count: int, first: int, second: int, third: int) -> int:
    rows[count, 0], rows[count, 1], rows[count, 2] = first, second, third
    return count + 1


@bare_kernel
def draw_parse(
    rules: Rules,
    weights: RuleWeights,
    trie: Trie,
    chart: Chart,
    units: np.ndarray,
    root: int,
    parse: Parse,
) -> None:
    """Draw a tree of `root` over `units`, or a chain of chunks if it is WHOLE_UTTERANCE."""
    inside, shape, stack, steps = chart.inside, chart.shape, parse.stack, parse.steps
    zero = count = size = spelt = np.int64(0)
    greedy = parse.random[0] == GREEDY
    if root != WHOLE_UTTERANCE:
        size = _put(stack, size, root, zero, len(units))
    else:
        size = _draw_chunks(rules, weights, chart, len(units), parse)
        for link in range(size):
            rule = len(rules.parent) + (GO_ON if link else STOP)
            count = _put(steps, count, np.int64(USE_RULE), zero, rule)

    while size:
        size -= 1
        symbol, start, width = stack[size, 0], stack[size, 1], stack[size, 2]
        if width == 0:
            count = _put(steps, count, np.int64(CLOSE), rules.adaptor[symbol], spelt)
            continue
        if symbol == _STRAY or symbol < len(rules.lexical):
            if symbol != _STRAY:
                rule = rules.lexical[symbol, units[start]]
                count = _put(steps, count, np.int64(USE_RULE), zero, rule)
            parse.units[spelt] = units[start]
            spelt += 1
            continue

        # Options are passed until their sum exceeds `left_over`; a greedy draw passes them all.
        left_over = inside[cell(shape, symbol, start, width)] * xorshift(parse.random)
        left_over = np.inf if greedy else left_over
        node = chosen = cut = NONE
        greatest, adaptor = 0.0, rules.adaptor[symbol]
        if adaptor != NONE:
            for leaf in range(chart.first_leaf[start], chart.first_leaf[start + 1]):
                if chart.leaves[leaf, SYMBOL] == symbol and chart.leaves[leaf, WIDTH] == width:
                    weight = chart.leaf_weights[leaf]
                    left_over -= weight
                    if weight > greatest or left_over < 0.0:
                        node, greatest = chart.leaves[leaf, CHOICE], weight
                    if left_over < 0.0:
                        break
        for rule in range(rules.first[symbol], rules.first[symbol + 1]):
            left, right = rules.left[rule], rules.right[rule]
            for split in range(width if right == NONE else 1, width + (right == NONE)):
                if left_over < 0.0:
                    break
                weight = chart.probabilities[rule] * inside[cell(shape, left, start, split)]
                if right != NONE:
                    weight *= inside[cell(shape, right, start + split, width - split)]
                left_over -= weight
                if weight > greatest or left_over < 0.0:
                    chosen, cut, greatest = rule, split, weight

        if chosen != NONE:
            if adaptor != NONE:
                count = _put(steps, count, np.int64(OPEN), adaptor, spelt)
                size = _put(stack, size, symbol, zero, zero)
            else:
                count = _put(steps, count, np.int64(USE_RULE), zero, chosen)
            if cut < width:
                size = _put(stack, size, rules.right[chosen], start + cut, width - cut)
            size = _put(stack, size, rules.left[chosen], start, cut)
        elif node != NONE:
            count = _put(steps, count, np.int64(REUSE), adaptor, node)
            spelt += spell(trie, node, parse.units[spelt:])
    parse.sizes[0], parse.sizes[1] = count, spelt


@inlined
def _draw_chunks(
    rules: Rules, weights: RuleWeights, chart: Chart, length: int, parse: Parse
) -> int:
    """Stack an utterance's chunks from the last to the first, and return how many there are."""
    forward, go_on = chart.forward, log_link(rules, weights, GO_ON)
    size, end = np.int64(0), length
    while end:
        left_over = np.inf if parse.random[0] == GREEDY else xorshift(parse.random)
        symbol, chosen, link = _STRAY, 1, go_on + chart.cues[end]
        greatest = math.exp(forward[end - 1] + LOG_FORCED + link - forward[end])
        left_over -= greatest
        for width in range(1, min(end, chart.widest[rules.chunk]) + 1):
            inside = chart.inside[cell(chart.shape, rules.chunk, end - width, width)]
            if inside > 0.0 and left_over >= 0.0:
                weight = inside * math.exp(forward[end - width] + link - forward[end])
                left_over -= weight
                if weight > greatest or left_over < 0.0:
                    symbol, chosen, greatest = rules.chunk, width, weight
        end -= chosen
        size = _put(parse.stack, size, symbol, end, chosen)
    return int(size)
