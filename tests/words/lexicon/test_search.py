import itertools
import math
from collections import Counter

import numpy as np
import pytest

from beerlike.words.lexicon import pitman_yor
from beerlike.words.lexicon.model import encode
from beerlike.words.lexicon.rules import compile_rules
from beerlike.words.lexicon.search import RULE_PRIOR, Search
from beerlike.words.lexicon.seating import BODY, NEXT, NODE, USES, VALUE
from beerlike.words.lexicon.settings import LexiconSettings
from beerlike.words.lexicon.start import load_grammar, start_lexicon
from beerlike.words.lexicon.strings import Strings
from beerlike.words.lexicon.trie import spell_all


def test_parses_are_drawn_with_their_probabilities():

    rules, copies = compile_rules(load_grammar("morph"), "abc", ()), 6000
    search = Search(rules, Strings.join([[0, 1, 2]] * copies), LexiconSettings(), [0])
    tables = search.tables()
    morphs = spell_all(search.seating.trie, tables[tables[:, 2] == 0, NODE])
    found = Counter(map(tuple, morphs.split()))

    # Between two units lies no edge, a morph's or a word's; each choice on the way costs a half.
    expected, weights = Counter(), {"": 1 / 2, "morph": 1 / 4, "word": 1 / 8}
    for edges in itertools.product(weights, repeat=2):
        cuts = [0, *(place for place, edge in enumerate(edges, 1) if edge), 3]
        for start, end in itertools.pairwise(cuts):
            expected[tuple(range(start, end))] += math.prod(weights[edge] * 8 / 7 for edge in edges)
    for morph, share in expected.items():
        assert found[morph] / copies == pytest.approx(share, abs=0.02)


def test_the_counts_stay_those_of_the_parses(stretches):
    settings = LexiconSettings(word_delay=0)
    lexicon = start_lexicon(stretches, load_grammar("collocation-syllable"), settings, noisy=False)
    search = Search(lexicon.rules, encode(stretches, lexicon.alphabet), settings, [0])
    for _ in range(5):
        search.sweep()
    tables, links, _, _, weights, _ = search.seating
    uses = Counter()
    for link in [*search.state()["bodies"], *search.tables()[:, BODY]]:
        while link:
            uses[links[link, VALUE]] += 1
            link = links[link, NEXT]
    assert tables[1:, USES].tolist() == [uses[-table] for table in range(1, len(tables))]
    for rule in set(range(len(weights.rules))) - set(lexicon.rules.base_rules):
        assert weights.rules[rule] == RULE_PRIOR + uses[rule]
    assert links[0, 1] == len(links) - 1 - sum(uses.values())


def test_the_likelihood_of_a_seating_is_that_of_the_restaurant():
    discount, concentration = pitman_yor.DISCOUNTS[20], pitman_yor.CONCENTRATIONS[15]
    tables, probability = Counter(), 1.0
    for customers, table in enumerate("aabacbad"):
        weight = (
            tables[table] - discount if tables[table] else concentration + discount * len(tables)
        )
        probability *= weight / (customers + concentration)
        tables[table] += 1
    found = pitman_yor.log_likelihoods(np.array(list(tables.values())))
    assert found[20, 15] == pytest.approx(math.log(probability))
