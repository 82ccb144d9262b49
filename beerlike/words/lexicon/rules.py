"""A grammar as arrays of unary and binary rules over an alphabet."""

import graphlib
import itertools
from collections.abc import Collection, Hashable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from beerlike.errors import BeerlikeError
from beerlike.formats.grammar import CLASSES, UNIT, VOWEL, WORD, Grammar, RuleItem

NONE = -1
GO_ON, STOP = -2, -1
"""The last two rules choose, after each chunk of an utterance, whether another follows."""

MAX_SYMBOLS = 1000


class Rules(NamedTuple):
    """Symbols are numbered so that classes of units come first, and a lone child before its parent.

    An utterance is a chain of `chunk` symbols: the X of a start rule `Sentence -> X+`, in which
    case `repeats` is set, or else the start itself. An adapted symbol has exactly one rule, which
    leads to the symbol of its base distribution; its other choices are its stored strings.

    first: (symbols + 1,), each symbol's range of branching rules. The rules of classes follow.
    left, right: (branching rules,), the children; right is NONE in a unary rule.
    parent: (rules,). GO_ON and STOP have the parent `symbols`.
    lexical: (classes, units), the rule by which a class gives a unit, or NONE.
    adapted: (adaptors,), their symbols, each after all that it can contain.
    adaptor: (symbols,), a symbol's place in `adapted`, or NONE.
    within: (symbols, symbols), whether the second can occur in a tree of the first.
    """

    first: np.ndarray
    left: np.ndarray
    right: np.ndarray
    parent: np.ndarray
    lexical: np.ndarray
    adapted: np.ndarray
    adaptor: np.ndarray
    within: np.ndarray
    chunk: int
    word: int
    repeats: bool

    @property
    def base_rules(self) -> np.ndarray:
        """(adaptors,), the rule by which each makes a new string."""
        return self.first[self.adapted]


class RuleWeights(NamedTuple):
    """A choice has the probability of its weight over its symbol's total.

    rules: (rules,). totals: (symbols + 1,). strings: (trie nodes, adaptors), 0 if not stored.
    """

    rules: np.ndarray
    totals: np.ndarray
    strings: np.ndarray


def compile_rules(grammar: Grammar, alphabet: Sequence[str], vowels: Collection[str]) -> Rules:
    """Unit i is alphabet[i]. One more unit, a consonant, stands for all that are not listed."""
    binary = _BinaryGrammar(grammar, alphabet, vowels)
    lone_children = {
        symbol: [children[0] for children in alternatives if len(children) == 1]
        for symbol, alternatives in binary.branches.items()
    }
    order = graphlib.TopologicalSorter(lone_children).static_order()
    symbols = [*binary.classes, *(symbol for symbol in order if symbol in binary.branches)]
    number = {symbol: index for index, symbol in enumerate(symbols)}

    branching = [
        (number[symbol], number[children[0]], number[children[1]] if children[1:] else NONE)
        for symbol in symbols
        for children in binary.branches.get(symbol, [])
    ]
    parent, left, right = np.array(branching, np.int64).T.copy()
    member = np.array(list(binary.classes.values()))
    lexical = np.where(member, len(parent) + member.cumsum().reshape(member.shape) - 1, NONE)

    within = np.eye(len(symbols), dtype=bool)
    within[parent, left] = within[parent[right != NONE], right[right != NONE]] = True
    for middle in range(len(symbols)):
        within[within[:, middle]] |= within[middle]
    adapted = sorted((number[name] for name in grammar.adapted), key=lambda at: within[at].sum())
    adaptor = np.full(len(symbols), NONE)
    adaptor[adapted] = range(len(adapted))
    return Rules(
        first=np.searchsorted(parent, np.arange(len(symbols) + 1)),
        left=left,
        right=right,
        parent=np.concatenate([parent, member.nonzero()[0], [len(symbols)] * 2]),
        lexical=lexical,
        adapted=np.array(adapted),
        adaptor=adaptor,
        within=within,
        chunk=number[binary.chunk],
        word=number[WORD],
        repeats=binary.repeats,
    )


class _BinaryGrammar:
    """Rewrites repeats, options and long rules with symbols of its own, which are tuples."""

    def __init__(self, grammar: Grammar, alphabet: Sequence[str], vowels: Collection[str]) -> None:
        self.classes: dict[Hashable, list[bool]] = {}
        self.branches: dict[Hashable, list[tuple[Hashable, ...]]] = {}
        self._units = [*alphabet, None]
        self._vowels = vowels
        self._defined = {production.parent for production in grammar.productions}

        start, items, _ = grammar.productions[0]
        productions = list(grammar.productions)
        mentions = sum(
            (rule.parent == start) + sum(item.name == start for item in rule.items)
            for rule in productions
        )
        self.repeats = (
            mentions == len(items) == 1 and items[0].repeats and start not in grammar.adapted
        )
        self.chunk: Hashable = start
        if self.repeats:
            self.chunk = self._symbol(items[0]._replace(repeats=False), start)
            del productions[0]

        for parent, items, _ in productions:
            base = ("base", parent) if parent in grammar.adapted else parent
            alternatives = self.branches.setdefault(base, [])
            for children in self._expand(items, parent):
                if (pair := self._pair(children)) not in alternatives:
                    alternatives.append(pair)
        for name in grammar.adapted:
            alternatives = self.branches["base", name]
            only_child = len(alternatives) == len(alternatives[0]) == 1
            if only_child and isinstance(alternatives[0][0], tuple):
                self.branches[name] = self.branches.pop(("base", name))
            else:
                self.branches[name] = [(("base", name),)]

    def _expand(self, items: Sequence[RuleItem], parent: str) -> Iterator[tuple[Hashable, ...]]:
        choices = [[(self._symbol(item, parent),), ()][: 1 + item.optional] for item in items]
        for choice in itertools.product(*choices):
            yield tuple(itertools.chain(*choice))

    def _symbol(self, item: RuleItem, parent: str) -> Hashable:
        symbol: Hashable = item.name
        if item.literal:
            symbol = ("literal", item.name)
            self.classes[symbol] = [unit == item.name for unit in self._units]
        elif item.name in CLASSES and item.name not in self._defined:
            self.classes[symbol] = [
                item.name == UNIT or (unit in self._vowels) == (item.name == VOWEL)
                for unit in self._units
            ]
        if item.repeats:
            # Keyed by the parent too, so that each learns its own lengths.
            run = ("run", parent, symbol)
            self.branches[run] = [(symbol,), (run, symbol)]
            symbol = run
        if len(self.classes) + len(self.branches) > MAX_SYMBOLS:
            raise _too_large()
        return symbol

    def _pair(self, children: tuple[Hashable, ...]) -> tuple[Hashable, ...]:
        if len(children) <= 2:
            return children
        rest = ("rest", *children[1:])
        self.branches[rest] = [self._pair(children[1:])]
        if len(self.classes) + len(self.branches) > MAX_SYMBOLS:
            raise _too_large()
        return children[0], rest


def _too_large() -> BeerlikeError:
    return BeerlikeError(
        f"the grammar needs more than {MAX_SYMBOLS} symbols in binary form, which is the limit. "
        "Use fewer optional items and shorter alternatives."
    )
