"""The E-step of the adaptor grammar: expected counts and word edges, by inside-outside."""

import math
from typing import NamedTuple

import numpy as np

from beerlike.core.kernels.compile import bare_kernel, inlined
from beerlike.words.lexicon.chart import (
    CHOICE,
    START,
    SYMBOL,
    WIDTH,
    Chart,
    cell,
    fill_forward,
    fill_inside,
    fill_outside,
    new_chart,
    seed_chunks,
    take_cues,
)
from beerlike.words.lexicon.draws import WHOLE_UTTERANCE
from beerlike.words.lexicon.matching import Matcher, exact_matcher, find_leaves
from beerlike.words.lexicon.rules import GO_ON, STOP, Rules, RuleWeights
from beerlike.words.lexicon.strings import Strings
from beerlike.words.lexicon.trie import Trie


class Expectations(NamedTuple):
    """log_probabilities: (strings,). rules: (rules,) and stored: (trie nodes, adaptors), counts.

    edges: (units, 2), the probability that a word starts, and that one ends, with each unit.
    """

    log_probabilities: np.ndarray
    rules: np.ndarray
    stored: np.ndarray
    edges: np.ndarray


def expect(
    rules: Rules,
    weights: RuleWeights,
    trie: Trie,
    strings: Strings,
    roots: np.ndarray,
    longest: int,
    *,
    chosen: np.ndarray | None = None,
    places: np.ndarray | None = None,
) -> Expectations:
    """Expectations over the parses of `strings`, or of those `chosen`, in that order.

    roots: (strings,), the symbol that derives each, or WHOLE_UTTERANCE.
    places: (trie nodes, adaptors), where in `strings.units` each stored string lies. The edges
    inside stored strings count only if this is given, and they come before their uses.
    """
    lengths = strings.lengths
    widths = max(longest, lengths[roots != WHOLE_UTTERANCE].max(initial=0))
    chart = new_chart(rules, int(lengths.max(initial=1)), int(widths))
    found = Expectations(
        np.zeros(strings.size),
        np.zeros(len(rules.parent)),
        np.zeros_like(weights.strings),
        np.zeros((len(strings.units), 2)),
    )
    chosen = np.arange(strings.size) if chosen is None else chosen
    places = np.zeros((0, 0), np.int64) if places is None else places
    _expect(
        *(rules, weights, trie, exact_matcher(), chart),
        *(strings, roots, longest, chosen, places, found),
    )
    return found


@bare_kernel
def _expect(
    rules: Rules,
    weights: RuleWeights,
    trie: Trie,
    matcher: Matcher,
    chart: Chart,
    strings: Strings,
    roots: np.ndarray,
    longest: int,
    chosen: np.ndarray,
    places: np.ndarray,
    found: Expectations,
) -> None:
    inside, outside, shape = chart.inside, chart.outside, chart.shape
    for index in chosen:
        first, last = strings.offsets[index], strings.offsets[index + 1]
        length, whole = last - first, roots[index] == WHOLE_UTTERANCE
        root = rules.chunk if whole else roots[index]
        widths = min(longest, length) if whole else length
        find_leaves(rules, weights, trie, matcher, chart, strings.units[first:last], widths, root)
        fill_inside(rules, weights, chart, length, widths, root)
        for position in range(len(chart.widest) * shape[0] * shape[1]):
            outside[position] = 0.0
        if whole:
            take_cues(chart, strings, index)
            found.log_probabilities[index] = fill_forward(rules, weights, chart, length)
            links = seed_chunks(rules, weights, chart, length)
            if rules.repeats:
                found.rules[GO_ON] += links - 1.0
                found.rules[STOP] += 1.0
        elif inside[cell(shape, root, 0, length)] > 0.0:
            total = inside[cell(shape, root, 0, length)]
            found.log_probabilities[index] = math.log(total)
            outside[cell(shape, root, 0, length)] = 1.0 / total
        fill_outside(rules, chart, length, root, found.rules)
        _count_leaves(rules, chart, length, places, found, found.edges[first:last])
        for width in range(1, chart.widest[rules.word] + 1):
            for start in range(length - width + 1):
                span = cell(shape, rules.word, start, width)
                found.edges[first + start, 0] += inside[span] * outside[span]
                found.edges[first + start + width - 1, 1] += inside[span] * outside[span]


@inlined
def _count_leaves(
    rules: Rules,
    chart: Chart,
    length: int,
    places: np.ndarray,
    found: Expectations,
    edges: np.ndarray,
) -> None:
    for leaf in range(chart.first_leaf[length]):
        symbol, choice = chart.leaves[leaf, SYMBOL], chart.leaves[leaf, CHOICE]
        start, width = chart.leaves[leaf, START], chart.leaves[leaf, WIDTH]
        count = chart.leaf_weights[leaf] * chart.outside[cell(chart.shape, symbol, start, width)]
        if symbol < len(rules.lexical):
            found.rules[choice] += count
            continue
        found.stored[choice, rules.adaptor[symbol]] += count
        if len(places):
            place = places[choice, rules.adaptor[symbol]]
            for position in range(width):
                for side in range(2):
                    edges[start + position, side] += count * found.edges[place + position, side]
