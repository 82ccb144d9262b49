"""The semi-Markov cuts, against every way of cutting short strings."""

import itertools

import numpy as np
import pytest

from beerlike.words.lexicon.cues import to_grammar_scale
from beerlike.words.lexicon.cutting import best_tiling, cut_by_words, word_posteriors
from beerlike.words.lexicon.strings import Strings
from beerlike.words.settings import resolve_words_settings, words_request

OFFSETS, LONGEST = np.array([0, 1, 8, 12]), 3


def tilings(first, last):
    """Each as the starts of its words, and their lengths less one."""
    for inner in itertools.product([False, True], repeat=last - first - 1):
        starts = first + np.flatnonzero([True, *inner])
        if (lengths := np.diff(starts, append=last)).max() <= LONGEST:
            yield starts, lengths - 1


def test_the_posteriors_of_words_are_those_of_all_tilings():
    generator = np.random.default_rng(0)
    edges, prior = generator.normal(size=OFFSETS[-1]), generator.normal(size=LONGEST)
    expected = np.zeros((OFFSETS[-1], LONGEST))
    for first, last in itertools.pairwise(OFFSETS):
        for starts, lengths in tilings(first, last):
            expected[starts, lengths] += np.exp(edges[starts].sum() + prior[lengths].sum())
        expected[first:last] /= expected[first].sum()
    np.testing.assert_allclose(word_posteriors(OFFSETS, edges, prior), expected, atol=1e-9)


def test_no_tiling_gains_more_than_the_best():
    gains = np.random.default_rng(0).normal(size=(OFFSETS[-1], LONGEST))
    best = [
        max(tilings(*ends), key=lambda words: gains[words].sum())[0]
        for ends in itertools.pairwise(OFFSETS)
    ]
    assert np.flatnonzero(best_tiling(OFFSETS, gains)).tolist() == np.concatenate(best).tolist()


def test_words_are_longer_where_the_usual_word_is():
    cues = to_grammar_scale(np.random.default_rng(0).normal(size=2000))
    strings = Strings.join([[0] * 400] * 5)._replace(cues=cues)
    short, long = (cut_by_words(strings, np.zeros(2000), usual, 16) for usual in (3, 8))
    assert short.starts.sum() > 1.3 * long.starts.sum()
    assert len(long.certainties) == long.starts.sum()


@pytest.mark.parametrize("width", [2, 3])
def test_the_grammar_decides_what_the_sound_leaves_open(width):
    strings = Strings.join([[0] * 5])._replace(cues=to_grammar_scale(np.array([0, -9, 0, 0, -9])))
    cuts = cut_by_words(strings, 1.0 * (np.arange(5) == width), 4, 3)
    assert np.flatnonzero(cuts.starts).tolist() == [0, width]


@pytest.mark.parametrize(
    ("kind", "values", "length"),
    [
        ("draft", {}, 4),
        ("draft", {"grammar": "unigram"}, None),
        ("draft", {"grammar": "unigram", "word_length": 6}, 6),
        ("speech", {}, None),
    ],
)
def test_a_grammar_that_is_asked_for_has_the_last_word(kind, values, length):
    assert resolve_words_settings(words_request(None, values), kind).word_length == length
