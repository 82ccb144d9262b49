from dataclasses import replace

import numpy as np
import pytest
import torch
from torch.distributions import Dirichlet, kl_divergence

from beerlike.words.lexicon import dirichlet
from beerlike.words.lexicon.model import encode
from beerlike.words.lexicon.search import Search
from beerlike.words.lexicon.settings import LexiconSettings
from beerlike.words.lexicon.start import load_grammar, start_lexicon
from beerlike.words.lexicon.variational import ExpectedUses, Posterior


@pytest.fixture(scope="module", params=["morph", "collocation-syllable"])
def start(request, stretches):
    settings = LexiconSettings(word_delay=0)
    lexicon = start_lexicon(stretches, load_grammar(request.param), settings, noisy=False)
    search = Search(lexicon.rules, encode(stretches[:40], lexicon.alphabet), settings, [0])
    search.sweep()
    return Posterior.from_search(search), search.utterances


def test_batch_updates_climb_to_a_maximum_of_the_bound(start):
    posterior, utterances = start
    bounds = []
    for _ in range(80):
        posterior, bound = posterior.batch_update(utterances)
        bounds.append(bound)
    assert np.diff(bounds).min() > -1e-8
    assert bounds[-1] > bounds[0] + 1

    # With a slip in an update, its fixed point would not be where the bound is highest.
    generator = np.random.default_rng(0)
    for _ in range(5):
        nudges = [np.exp(generator.normal(0, 0.05, len(counts))) for counts in posterior.counts]
        for sign in (1, -1):
            pairs = zip(posterior.counts, nudges, strict=True)
            nudged = replace(posterior, counts=ExpectedUses(*(old * by**sign for old, by in pairs)))
            assert nudged.batch_update(utterances)[1] < bounds[-1]


def test_weights_are_the_expected_logarithms_of_broken_sticks(start):
    posterior, utterances = start
    posterior, _ = posterior.batch_update(utterances)
    rules, sticks = posterior.rules, posterior.sticks
    adaptor = rules.adaptor[rules.word]
    own, new = sticks.adaptors == adaptor, rules.base_rules[adaptor]
    uses = np.append(posterior.counts.sticks[own], posterior.counts.rules[new])
    discount, concentration = sticks.discounts[adaptor], sticks.concentrations[adaptor]
    generator, left, logs = np.random.default_rng(0), np.ones(20_000), []
    for rank in range(1, len(uses)):
        first = 1 - discount + uses[rank - 1]
        broken = generator.beta(
            first, concentration + rank * discount + uses[rank:].sum(), len(left)
        )
        logs.append(np.log(broken * left).mean())
        left *= 1 - broken
    expected = np.bincount(sticks.index[1][0][own], np.exp(logs), len(posterior.weights.strings))
    np.testing.assert_allclose(posterior.weights.strings[:, adaptor], expected, rtol=0.1)
    assert posterior.weights.rules[new] == pytest.approx(np.exp(np.log(left).mean()), rel=0.02)


def test_one_whole_online_step_is_a_batch_step(start):
    posterior, utterances = start
    online, _ = posterior.online_epoch(utterances, np.ones(1), np.random.default_rng(0))
    for ours, theirs in zip(
        online.counts, posterior.batch_update(utterances)[0].counts, strict=True
    ):
        np.testing.assert_allclose(ours, theirs, atol=1e-9)


def test_online_steps_raise_the_bound(start):
    posterior, utterances = start
    online, generator = posterior, np.random.default_rng(0)
    for _ in range(10):
        online, _ = online.online_epoch(utterances, np.full(4, 0.1), generator)
    assert online.batch_update(utterances)[1] > posterior.batch_update(utterances)[1] + 1


def test_the_divergence_agrees_with_torch():
    posterior, prior = torch.rand(2, 5, dtype=torch.float64, generator=torch.manual_seed(0)) * 5
    expected = sum(
        kl_divergence(Dirichlet(posterior[part]), Dirichlet(prior[part]))
        for part in (slice(2), slice(2, 5))
    )
    found = dirichlet.divergence(posterior.numpy(), prior.numpy(), np.array([0, 0, 2, 2, 2]))
    assert found == pytest.approx(float(expected))
