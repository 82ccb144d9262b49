"""Inside-outside over the spans of one string.

Spans are at most `longest` units wide, so their probabilities cannot underflow and the cost is
linear in the string's length. Only the chain of chunks along an utterance needs logarithms.
"""

import math
from typing import NamedTuple

import numpy as np

from beerlike.core.kernels.compile import bare_kernel, inlined
from beerlike.words.lexicon.rules import GO_ON, NONE, STOP, Rules, RuleWeights
from beerlike.words.lexicon.strings import Strings

SYMBOL, START, WIDTH, CHOICE = range(4)
"""The columns of a leaf. Its choice is a rule if its symbol is a class, and otherwise a node."""

LOG_FORCED = -200.0
"""The cost of what the grammar cannot derive: a stray unit, or a second sentence in a line."""

BLOCK = 4


class Chart(NamedTuple):
    """Working memory. A leaf is a span that a class or a stored string covers in one step.

    inside, outside: flat (symbol, width, start), laid out by `shape`: (2,), widths and stride.
    widest: (symbols,), the width past which a symbol has no span in this string.
    probabilities: (branching rules,). forward, backward: (length + 1,), logarithms.
    leaves: (capacity, 4), in order of start. leaf_weights: (capacity,).
    first_leaf: (length + 1,), each start's range of leaves.
    cues: (length + 1,), the log-weight of a chunk's edge at each place inside an utterance.
    """

    inside: np.ndarray
    outside: np.ndarray
    shape: np.ndarray
    widest: np.ndarray
    probabilities: np.ndarray
    forward: np.ndarray
    backward: np.ndarray
    leaves: np.ndarray
    leaf_weights: np.ndarray
    first_leaf: np.ndarray
    cues: np.ndarray


def new_chart(rules: Rules, length: int, widths: int, spare_leaves: int = 0) -> Chart:
    """Room for strings of up to `length` units, with `spare_leaves` more at each start."""
    symbols = len(rules.adaptor)
    cells = symbols * widths * (length + BLOCK)
    leaves = length * (len(rules.lexical) + widths * len(rules.adapted) + spare_leaves)
    return Chart(
        inside=np.zeros(cells),
        outside=np.zeros(cells),
        shape=np.zeros(2, np.int64),
        widest=np.zeros(symbols, np.int64),
        probabilities=np.zeros(len(rules.left)),
        forward=np.zeros(length + 1),
        backward=np.zeros(length + 1),
        leaves=np.zeros((leaves, 4), np.int64),
        leaf_weights=np.zeros(leaves),
        first_leaf=np.zeros(length + 1, np.int64),
        cues=np.zeros(length + 1),
    )


@inlined
def cell(shape: np.ndarray, symbol: int, start: int, width: int) -> int:
    return (symbol * shape[0] + width - 1) * shape[1] + start


@bare_kernel
def fill_inside(
    rules: Rules, weights: RuleWeights, chart: Chart, length: int, widths: int, root: int
) -> None:
    """The inside probabilities of all symbols within `root`, from the chart's leaves."""
    inside, shape, widest, within = chart.inside, chart.shape, chart.widest, rules.within[root]
    # Rows end in zeros, so that the innermost loop can overrun them by part of a block.
    stride = length + BLOCK - 1
    shape[0], shape[1] = widths, stride
    for symbol in range(len(widest)):
        widest[symbol] = 0
        if within[symbol]:
            rows = inside[cell(shape, symbol, 0, 1) : cell(shape, symbol + 1, 0, 1)]
            for index in range(len(rows)):
                rows[index] = 0.0
            for rule in range(rules.first[symbol], rules.first[symbol + 1]):
                chart.probabilities[rule] = weights.rules[rule] / weights.totals[symbol]
    for leaf in range(chart.first_leaf[length]):
        symbol, width = chart.leaves[leaf, SYMBOL], chart.leaves[leaf, WIDTH]
        inside[cell(shape, symbol, chart.leaves[leaf, START], width)] += chart.leaf_weights[leaf]
        widest[symbol] = max(widest[symbol], width)

    for width in range(1, widths + 1):
        starts = length - width + 1
        for rule in range(len(rules.left)):
            parent, left, right = rules.parent[rule], rules.left[rule], rules.right[rule]
            if not within[parent]:
                continue
            target, probability = cell(shape, parent, 0, width), chart.probabilities[rule]
            added = 0.0
            if right == NONE:
                if width <= widest[left]:
                    source = cell(shape, left, 0, width)
                    added = _add_row(inside, target, source, starts, probability)
            else:
                split = max(1, width - widest[right])
                splits = min(width - 1, widest[left]) - split + 1
                if splits > 0:
                    first = cell(shape, left, 0, split)
                    second = cell(shape, right, split, width - split)
                    added = _add_products(
                        inside, target, first, second, stride, splits, starts, probability
                    )
            if added > 0.0:
                widest[parent] = max(widest[parent], width)


@inlined
def _add_row(cells: np.ndarray, target: int, source: int, starts: int, weight: float) -> float:
    added = 0.0
    for start in range(0, starts, BLOCK):
        for lane in range(BLOCK):
            value = weight * cells[np.uint64(source + start + lane)]
            cells[np.uint64(target + start + lane)] += value
            added += value
    return added


@inlined
def _add_products(
    cells: np.ndarray,
    target: int,
    first: int,
    second: int,
    stride: int,
    splits: int,
    starts: int,
    weight: float,
) -> float:
    """Sum over splits for a block of starts at a time. Unsigned indices skip a sign check."""
    added = 0.0
    for start in range(0, starts, BLOCK):
        sum0 = sum1 = sum2 = sum3 = 0.0
        left, right = first + start, second + start
        for _ in range(splits):
            sum0 += cells[np.uint64(left)] * cells[np.uint64(right)]
            sum1 += cells[np.uint64(left + 1)] * cells[np.uint64(right + 1)]
            sum2 += cells[np.uint64(left + 2)] * cells[np.uint64(right + 2)]
            sum3 += cells[np.uint64(left + 3)] * cells[np.uint64(right + 3)]
            left, right = left + stride, right - stride + 1
        cells[np.uint64(target + start)] += weight * sum0
        cells[np.uint64(target + start + 1)] += weight * sum1
        cells[np.uint64(target + start + 2)] += weight * sum2
        cells[np.uint64(target + start + 3)] += weight * sum3
        added += sum0 + sum1 + sum2 + sum3
    return added


@inlined
def log_link(rules: Rules, weights: RuleWeights, rule: int) -> float:
    """The log-probability of GO_ON or STOP."""
    if rules.repeats:
        return math.log(weights.rules[rule] / weights.totals[-1])
    return LOG_FORCED if rule == GO_ON else 0.0


@inlined
def take_cues(chart: Chart, strings: Strings, index: int) -> None:
    """Put the cues of one of the strings in the chart. Its own end is certain, and has none."""
    first, last = strings.offsets[index], strings.offsets[index + 1]
    for place in range(first, last):
        chart.cues[place - first] = strings.cues[place] if len(strings.cues) else 0.0
    chart.cues[last - first] = 0.0


@bare_kernel
def fill_forward(rules: Rules, weights: RuleWeights, chart: Chart, length: int) -> float:
    """The log-probability of an utterance. forward[i] is that of chunks up to i, going on."""
    forward, go_on = chart.forward, log_link(rules, weights, GO_ON)
    forward[0] = 0.0
    for end in range(1, length + 1):
        widths = min(end, chart.widest[rules.chunk])
        # A prefix may be far less likely than a shorter one, so scale by the likeliest in use.
        scale = forward[end - 1] + LOG_FORCED
        for width in range(1, widths + 1):
            if chart.inside[cell(chart.shape, rules.chunk, end - width, width)] > 0.0:
                scale = max(scale, forward[end - width])
        total = math.exp(forward[end - 1] + LOG_FORCED - scale)
        for width in range(1, widths + 1):
            inside = chart.inside[cell(chart.shape, rules.chunk, end - width, width)]
            if inside > 0.0:
                total += inside * math.exp(forward[end - width] - scale)
        forward[end] = scale + math.log(total) + go_on + chart.cues[end]
    return forward[length] - go_on + log_link(rules, weights, STOP)


@inlined
def seed_chunks(rules: Rules, weights: RuleWeights, chart: Chart, length: int) -> float:
    """Start the outside pass of an utterance, and return its expected number of links."""
    forward, go_on = chart.forward, log_link(rules, weights, GO_ON)
    # Going backwards, the posterior that a chunk ends at each place is shared among its starts.
    ends = chart.backward
    for end in range(length + 1):
        ends[end] = 1.0 if end == length else 0.0
    links = 0.0
    for end in range(length, 0, -1):
        links += ends[end]
        link = go_on + chart.cues[end]
        ends[end - 1] += ends[end] * math.exp(forward[end - 1] + LOG_FORCED + link - forward[end])
        for width in range(1, min(end, chart.widest[rules.chunk]) + 1):
            index = cell(chart.shape, rules.chunk, end - width, width)
            if chart.inside[index] > 0.0:
                outside = ends[end] * math.exp(forward[end - width] + link - forward[end])
                chart.outside[index] = outside
                ends[end - width] += outside * chart.inside[index]
    return links


@inlined
def fill_outside(rules: Rules, chart: Chart, length: int, root: int, counts: np.ndarray) -> None:
    """Pass the seeded outside values down, and add each branching rule's expected count.

    An outside value is the derivative of the string's log-probability by the inside value.
    """
    inside, outside, shape, widest = chart.inside, chart.outside, chart.shape, chart.widest
    for width in range(shape[0], 0, -1):
        for rule in range(len(rules.left) - 1, -1, -1):
            parent, left, right = rules.parent[rule], rules.left[rule], rules.right[rule]
            if not rules.within[root, parent] or width > widest[parent]:
                continue
            count = 0.0
            for start in range(length - width + 1):
                above = outside[np.uint64(cell(shape, parent, start, width))]
                if above == 0.0:
                    continue
                above *= chart.probabilities[rule]
                if right == NONE:
                    child = np.uint64(cell(shape, left, start, width))
                    outside[child] += above
                    count += above * inside[child]
                    continue
                for split in range(max(1, width - widest[right]), min(width, widest[left] + 1)):
                    first = np.uint64(cell(shape, left, start, split))
                    second = np.uint64(cell(shape, right, start + split, width - split))
                    outside[first] += above * inside[second]
                    outside[second] += above * inside[first]
                    count += above * inside[first] * inside[second]
            counts[rule] += count
