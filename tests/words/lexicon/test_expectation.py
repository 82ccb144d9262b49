import itertools
import math
from collections import Counter

import numpy as np
import pytest

from beerlike.errors import BeerlikeError
from beerlike.formats.grammar import parse_grammar
from beerlike.words.lexicon.draws import WHOLE_UTTERANCE
from beerlike.words.lexicon.expectation import expect
from beerlike.words.lexicon.rules import GO_ON, NONE, STOP, RuleWeights, compile_rules
from beerlike.words.lexicon.start import load_grammar
from beerlike.words.lexicon.strings import NO_CUES, Strings
from beerlike.words.lexicon.trie import build_trie

CENTRE_EMBEDDED = """adapt: Word
Sentence -> Word+
Word -> Nest "a"? | Consonant
Nest -> Unit | Unit Nest Unit | Nest Nest
"""


def rules_of(grammar):
    grammar = parse_grammar(grammar, "test") if "->" in grammar else load_grammar(grammar)
    return compile_rules(grammar, "ab", {"a"})


def trees(rules, weights, nodes, units, symbol, start, end):
    """Every tree, as its probability and a list of what it uses."""
    own = [("word", start, end)] if symbol == rules.word else []
    total = weights.totals[symbol]
    if symbol < len(rules.lexical):
        if end - start == 1 and (rule := rules.lexical[symbol, units[start]]) != NONE:
            yield weights.rules[rule] / total, [("rule", rule)]
        return
    if rules.adaptor[symbol] != NONE and (node := nodes.get(units[start:end])):
        place = node, rules.adaptor[symbol]
        yield weights.strings[place] / total, [*own, ("stored", *place)]
    for rule in range(rules.first[symbol], rules.first[symbol + 1]):
        left, right = rules.left[rule], rules.right[rule]
        options = [[(left, start, end)]]
        if right != NONE:
            options = [[(left, start, cut), (right, cut, end)] for cut in range(start + 1, end)]
        for children in options:
            each = (trees(rules, weights, nodes, units, *child) for child in children)
            yield from joined(weights.rules[rule] / total, [*own, ("rule", rule)], each)


def joined(probability, uses, choices):
    for parts in itertools.product(*choices):
        below = [use for _, part in parts for use in part]
        yield probability * math.prod(weight for weight, _ in parts), uses + below


def parses(rules, weights, nodes, units, longest, cues):
    for cuts in itertools.product((False, True), repeat=len(units) - 1):
        spans = list(itertools.pairwise([0, *(np.flatnonzero(cuts) + 1), len(units)]))
        if all(end - start <= longest for start, end in spans):
            links = [GO_ON] * (len(spans) - 1) + [STOP]
            each = (trees(rules, weights, nodes, units, rules.chunk, *span) for span in spans)
            chain = np.prod(weights.rules[links] / weights.totals[-1])
            chain *= np.exp(cues[1:] @ cuts) if len(cues) else 1
            yield from joined(chain, [("rule", link) for link in links], each)


@pytest.mark.parametrize(("longest", "cued"), [(2, False), (5, False), (3, True)])
@pytest.mark.parametrize(
    ("grammar", "units"),
    [
        ("unigram", (0, 1, 0, 1, 1)),
        ("morph", (0, 1, 0, 1)),
        ("collocation", (1, 0, 1, 0)),
        ("collocation-syllable", (1, 0, 0)),
        pytest.param(CENTRE_EMBEDDED, (1, 0, 1, 1, 0), id="recursive"),
    ],
)
def test_inside_outside_agrees_with_enumeration(grammar, units, longest, cued):
    rules, generator = rules_of(grammar), np.random.default_rng(longest)
    stored = [(0,), (0, 1), (1, 0), (1, 0, 1), (1, 1, 1)]
    trie, nodes = build_trie(Strings.join(stored))
    strings = np.zeros((trie.size[0], len(rules.adapted)))
    strings[nodes] = generator.random(strings[nodes].shape) / 10
    totals = 1 + generator.random(len(rules.adaptor) + 1)
    weights = RuleWeights(generator.random(len(rules.parent)), totals, strings)

    cues = generator.normal(size=len(units)) if cued else NO_CUES
    heard = Strings.join([units])._replace(cues=cues)

    found = expect(rules, weights, trie, heard, np.array([WHOLE_UTTERANCE]), longest)

    every = list(
        parses(rules, weights, dict(zip(stored, nodes, strict=True)), units, longest, cues)
    )
    total, posteriors = sum(weight for weight, _ in every), Counter()
    for weight, uses in every:
        for use in uses:
            posteriors[use] += weight / total
    expected = [np.zeros_like(array) for array in found[1:]]
    for (kind, *place), count in posteriors.items():
        if kind == "word":
            expected[2][[place[0], place[1] - 1], [0, 1]] += count
        else:
            expected[kind == "stored"][tuple(place)] += count
    assert found.log_probabilities[0] == pytest.approx(math.log(total))
    for ours, theirs in zip(found[1:], expected, strict=True):
        np.testing.assert_allclose(ours, theirs, atol=1e-12)


def flat(grammar, units, longest=16, weight=1.0):
    """With every weight at 1 and nothing stored, the probability is the number of parses."""
    rules = rules_of(grammar)
    trie, _ = build_trie(Strings.join([]))
    weights = RuleWeights(
        np.full(len(rules.parent), weight),
        np.ones(len(rules.adaptor) + 1),
        np.zeros((1, len(rules.adapted))),
    )
    return expect(rules, weights, trie, Strings.join([units]), np.array([WHOLE_UTTERANCE]), longest)


@pytest.mark.parametrize(
    ("grammar", "count"),
    [
        ("unigram", 2**5),
        ("morph", 3**5),
        ("adapt: Word\nWord -> Unit? Unit+ Unit? Unit", 4),
        ('adapt: Word\nWord -> Pair\nPair -> Pair Pair | "a" Consonant', 2),
    ],
)
def test_the_binary_form_has_the_grammar_s_own_parses(grammar, count):
    assert math.exp(flat(grammar, (0, 1) * 3).log_probabilities[0]) == pytest.approx(count)


def test_a_long_string_does_not_underflow():
    found = flat("unigram", [0] * 2000, longest=1, weight=1e-3)
    assert found.log_probabilities[0] == pytest.approx(4 * 2000 * math.log(1e-3))
    np.testing.assert_allclose(found.edges, 1)


def test_what_the_grammar_cannot_derive_is_left_between_words():
    found = flat('adapt: Word\nSentence -> Word+\nWord -> "a"', (0, 1, 1, 0))
    np.testing.assert_allclose(found.edges, [[1, 1], [0, 0], [0, 0], [1, 1]], atol=1e-12)


def test_a_grammar_that_explodes_is_refused():
    lines = [
        f'Word -> "x{line}"? Vowel? Unit? Vowel? Unit? Unit? Unit "y{line}"' for line in range(99)
    ]
    with pytest.raises(BeerlikeError, match="more than 1000 symbols"):
        rules_of("\n".join(["adapt: Word", *lines]))
