import itertools
import random
from collections import Counter

import numpy as np
import pytest
from scipy.optimize import linear_sum_assignment

from beerlike.formats.segments import Segment
from beerlike.scoring.words import key_terms, random_cuts, text_alignment, word_measures


def speech(*edges_and_labels):
    edges, labels = edges_and_labels[::2], edges_and_labels[1::2]
    return {"one": list(map(Segment, edges, edges[1:], labels))}


def test_text_by_hand():
    reference = text_alignment([["the", "dog", "sil"], ["a", "dog"]])
    scores = word_measures(
        reference, text_alignment([["thedog", "sil"], ["a", "d", "og"]]), text=True
    )
    assert scores["token_precision"] == scores["token_recall"] == 40
    assert scores["boundary_f"] == pytest.approx(200 / 3)
    assert (scores["type_precision"], scores["type_recall"]) == (40, 50)


def test_both_edges_must_be_within_30_ms():
    reference = speech(0, "sil", 0.1, "a", 0.4, "b", 0.7, "sil", 1)
    scores = word_measures(reference, speech(0, "sil", 0.07, "x", 0.43, "y", 0.731, "sil", 1))
    assert scores["token_f"] == 50
    assert scores["boundary_f"] == pytest.approx(200 / 3)


def test_a_token_inside_noise_is_ignored_and_one_across_it_is_not():
    reference = speech(0, "a", 0.3, "spn", 0.5, "spn", 0.9, "b", 1.2)
    scores = word_measures(reference, speech(0, "x", 0.3, "y", 0.8, "z", 1.2))
    assert (scores["token_precision"], scores["token_recall"]) == (50, 50)


@pytest.mark.parametrize("seed", range(20))
def test_hits_are_a_maximum_matching(seed):
    generator = random.Random(seed)
    sides = [list(itertools.pairwise(sorted(generator.sample(range(40), 15)))) for _ in range(2)]
    near = np.abs(np.array(sides[0])[:, None] - np.array(sides[1])).max(axis=2) <= 3
    hits = near[linear_sum_assignment(near, maximize=True)].sum()
    pair = [
        {"one": [Segment(start / 100, end / 100, "w") for start, end in side]} for side in sides
    ]
    assert word_measures(*pair)["token_recall"] == pytest.approx(100 * hits / 14)


def test_a_key_term_must_be_some_word_s_commonest_match():
    reference = speech(0, "rain", 1, "rain", 2, "sun", 3, "wind", 4)
    assert word_measures(reference, speech(0, "x", 1, "x", 2, "x", 3.2, "y", 4))["key_terms"] == 2


def test_a_word_in_every_document_is_no_key_term():
    documents = [Counter({"the": 3, f"topic{number}": 4}) for number in range(20)]
    assert sorted(key_terms(documents)) == sorted(f"topic{number}" for number in range(20))


def test_random_cuts_come_at_the_reference_s_rate():
    reference = text_alignment([["abc", "de", "fghij"]] * 1000)
    guess = random_cuts(reference, text_alignment([list("abcdefghij")] * 1000), text=True)
    assert sum(map(len, guess.values())) == pytest.approx(3000, rel=0.05)
    assert {"".join(word.label for word in line) for line in guess.values()} == {"abcdefghij"}
