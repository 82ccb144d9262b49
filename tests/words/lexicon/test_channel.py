import itertools
import math
from collections import Counter

import numpy as np
import pytest

from beerlike.words.lexicon.channel import Channel
from beerlike.words.lexicon.chart import CHOICE, START, SYMBOL, WIDTH, new_chart
from beerlike.words.lexicon.edits import INSERTED, count_edits
from beerlike.words.lexicon.lattice import Lattices
from beerlike.words.lexicon.matching import EDITED_LEAVES, find_leaves, noisy_matcher
from beerlike.words.lexicon.rules import RuleWeights, compile_rules
from beerlike.words.lexicon.start import load_grammar
from beerlike.words.lexicon.strings import Strings
from beerlike.words.lexicon.trie import build_trie


def random_channel(seed):
    blank = Channel.untrained(3, 0.8)
    return Channel(3, 0.8, 20 * np.random.default_rng(seed).random(len(blank.counts)))


def alignments(edits, meant, heard):
    """Every allowed string of operations, with its weight and its (meant, heard) steps."""
    for length in range(len(meant) + len(heard) + 1):
        for path in map("".join, itertools.product("sid", repeat=length)):
            fits = (length - path.count("i"), length - path.count("d")) == (len(meant), len(heard))
            if fits and max(map(len, path.split("s"))) <= 2:
                top, bottom = iter(meant), iter(heard)
                steps = [
                    (None if step == "i" else next(top), None if step == "d" else next(bottom))
                    for step in path
                ]
                yield path, math.prod(weight_of(edits, *step) for step in steps), steps


def weight_of(edits, meant, heard):
    if heard is None:
        return edits.delete
    return edits.insert[heard] if meant is None else edits.substitute[meant, heard]


@pytest.mark.parametrize("seed", range(8))
def test_forward_backward_agrees_with_enumeration(seed):
    generator, edits = np.random.default_rng(seed), random_channel(seed).edits()
    meant, heard = (generator.integers(0, 3, generator.integers(1, 5)) for _ in range(2))
    every = list(alignments(edits, meant, heard))
    total, expected = sum(weight for _, weight, _ in every), Counter()
    for _, weight, steps in every:
        for step in steps:
            expected[step] += weight / total

    pair = Strings.join([meant]), Strings.join([heard])
    found = count_edits(edits, *pair)
    assert found.log_probabilities[0] == pytest.approx(math.log(total))
    assert found.delete[0] == pytest.approx(sum(expected[unit, None] for unit in range(3)))
    assert found.insert == pytest.approx([expected[None, unit] for unit in range(3)])
    for step in np.ndindex(3, 3):
        assert found.substitute[step] == pytest.approx(expected[step])

    best = count_edits(edits, *pair, best=True)
    greatest = max(weight for _, weight, _ in every)
    assert best.log_probabilities[0] == pytest.approx(math.log(greatest))
    kept = best.sources != INSERTED
    along = edits.substitute[meant[best.sources[kept]], heard[kept]].prod()
    along *= edits.insert[heard[~kept]].prod() * edits.delete ** (len(meant) - kept.sum())
    assert along == pytest.approx(greatest)


def test_three_edits_in_a_row_are_impossible():
    found = random_channel(0).expect(Strings.join([[0], [0]]), Strings.join([[1] * 5, [1] * 6]))
    assert np.isfinite(found.log_probabilities).tolist() == [True, False]
    assert found.insert.sum() == pytest.approx(4)


def test_updates_raise_the_bound_and_find_the_confusion():
    generator = np.random.default_rng(0)
    meant = generator.integers(0, 4, (300, 8))
    heard = np.where((meant == 1) & (generator.random(meant.shape) < 0.3), 2, meant)
    channel, bounds = Channel.untrained(4, 0.1), []
    for _ in range(5):
        channel, bound = channel.updated(Strings.join(meant), Strings.join(heard))
        bounds.append(bound)
    assert np.diff(bounds).min() > -1e-8
    assert channel.edits().substitute[1] == pytest.approx([0, 0.7, 0.3, 0], abs=0.05)


def test_without_a_beam_the_trie_gives_every_match():
    rules, channel = compile_rules(load_grammar("unigram"), "ab", ()), random_channel(1)
    stored, heard = [(0,), (0, 1), (1, 0, 1)], np.array([0, 1, 1], np.int32)
    trie, nodes = build_trie(Strings.join(stored))
    strings = np.zeros((trie.size[0], 1))
    strings[nodes] = 1
    weights = RuleWeights(np.ones(len(rules.parent)), np.ones(len(rules.adaptor) + 1), strings)
    chart = new_chart(rules, 3, 3, EDITED_LEAVES)
    matcher = noisy_matcher(rules, weights, trie, channel, 0.0, 3)
    find_leaves(rules, weights, trie, matcher, chart, heard, 3, rules.chunk)

    found = Counter()
    for leaf, weight in zip(chart.leaves[: chart.first_leaf[3]], chart.leaf_weights, strict=False):
        if leaf[SYMBOL] == rules.word:
            found[leaf[CHOICE], leaf[START], leaf[START] + leaf[WIDTH]] += weight
    for node, meant in zip(nodes, stored, strict=True):
        for start, end in itertools.combinations(range(4), 2):
            every = alignments(channel.edits(), meant, heard[start:end])
            expected = sum(weight for path, weight, _ in every if path.startswith("s"))
            assert found[node, start, end] == pytest.approx(expected)


def lattice_weight(edges, heard, junction=0):
    total = float(junction == edges[:, 1].max() and not heard)
    for _, target, unit, log_weight, *_ in edges[edges[:, 0] == junction]:
        if unit < 0 or (heard and unit == heard[0]):
            total += math.exp(log_weight) * lattice_weight(edges, heard[int(unit >= 0) :], target)
    return total


def test_a_lattice_weighs_each_string_as_the_channel_does(monkeypatch):
    edits, meant = random_channel(4).edits(), np.array([0, 1])
    monkeypatch.setattr("beerlike.words.lexicon.lattice.LEAST_WEIGHT", 0)
    edges = Lattices(edits, "ab", {0: "a", 1: "b"}).of_stretch(meant, meant, np.arange(2))
    for length in range(5):
        for heard in itertools.product((0, 1), repeat=length):
            expected = sum(weight for _, weight, _ in alignments(edits, meant, heard))
            assert lattice_weight(edges, heard) == pytest.approx(expected)


def test_a_pruned_lattice_keeps_what_was_heard():
    channel, meant, heard = Channel.untrained(4, 0.01), [0, 1, 0], [2, 0, 2, 2, 1, 2]
    sources = channel.expect(Strings.join([meant]), Strings.join([heard]), best=True).sources
    lattices = Lattices(channel.edits(), "abc", dict(enumerate("abc")))
    edges = lattices.of_stretch(np.array(meant), np.array(heard), sources)
    assert lattice_weight(edges, heard) > 0
    assert lattice_weight(edges, [1, 1, 1, 1, 1, 1]) == 0
