"""The two moves of the search: a new parse for an utterance, or for a stored string."""

import numpy as np

from beerlike.core.kernels.compile import bare_kernel
from beerlike.words.lexicon.chart import Chart, fill_forward, fill_inside, take_cues
from beerlike.words.lexicon.draws import WHOLE_UTTERANCE, Parse, draw_parse
from beerlike.words.lexicon.matching import Matcher, find_leaves
from beerlike.words.lexicon.rules import Rules, RuleWeights
from beerlike.words.lexicon.seating import (
    ADAPTOR,
    BODY,
    END,
    NODE,
    USES,
    Seating,
    has_room,
    link_table,
    seat,
    unseat,
)
from beerlike.words.lexicon.strings import Strings
from beerlike.words.lexicon.trie import Trie, spell


@bare_kernel
def link_tables(seating: Seating, tables: np.ndarray) -> None:
    for table in tables:
        link_table(seating, table)


@bare_kernel
def reseat_utterances(
    rules: Rules,
    seating: Seating,
    weights: RuleWeights,
    trie: Trie,
    matcher: Matcher,
    chart: Chart,
    parse: Parse,
    longest: int,
    source: Strings,
    order: np.ndarray,
    bodies: np.ndarray,
    meant: Strings,
    lengths: np.ndarray,
) -> int:
    """Reseat utterances until the seating is full, and return how many were done."""
    for done, index in enumerate(order):
        unseat(rules, seating, bodies[index])
        bodies[index] = END
        units = source.units[source.offsets[index] : source.offsets[index + 1]]
        widths = min(longest, len(units))
        find_leaves(rules, weights, trie, matcher, chart, units, widths, rules.chunk)
        fill_inside(rules, weights, chart, len(units), widths, rules.chunk)
        take_cues(chart, source, index)
        fill_forward(rules, weights, chart, len(units))
        draw_parse(rules, weights, trie, chart, units, np.int64(WHOLE_UTTERANCE), parse)
        if not has_room(rules, seating, parse):
            return done
        bodies[index] = seat(rules, seating, parse)
        lengths[index] = parse.sizes[1]
        for position in range(parse.sizes[1]):
            meant.units[meant.offsets[index] + position] = parse.units[position]
    return len(order)


@bare_kernel
def reseat_tables(
    rules: Rules,
    seating: Seating,
    matcher: Matcher,
    chart: Chart,
    parse: Parse,
    order: np.ndarray,
    spelling: np.ndarray,
) -> int:
    """Give tables new bodies, which changes all the parses that use them in one move."""
    tables, weights, trie = seating.tables, seating.weights, seating.trie
    for done, table in enumerate(order):
        # A table with one use is drawn afresh along with whatever uses it.
        if tables[table, USES] < 2:
            continue
        unseat(rules, seating, tables[table, BODY])
        tables[table, BODY] = END
        units = spelling[: spell(trie, np.int64(tables[table, NODE]), spelling)]
        root = rules.left[rules.first[rules.adapted[tables[table, ADAPTOR]]]]
        find_leaves(rules, weights, trie, matcher, chart, units, len(units), root)
        fill_inside(rules, weights, chart, len(units), len(units), root)
        draw_parse(rules, weights, trie, chart, units, root, parse)
        if not has_room(rules, seating, parse):
            return done
        tables[table, BODY] = seat(rules, seating, parse)
    return len(order)
