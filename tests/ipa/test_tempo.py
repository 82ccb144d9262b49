from itertools import pairwise

import numpy as np
import pytest

from beerlike.formats.segments import Segment
from beerlike.ipa.tempo import follow_tempo, mean_pace


def rows(*edges):
    return [Segment(*span, "a", 0.5) for span in pairwise(edges)]


def test_boundaries_move_to_the_drafts_only_in_slow_speech():
    slow, units = rows(0, 0.2, 0.4, 0.6, 0.8), rows(0, 0.23, 0.37, 0.41, 0.5, 0.8)
    assert follow_tempo(units, slow, 0.2) == rows(0, 0.2, 0.37, 0.4, 0.5, 0.8)
    # One slow word among quick speech is not enough.
    assert follow_tempo(units, slow, 0.05) == units
    assert mean_pace({"a": [*slow, Segment(0.8, 9, "sil")]}) == 0.2


@pytest.mark.parametrize("seed", range(20))
def test_units_keep_their_order_their_labels_and_some_length(seed):
    rng = np.random.default_rng(seed)
    units, draft = (rows(0, *np.unique(rng.integers(1, 99, n)) / 100, 1) for n in (30, 12))
    moved = follow_tempo(units, draft, 1)
    assert [row.start for row in moved] == [0, *(row.end for row in moved[:-1])]
    assert all(row.start < row.end for row in moved)
    assert max(abs(old.end - new.end) for old, new in zip(units, moved, strict=True)) < 0.051
