import itertools
import os
import subprocess
from collections import defaultdict

import numpy as np
import pytest
from scipy.spatial.distance import cdist

from beerlike.formats.abx_items import COLUMNS, Item
from beerlike.formats.segments import Segment
from beerlike.scoring.abx import score_abx, triphone_items

EXHAUSTIVE = {"max_tokens": None, "max_other_speakers": None}


def corpus(seed, count):
    """One item an utterance, with a frame to spare on each side; the frames are distributions."""
    rng = np.random.default_rng(seed)
    items, features = [], {}
    for index in range(count):
        phone, speaker, frames = rng.integers(3), rng.integers(3), int(rng.integers(1, 5))
        features[f"u{index}"] = rng.dirichlet(1 + 2 * np.eye(4)[phone], frames + 2)
        context = str(rng.choice(["p", "t"])), "k"
        times = 0.01, (frames + 1) / 100
        items.append(Item(f"u{index}", *times, "aiu"[phone], *context, f"s{speaker}"))
    return items, features


def slow_dtw(first, second, distance):
    if distance == "cosine":
        costs = np.arccos(np.clip(1 - cdist(first, second, "cosine"), -1, 1))
    else:
        costs = cdist(first, second, lambda one, two: (one - two) @ np.log(one / two))
    best = {(-1, -1): (0.0, 0)}
    for row, column in np.ndindex(costs.shape):
        before = [(row - 1, column - 1), (row - 1, column), (row, column - 1)]
        total, steps = min(best[cell] for cell in before if cell in best)
        best[row, column] = total + costs[row, column], steps + 1
    return np.divide(*best[row, column])


def brute_force(items, features, distance, across):
    frames = {item: features[item.utterance][1:-1] for item in items}
    between = {
        (one, two): slow_dtw(frames[one], frames[two], distance)
        for one, two in itertools.permutations(items, 2)
    }
    errors = defaultdict(list)
    for first, rival, probe in itertools.permutations(items, 3):
        if (
            first.previous == rival.previous == probe.previous
            and first.phone == probe.phone != rival.phone
            and first.speaker == rival.speaker
            and (probe.speaker != first.speaker) == across
        ):
            cell = (first.phone, rival.phone), first.speaker, (first.previous, probe.speaker)
            errors[cell].append(between[probe, first] > between[probe, rival])
    for _ in range(3):
        finer, errors = errors, defaultdict(list)
        for key, values in finer.items():
            errors[key[:-1]].append(np.mean(values))
    return 100 * np.mean(errors[()])


@pytest.mark.parametrize(("seed", "distance"), [(0, "cosine"), (1, "kl")])
def test_errors_agree_with_brute_force(seed, distance):
    items, features = corpus(seed, 40)
    expected = [brute_force(items, features, distance, across) for across in (False, True)]
    assert score_abx(items, features, distance=distance, **EXHAUSTIVE) == pytest.approx(expected)


def test_features_that_say_nothing_score_chance():
    items, features = corpus(0, 40)
    constant = {name: np.eye(4)[np.zeros(len(frames), int)] for name, frames in features.items()}
    assert score_abx(items, constant) == (50, 50)


def test_sampling_is_seeded_close_to_the_whole_and_blind_to_the_order_of_items():
    items, features = corpus(2, 400)
    sampled = score_abx(items, features)
    assert sampled == score_abx(items[::-1], features) != score_abx(items, features, seed=1)
    assert sampled == pytest.approx(score_abx(items, features, **EXHAUSTIVE), abs=3)


def test_one_speaker_has_no_error_across_speakers():
    items, features = corpus(0, 40)
    errors = score_abx([item._replace(speaker="only") for item in items], features)
    assert errors.across is None
    assert 0 < errors.within < 50


def test_triphones_span_neither_a_pause_nor_a_gap():
    rows = zip([0, 1, 2, 3, 4, 5, 7], ["sil", "b", "a", "g", "i", "spn", "o"], strict=True)
    gapped = [Segment(0, 1, "b"), Segment(1, 2, "a"), Segment(3, 4, "g")]
    reference = {"u": [Segment(start, start + 1, label) for start, label in rows], "v": gapped}
    assert triphone_items(reference, {"u": "s", "v": "s"}) == [
        Item("u", 1, 4, "a", "b", "g", "s"),
        Item("u", 2, 5, "g", "a", "i", "s"),
    ]


FASTABX = """
import fastabx, numpy, torch
for distance in "angular", "kl_symmetric":
    for speaker in "within", "across":
        print(100 * fastabx.zerospeech_abx(
            "all.item", ".", speaker=speaker, distance=distance, frequency=100, extension=".npy",
            feature_maker=lambda path: torch.from_numpy(numpy.load(path)).float(),
            max_size_group=None, max_x_across=None, progress=False))
"""


@pytest.mark.skipif(
    "FASTABX_PYTHON" not in os.environ, reason="set FASTABX_PYTHON to a Python that has fastabx"
)
def test_errors_agree_with_fastabx(tmp_path):
    items, features = corpus(3, 80)
    for name, frames in features.items():
        np.save(tmp_path / f"{name}.npy", frames)
    rows = "".join(" ".join(map(str, row)) + "\n" for row in [COLUMNS, *items])
    (tmp_path / "all.item").write_text(rows)
    command = [os.environ["FASTABX_PYTHON"], "-c", FASTABX]
    expected = list(map(float, subprocess.check_output(command, cwd=tmp_path).split()))
    cosine, kl = (score_abx(items, features, distance=d, **EXHAUSTIVE) for d in ("cosine", "kl"))
    assert [*cosine, *kl] == pytest.approx(expected, abs=1e-3)
