"""The leaves of a chart: where stored strings occur in a string, as they are or after edits."""

from typing import NamedTuple

import numpy as np

from beerlike.core.kernels.compile import bare_kernel, inlined
from beerlike.words.lexicon.channel import Channel
from beerlike.words.lexicon.chart import CHOICE, START, SYMBOL, WIDTH, Chart
from beerlike.words.lexicon.edits import MAX_EDITS_IN_A_ROW, Edits
from beerlike.words.lexicon.rules import NONE, Rules, RuleWeights
from beerlike.words.lexicon.trie import CHILD, PARENT, ROOT, SIBLING, UNIT, Trie, find_slot

EDITED_LEAVES = 200
"""The most matches with edits that are kept at one start."""

STRETCH = MAX_EDITS_IN_A_ROW + 1
"""How many times longer than what was heard a meant string can be."""

_STACK = 20_000


class Matcher(NamedTuple):
    """What the search for matches with edits needs. Unless `active`, only exact ones are found.

    A partial match is dropped when its probability, times the `mass` of the strings that it can
    still become, falls below `beam` times that of the best so far, or of the `background`.

    mass: (trie nodes,). background: (units,). The rest is working memory.
    """

    active: bool
    edits: Edits
    beam: float
    mass: np.ndarray
    background: np.ndarray
    best: np.ndarray
    stack: np.ndarray
    stack_weights: np.ndarray


def exact_matcher() -> Matcher:
    empty = np.zeros(0)
    edits = Edits(np.zeros((0, 0)), empty, 0.0)
    return Matcher(False, edits, 0.0, empty, empty, empty, np.zeros((0, 4), np.int64), empty)


def noisy_matcher(
    rules: Rules,
    weights: RuleWeights,
    trie: Trie,
    channel: Channel,
    beam: float,
    longest: int,
) -> Matcher:
    edits, heard = channel.edits(), channel.heard()
    mass = weights.strings @ (1 / weights.totals[rules.adapted])
    _add_descendants(trie, mass)
    stack, best = np.zeros((_STACK, 4), np.int64), np.zeros(longest + 1)
    return Matcher(True, edits, beam, mass, heard / heard.sum(), best, stack, np.zeros(_STACK))


@bare_kernel
def _add_descendants(trie: Trie, mass: np.ndarray) -> None:
    for node in range(trie.size[0] - 1, ROOT, -1):
        mass[trie.nodes[node, PARENT]] += mass[node]


@bare_kernel
def find_leaves(
    rules: Rules,
    weights: RuleWeights,
    trie: Trie,
    matcher: Matcher,
    chart: Chart,
    units: np.ndarray,
    widths: int,
    root: int,
) -> None:
    """List the leaves of the symbols within `root` that are at most `widths` wide.

    A unit of a new string is taken as heard and pays the channel nothing, which stands for the
    sum over all that it could have been.
    """
    within, count = rules.within[root], np.int64(0)
    for start in range(len(units)):
        chart.first_leaf[start] = count
        ahead = units[start : start + widths]
        for symbol in range(len(rules.lexical)):
            rule = rules.lexical[symbol, ahead[0]]
            if rule != NONE and within[symbol]:
                weight = weights.rules[rule] / weights.totals[symbol]
                count = _add_leaf(chart, count, symbol, start, np.int64(1), rule, weight)
        node, unchanged = np.int64(ROOT), 1.0
        for width in range(1, len(ahead) + 1):
            unit = ahead[width - 1]
            node = trie.slots[find_slot(trie.slots, node, unit), 2]
            if node == ROOT:
                break
            if matcher.active:
                unchanged *= matcher.edits.substitute[unit, unit]
            for adaptor, symbol in enumerate(rules.adapted):
                if weights.strings[node, adaptor] > 0.0 and within[symbol]:
                    weight = unchanged * weights.strings[node, adaptor] / weights.totals[symbol]
                    count = _add_leaf(chart, count, symbol, start, width, node, weight)
        if matcher.active:
            count = _add_edited_leaves(rules, weights, trie, matcher, chart, count, start, ahead)
    chart.first_leaf[len(units)] = count


@inlined
def _add_leaf(
    chart: Chart, count: int, symbol: int, start: int, width: int, choice: int, weight: float
) -> int:
    leaves = chart.leaves
    leaves[count, SYMBOL], leaves[count, START] = symbol, start
    leaves[count, WIDTH], leaves[count, CHOICE] = width, choice
    chart.leaf_weights[count] = weight
    return count + 1


@inlined
def _add_edited_leaves(
    rules: Rules,
    weights: RuleWeights,
    trie: Trie,
    matcher: Matcher,
    chart: Chart,
    count: int,
    start: int,
    ahead: np.ndarray,
) -> int:
    """Walk the trie and the units ahead together, depth first; each alignment is one leaf.

    A match begins with a substitution, so no run of edits spans two matches and breaks the limit.
    """
    nodes, edits, best, full = trie.nodes, matcher.edits, matcher.best, count + EDITED_LEAVES
    best[0] = 1.0
    for width in range(len(ahead)):
        best[width + 1] = best[width] * matcher.background[ahead[width]]
    zero = np.int64(0)
    size = _push(matcher, zero, zero, zero, np.int64(MAX_EDITS_IN_A_ROW), zero, 1.0)
    while size:
        size -= 1
        node, width, run, edited = matcher.stack[size]
        probability = matcher.stack_weights[size]
        floor = matcher.beam * best[width]
        if edited:
            if probability * matcher.mass[node] < floor:
                continue
            for adaptor, symbol in enumerate(rules.adapted):
                weight = probability * weights.strings[node, adaptor] / weights.totals[symbol]
                if weight > floor and count < full:
                    count = _add_leaf(chart, count, symbol, start, width, node, weight)
        heard = ahead[width] if width < len(ahead) else NONE
        if heard != NONE and run < MAX_EDITS_IN_A_ROW:
            weight = probability * edits.insert[heard]
            size = _push(matcher, size, node, width + 1, run + 1, edited + 1, weight)
        child = np.int64(nodes[node, CHILD])
        while child != ROOT:
            unit = nodes[child, UNIT]
            if run < MAX_EDITS_IN_A_ROW:
                weight = probability * edits.delete
                size = _push(matcher, size, child, width, run + 1, edited + 1, weight)
            if heard != NONE:
                weight = probability * edits.substitute[unit, heard]
                size = _push(
                    matcher, size, child, width + 1, zero, edited + (unit != heard), weight
                )
            child = np.int64(nodes[child, SIBLING])
    return count


@inlined
def _push(
    matcher: Matcher, size: int, node: int, width: int, run: int, edited: int, probability: float
) -> int:
    promise = probability * matcher.mass[node]
    if size == len(matcher.stack) or (edited and promise < matcher.beam * matcher.best[width]):
        return size
    matcher.best[width] = max(matcher.best[width], promise)
    stack = matcher.stack
    stack[size, 0], stack[size, 1], stack[size, 2], stack[size, 3] = node, width, run, edited
    matcher.stack_weights[size] = probability
    return size + 1
