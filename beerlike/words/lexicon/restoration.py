"""What was meant, given what was heard: the units of a likely parse through the channel."""

import numpy as np

from beerlike.core.kernels.compile import bare_kernel
from beerlike.words.lexicon.channel import Channel
from beerlike.words.lexicon.chart import Chart, fill_forward, fill_inside, new_chart, take_cues
from beerlike.words.lexicon.draws import WHOLE_UTTERANCE, Parse, draw_parse, new_parse
from beerlike.words.lexicon.matching import (
    EDITED_LEAVES,
    STRETCH,
    Matcher,
    find_leaves,
    noisy_matcher,
)
from beerlike.words.lexicon.rules import Rules, RuleWeights
from beerlike.words.lexicon.strings import Strings
from beerlike.words.lexicon.trie import Trie
from beerlike.words.lexicon.variational import Posterior


def restore(posterior: Posterior, channel: Channel, heard: Strings, beam: float) -> Strings:
    """Each parse takes the likeliest choice at every step from the top down."""
    rules, weights, longest = posterior.rules, posterior.weights, posterior.longest
    trie, _ = posterior.sticks.index
    length = int(heard.lengths.max(initial=1))
    matcher = noisy_matcher(rules, weights, trie, channel, beam, longest)
    chart = new_chart(rules, length, longest, EDITED_LEAVES)
    parse = new_parse(rules, STRETCH * length)
    units, offsets = np.empty(STRETCH * len(heard.units), np.int32), np.zeros_like(heard.offsets)
    _restore(rules, weights, trie, matcher, chart, parse, longest, heard, Strings(units, offsets))
    return channel.with_cues(Strings(units[: offsets[-1]].copy(), offsets), heard)


@bare_kernel
def _restore(
    rules: Rules,
    weights: RuleWeights,
    trie: Trie,
    matcher: Matcher,
    chart: Chart,
    parse: Parse,
    longest: int,
    heard: Strings,
    meant: Strings,
) -> None:
    for index in range(len(heard.offsets) - 1):
        units = heard.units[heard.offsets[index] : heard.offsets[index + 1]]
        widths = min(longest, len(units))
        find_leaves(rules, weights, trie, matcher, chart, units, widths, rules.chunk)
        fill_inside(rules, weights, chart, len(units), widths, rules.chunk)
        take_cues(chart, heard, index)
        fill_forward(rules, weights, chart, len(units))
        draw_parse(rules, weights, trie, chart, units, np.int64(WHOLE_UTTERANCE), parse)
        meant.offsets[index + 1] = meant.offsets[index] + parse.sizes[1]
        for position in range(parse.sizes[1]):
            meant.units[meant.offsets[index] + position] = parse.units[position]
