"""Sampled parses, kept as the seating of a Chinese restaurant for each adaptor.

A table holds one stored string, its analysis (its body) and the number of its uses. A body, like
the parse of an utterance, is a linked list of the rules and the tables that it uses.
"""

from typing import NamedTuple

import numpy as np

from beerlike.core.kernels.compile import bare_kernel, inlined
from beerlike.words.lexicon.draws import CLOSE, OPEN, REUSE, Parse, xorshift
from beerlike.words.lexicon.rules import Rules, RuleWeights
from beerlike.words.lexicon.trie import Trie, insert

END = 0
"""Row 0 of the tables and of the links is never used, so that 0 can end a list."""

NEXT, NODE, ADAPTOR, USES, BODY = range(5)
"""The columns of a table."""

VALUE = 1
"""The column of a link beside NEXT: a rule, or minus a table."""


class Seating(NamedTuple):
    """tables: (capacity, 5). links: (capacity, 2). Row 0 of each holds the list of free rows.

    In that row, NEXT is the first free row and column 1 the number of free rows.
    first_table: (trie nodes, adaptors), the list of each string's tables.
    discounts: (adaptors,). `weights` is the predictive distribution, kept up to date.
    """

    tables: np.ndarray
    links: np.ndarray
    first_table: np.ndarray
    discounts: np.ndarray
    weights: RuleWeights
    trie: Trie


def with_free_rows(rows: np.ndarray, wanted: int) -> np.ndarray:
    """Tables or links, grown if fewer than `wanted` rows are free."""
    if rows[0, 1] >= wanted:
        return rows
    added = max(wanted, len(rows) // 2)
    grown = np.pad(rows, ((0, added), (0, 0)))
    grown[len(rows) :, NEXT] = [*range(len(rows) + 1, len(grown)), rows[0, NEXT]]
    grown[0, NEXT], grown[0, 1] = len(rows), rows[0, 1] + added
    return grown


@inlined
def _take_row(rows: np.ndarray) -> int:
    row = np.int64(rows[0, NEXT])
    rows[0, NEXT] = rows[row, NEXT]
    rows[0, 1] -= 1
    return int(row)


@inlined
def _free_row(rows: np.ndarray, row: int) -> None:
    rows[row, NEXT], rows[0, NEXT] = rows[0, NEXT], row
    rows[0, 1] += 1


@inlined
def has_room(rules: Rules, seating: Seating, parse: Parse) -> bool:
    free_nodes = len(seating.trie.nodes) - seating.trie.size[0]
    return min(seating.tables[0, 1], seating.links[0, 1]) >= parse.sizes[
        0
    ] and free_nodes >= parse.sizes[1] * len(rules.adapted)


@inlined
def link_table(seating: Seating, table: int) -> None:
    """Put a table on the list of its string."""
    node, adaptor = seating.tables[table, NODE], seating.tables[table, ADAPTOR]
    seating.tables[table, NEXT] = seating.first_table[node, adaptor]
    seating.first_table[node, adaptor] = table
    seating.weights.strings[node, adaptor] += (
        seating.tables[table, USES] - seating.discounts[adaptor]
    )


@bare_kernel
def seat(rules: Rules, seating: Seating, parse: Parse) -> int:
    """Add a parse to the counts, and return its list."""
    tables, links, weights = seating.tables, seating.links, seating.weights
    body, depth = np.int64(END), 0
    for step in range(parse.sizes[0]):
        kind, adaptor, value = parse.steps[step, 0], parse.steps[step, 1], parse.steps[step, 2]
        symbol, discount = rules.adapted[adaptor], seating.discounts[adaptor]
        if kind == OPEN:
            parse.stack[depth, 0], parse.stack[depth, 1] = body, value
            body, depth = np.int64(END), depth + 1
            continue
        if kind == CLOSE:
            depth -= 1
            table = _take_row(tables)
            tables[table, NODE] = insert(seating.trie, parse.units[parse.stack[depth, 1] : value])
            tables[table, ADAPTOR], tables[table, USES], tables[table, BODY] = adaptor, 1, body
            link_table(seating, table)
            weights.rules[rules.first[symbol]] += discount
            body, value = parse.stack[depth, 0], -table
        elif kind == REUSE:
            table = np.int64(seating.first_table[value, adaptor])
            left_over = xorshift(parse.random) * weights.strings[value, adaptor]
            while tables[table, NEXT] != END and left_over >= tables[table, USES] - discount:
                left_over -= tables[table, USES] - discount
                table = tables[table, NEXT]
            tables[table, USES] += 1
            weights.strings[value, adaptor] += 1.0
            value = -table
        else:
            symbol = rules.parent[value]
            weights.rules[value] += 1.0
        weights.totals[symbol] += 1.0
        link = _take_row(links)
        links[link, NEXT], links[link, VALUE] = body, value
        body = link
    return int(body)


@bare_kernel
def unseat(rules: Rules, seating: Seating, body: int) -> None:
    """Take a list out of the counts, and with it the body of every table that it leaves empty."""
    tables, links, weights = seating.tables, seating.links, seating.weights
    link = np.int64(body)
    while link != END:
        value, following = np.int64(links[link, VALUE]), np.int64(links[link, NEXT])
        _free_row(links, link)
        link = following
        if value >= 0:
            weights.rules[value] -= 1.0
            weights.totals[rules.parent[value]] -= 1.0
            continue
        table = -value
        node, adaptor = tables[table, NODE], tables[table, ADAPTOR]
        symbol, discount = rules.adapted[adaptor], seating.discounts[adaptor]
        tables[table, USES] -= 1
        weights.totals[symbol] -= 1.0
        weights.strings[node, adaptor] -= 1.0
        if tables[table, USES]:
            continue

        weights.rules[rules.first[symbol]] -= discount
        weights.strings[node, adaptor] += discount
        before = seating.first_table[node, adaptor]
        if before == table:
            seating.first_table[node, adaptor] = tables[table, NEXT]
            if tables[table, NEXT] == END:
                weights.strings[node, adaptor] = 0.0  # Rounding must not leave a trace of it.
        else:
            while tables[before, NEXT] != table:
                before = tables[before, NEXT]
            tables[before, NEXT] = tables[table, NEXT]
        last = tables[table, BODY]
        if last != END:
            while links[last, NEXT] != END:
                last = links[last, NEXT]
            links[last, NEXT], link = link, np.int64(tables[table, BODY])
        _free_row(tables, table)
