"""Grammar files: the rules of an adaptor grammar, as a user writes them.

adapt: Word Morph          # the nonterminals whose strings are remembered
Sentence -> Word+          # the first rule is the start; + repeats, ? is optional, * is both
Word -> Morph+ | "a" Unit  # | parts alternatives, and quotes hold one unit of the input
Morph -> Unit+
"""

import graphlib
import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from beerlike.errors import BeerlikeError
from beerlike.formats.text import numbered_lines, read_text

WORD = "Word"
UNIT, VOWEL, CONSONANT = CLASSES = ("Unit", "Vowel", "Consonant")

MAX_BYTES = 256 * 2**10
MAX_NONTERMINALS = 100
MAX_ALTERNATIVES = 2000
MAX_ITEMS = 12
MAX_OPTIONAL_ITEMS = 6

_NAME = r"[^\W\d]\w*"
_TOKEN = re.compile(
    rf"""\s*(?:(?P<comment>\#.*)|(?P<arrow>-{{1,2}}>|→)|(?P<bar>\|)"""
    rf"""|(?:(?P<name>{_NAME})|"(?P<double>[^"\s]+)"|'(?P<single>[^'\s]+)')(?P<mark>[+?*]?))"""
)


class RuleItem(NamedTuple):
    """One place on the right of a rule. literal: `name` is a unit of the input."""

    name: str
    literal: bool = False
    repeats: bool = False
    optional: bool = False


class Production(NamedTuple):
    parent: str
    items: tuple[RuleItem, ...]
    line: int


class Grammar(NamedTuple):
    """A checked grammar. The first production's parent is the start; `text` is its source."""

    productions: tuple[Production, ...]
    adapted: tuple[str, ...]
    text: str

    @property
    def needs_vowels(self) -> bool:
        defined = {production.parent for production in self.productions}
        used = {name for production in self.productions for name in _children(production)}
        return bool({VOWEL, CONSONANT} & (used - defined))


def read_grammar(path: Path) -> Grammar:
    return parse_grammar(read_text(path, max_bytes=MAX_BYTES), path)


def parse_grammar(text: str, origin: object) -> Grammar:
    """Read and check the text of a grammar; an error names `origin` and the line."""
    productions: list[Production] = []
    adapted: dict[str, int] = {}
    try:
        for number, line in numbered_lines(text):
            if declaration := re.match(r"adapt\s*:([^#]*)", line, re.IGNORECASE):
                adapted |= dict.fromkeys(declaration[1].replace(",", " ").split(), number)
            else:
                productions += _read_rule(line, number)
            if len(productions) > MAX_ALTERNATIVES:
                raise _Mistake(number, f"passes the limit of {MAX_ALTERNATIVES} alternatives.")
        if not productions:
            raise BeerlikeError(f"{origin}: holds no rules. Write lines like 'Word -> Unit+'.")
        _check_names(productions, adapted)
        _check_recursion(productions, adapted)
    except _Mistake as mistake:
        line_number, cause = mistake.args
        raise BeerlikeError(f"{origin}, line {line_number}: {cause}") from None
    return Grammar(tuple(productions), tuple(adapted), text)


class _Mistake(Exception):
    """Its arguments are a line number and what is wrong there."""


def _tokens(line: str, number: int) -> Iterator[RuleItem | str]:
    position = 0
    while position < len(line):
        token = _TOKEN.match(line, position)
        if token is None:
            raise _Mistake(
                number,
                f"cannot read {line[position:].strip()[:30]!r}. A rule holds names, units in "
                "quotes, the marks + ? * straight after them, and | between alternatives.",
            )
        position = token.end()
        if token["arrow"] or token["bar"]:
            yield "|" if token["bar"] else "->"
        elif not token["comment"]:
            name, mark = token["name"] or token["double"] or token["single"], token["mark"]
            yield RuleItem(name, not token["name"], mark in ("+", "*"), mark in ("?", "*"))


def _read_rule(line: str, number: int) -> Iterator[Production]:
    tokens = list(_tokens(line, number))
    if not tokens:
        return
    parent, *rest = tokens
    if isinstance(parent, str) or any(parent[1:]) or rest[:1] != ["->"] or "->" in rest[1:]:
        raise _Mistake(number, "is not a rule. Write 'Name -> items' or 'adapt: names'.")
    items: list[RuleItem] = []
    for token in [*rest[1:], "|"]:
        if isinstance(token, RuleItem):
            items.append(token)
            continue
        optional = sum(item.optional for item in items)
        if optional == len(items):
            raise _Mistake(number, "an alternative can be empty. Give it an item with no ? or *.")
        if len(items) > MAX_ITEMS or optional > MAX_OPTIONAL_ITEMS:
            raise _Mistake(
                number,
                f"an alternative passes the limit of {MAX_ITEMS} items, {MAX_OPTIONAL_ITEMS} of "
                "them optional. Give a part of it a rule of its own.",
            )
        yield Production(parent.name, tuple(items), number)
        items = []


def _children(production: Production) -> list[str]:
    return [item.name for item in production.items if not item.literal]


def _check_names(productions: list[Production], adapted: dict[str, int]) -> None:
    defined: set[str] = set()
    for production in productions:
        defined.add(production.parent)
        if len(defined) > MAX_NONTERMINALS:
            raise _Mistake(production.line, f"passes the limit of {MAX_NONTERMINALS} names.")
    for production in productions:
        for name in _children(production):
            if name not in defined and name not in CLASSES:
                raise _Mistake(
                    production.line,
                    f"'{name}' has no rule. Add one, or put it in quotes if it is a unit.",
                )
    start = productions[0]
    used = _descendants(productions, start.parent) | {start.parent}
    for name, line in adapted.items():
        if name not in defined:
            raise _Mistake(line, f"'{name}' is adapted but has no rule. Add one.")
    for production in productions:
        if production.parent not in used:
            raise _Mistake(
                production.line,
                f"'{production.parent}' cannot be reached from '{start.parent}', the start. "
                "Use it in a rule, remove it, or put the start's rule first.",
            )
    if WORD not in adapted:
        raise _Mistake(
            min(adapted.values(), default=start.line),
            f"no '{WORD}' is adapted, and its strings are the words that are reported. "
            f"Give '{WORD}' a rule and list it after 'adapt:'.",
        )


def _descendants(productions: list[Production], name: str) -> set[str]:
    found: set[str] = set()
    parents = {name}
    while parents:
        children = {
            child for rule in productions if rule.parent in parents for child in _children(rule)
        }
        parents = children - found
        found |= children
    return found


def _check_recursion(productions: list[Production], adapted: dict[str, int]) -> None:
    for name in adapted:
        cycle = _descendants(productions, name)
        for production in productions:
            if production.parent in cycle and name in _children(production):
                raise _Mistake(
                    production.line,
                    f"'{name}' is adapted and can contain itself, which an adaptor grammar "
                    "does not allow. Repeat with +, or recurse in a name that is not adapted.",
                )

    lone_children: dict[str, dict[str, int]] = {}
    for production in productions:
        required = [item for item in production.items if not item.optional]
        if len(required) == 1 and not required[0].literal:
            lone_children.setdefault(production.parent, {})[required[0].name] = production.line
    try:
        graphlib.TopologicalSorter(lone_children).prepare()
    except graphlib.CycleError as error:
        child, parent = error.args[1][:2]
        raise _Mistake(
            lone_children[parent][child],
            f"'{parent}' can be rewritten as itself alone, for ever. Remove a rule of that loop.",
        ) from None

    endless = {production.parent for production in productions}
    while ending := endless & {
        rule.parent
        for rule in productions
        if all(item.literal or item.optional or item.name not in endless for item in rule.items)
    }:
        endless -= ending
    for production in reversed(productions):
        if production.parent in endless:
            raise _Mistake(
                production.line,
                f"'{production.parent}' never ends in units. Add an alternative that does.",
            )
