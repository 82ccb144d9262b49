import math

import numpy as np
import pytest
from scipy.optimize import linear_sum_assignment
from sklearn import metrics

from beerlike.formats.labels import read_labels
from beerlike.formats.segments import Segment
from beerlike.scoring.boundaries import Detection, count_matches
from beerlike.scoring.units import score_units, trivial_baseline


def rows(text):
    """ "a:3 b:2" is a for 3 steps of the grid, then b for 2."""
    segments, step = [], 0
    for label, steps in (item.split(":") for item in text.split()):
        segments.append(Segment(step / 100, step / 100 + int(steps) / 100, label))
        step += int(steps)
    return {"utterance": segments}


@pytest.mark.parametrize("seed", range(5))
def test_information_agrees_with_scikit_learn(seed):
    rng = np.random.default_rng(seed)
    phones = np.repeat(rng.choice(["sil", "spn", "a", "b", "c"], 60), 5)
    units = np.where(rng.random(300) < 0.5, phones, rng.choice(list("xyz"), 300))
    scores = score_units(*(rows(":1 ".join(side) + ":1") for side in (phones, units)))
    speech = ~np.isin(phones, ["sil", "spn"])
    assert [scores["nmi"], scores["speech_nmi"], scores["pnmi"]] == pytest.approx(
        [
            100 * metrics.normalized_mutual_info_score(phones, units),
            100 * metrics.normalized_mutual_info_score(phones[speech], units[speech]),
            100 * metrics.homogeneity_score(phones, units),
        ]
    )
    assert scores["units"] == len(set(units))


def test_matching_is_as_large_as_the_best_assignment():
    rng = np.random.default_rng(0)
    for _ in range(200):
        ours, theirs = (np.unique(rng.integers(0, 40, rng.integers(1, 20))) for _ in range(2))
        near = abs(ours[:, None] - theirs) <= 2
        best = near[linear_sum_assignment(near, maximize=True)].sum()
        assert count_matches(ours.tolist(), theirs.tolist(), 2) == best


def test_r_value_follows_its_paper():
    recall, precision = 0.8, 0.5
    over = recall / precision - 1
    first, second = math.hypot(1 - recall, over), (recall - 1 - over) / math.sqrt(2)
    assert Detection(100, 160, 80).r_value == pytest.approx(100 - 50 * (abs(first) + abs(second)))


@pytest.mark.parametrize(
    ("reference", "hypothesis", "precision", "recall"),
    [
        ("a:29 b:29", "x:31 y:27", 100, 100),
        ("a:29 b:29", "x:32 y:26", 0, 0),
        ("a:10 b:10", "x:9 y:2 z:9", 50, 100),
        ("a:10 a:10 b:10", "x:10 x:20", 100, 50),
        ("sil:5 sil:5 spn:5 spn:5 a:10", "sil:3 sil:7 x:10 y:10", 100, 100),
        ("a:10 b:10", "x:10 y:10 z:10 x:10", 100, 100),
        ("a:10 b:10", "x:10 y:9", 100, 100),
        ("a:10 b:10", "x:10 y:5", 50, 100),
    ],
)
def test_boundaries(reference, hypothesis, precision, recall):
    scores = score_units(rows(reference), rows(hypothesis))
    assert (scores["boundary_precision"], scores["boundary_recall"]) == (precision, recall)


def test_equivalent_per_maps_merges_and_drops_silence():
    reference = rows("sil:10 a:10 a:10 b:10 sil:10 b:10 c:10")
    hypothesis = rows("q:10 x:10 y:10 z:10 sil:10 z:20")
    assert score_units(reference, hypothesis)["equivalent_per"] == 25
    assert score_units(reference, hypothesis, {"c": "b"})["equivalent_per"] == 0


def test_folding_last_matches_a_unit_with_its_commonest_unfolded_phone():
    reference, folding = (
        rows("s:4 t:5 ao:3 t:5 aa:3 q:2 ix:5"),
        {"ao": "aa", "q": "sil", "ix": "ih"},
    )
    hypothesis = rows("x:4 y:5 x:3 y:5 x:3 z:2 w:5")
    first, last = (
        score_units(reference, hypothesis, folding, fold_last=each) for each in (False, True)
    )
    # "s t aa t aa ih" is heard as "aa t aa t aa ih", or as "s t s t s ih".
    assert first.pop("equivalent_per") == pytest.approx(100 / 6)
    assert last.pop("equivalent_per") == pytest.approx(200 / 6)
    assert first == last


def test_a_missing_utterance_counts_as_silence_and_a_spare_one_not_at_all():
    segments = rows("a:10 b:10")["utterance"]
    scores = score_units({"one": segments, "two": segments}, {"one": segments, "spare": segments})
    assert (scores["boundary_precision"], scores["boundary_recall"]) == (100, 50)
    assert scores["pnmi"] == pytest.approx(50)


def test_silence_alone_gives_finite_scores():
    assert np.isfinite(list(score_units(rows("sil:10"), rows("sil:5 x:5")).values())).all()


def test_the_baseline_keeps_pauses_and_cuts_speech_every_60_ms():
    baseline = trivial_baseline(rows("sil:10 a:7 b:7 sil:9"))["utterance"]
    assert [segment.end for segment in baseline] == [0.1, 0.16, 0.22, 0.24, 0.33]
    assert [segment.label for segment in baseline] == ["sil", *["speech"] * 3, "sil"]


def test_the_baseline_on_mboshi(shared):
    reference = read_labels(shared / "mboshi" / "phones.ctm")
    scores = score_units(reference, trivial_baseline(reference))
    four = [scores[name] for name in ("nmi", "speech_nmi", "boundary_f", "r_value")]
    assert four == pytest.approx([39.9, 0.0, 64.1, 47.6], abs=0.1)
