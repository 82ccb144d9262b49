from dataclasses import replace

import numpy as np
import pytest

from beerlike.features.feature_set import PAUSE, FeatureSet, Piece
from beerlike.formats.segments import Segment


@pytest.fixture
def cut_up():
    """1.004 s, in pieces of frames 10-30, 30-50 and 70-90; frames 15-20 are a pause."""
    whole = FeatureSet.from_arrays({"u": np.arange(100)[:, None]})
    pieces = [Piece("u", "ana", first, 20) for first in (10, 30, 70)]
    flags = np.zeros(100, np.uint8)
    flags[15:20] = PAUSE
    return replace(
        whole,
        pieces=pieces,
        recordings=[whole.recordings[0]._replace(duration=1.004)],
        read_matrix=lambda index: whole[0][pieces[index].first_frame :][:20],
        read_flags=lambda index: flags[pieces[index].first_frame :][:20],
    )


def test_an_alignment_tiles_the_utterance(cut_up):
    tokens = [[(0, "sil", 0.5), (10, "a", 0.9)], [(0, "a", 0.8), (15, "b", 0.7)], []]
    assert cut_up.alignment(tokens) == {
        "u": [
            Segment(0.0, 0.2, "sil", 0.75),
            Segment(0.2, 0.3, "a", 0.9),
            Segment(0.3, 0.45, "a", 0.8),
            Segment(0.45, 0.5, "b", 0.7),
            Segment(0.5, 1.004, "sil", 1.0),
        ]
    }


def test_the_last_label_runs_to_the_end_of_the_sound():
    features = FeatureSet.from_arrays({"u": np.zeros((4, 1))}, frame_shift=0.02)
    assert features.alignment([[(0, "a", None), (3, "b", None)]]) == {
        "u": [Segment(0.0, 0.06, "a"), Segment(0.06, 0.08, "b")]
    }


def test_frames_between_pieces_repeat_a_pause(cut_up):
    ((name, matrix),) = cut_up.by_utterance(cut_up)
    expected = [17] * 10 + [*range(10, 50)] + [17] * 20 + [*range(70, 90)] + [17] * 10
    assert (name, matrix[:, 0].tolist()) == ("u", expected)


def test_maps_are_lazy_until_materialised_and_keep_the_pauses(cut_up):
    calls = []

    def widen(matrix, piece):
        calls.append(piece.first_frame)
        return np.hstack([matrix, -matrix])

    mapped = cut_up.subset([2, 0]).map(widen)
    assert calls == []
    fixed = mapped.materialise()
    assert (fixed.dim, fixed[0][0].tolist(), fixed[-1][0].tolist()) == (2, [70, -70], [10, -10])
    assert calls == [70, 10]
    assert [fixed.pauses(index).sum() for index in (0, 1)] == [0, 5]
    assert len(fixed[1:]) == 1


def test_a_subset_looks_at_no_recordings_but_its_own():
    class Watched(list):
        scans = 0

        def __iter__(self):
            self.scans += 1
            return super().__iter__()

    whole = FeatureSet.from_arrays({name: np.zeros((3, 1)) for name in "abcd"})
    watched = replace(whole, recordings=Watched(whole.recordings))
    subsets = [watched.subset(places) for places in ([3, 1, 3], [0], [])]
    assert [[row.id for row in each.recordings] for each in subsets] == [["b", "d"], ["a"], []]
    assert subsets[0].places == {"d": [0, 2], "b": [1]}
    assert watched.recordings.scans == 1
