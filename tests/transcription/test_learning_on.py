import numpy as np
import pytest

from beerlike.transcription.clips import Clip
from beerlike.transcription.confidence import Trial, doubt, error_factor
from beerlike.transcription.learning_on import _overlaps


def test_overlaps_are_the_frames_in_common():
    rng = np.random.default_rng(0)
    edges = np.sort(rng.choice(200, (2, 12), replace=False), axis=1).reshape(2, 6, 2).tolist()
    clips, others = ([Clip("a", *pair) for pair in side] for side in edges)
    taken = {frame for _, start, stop in others for frame in range(start, stop)}
    expected = [len(taken.intersection(range(start, stop))) for _, start, stop in clips]
    assert _overlaps([*clips, Clip("b", 0, 200)], others).tolist() == [*expected, 0]


def test_doubt_is_the_entropy_of_a_step_of_speech_however_long_the_pauses():
    shares = np.log(np.full(4, 0.25))
    torn, pause = np.repeat([0, 0.25, 0.25, 0], 2), np.eye(8)[1]
    for pauses in (1, 50):
        posteriors = np.array([torn] * 10 + [pause] * pauses)
        assert doubt(posteriors, shares, shares) == pytest.approx(np.log(2))


def test_many_trials_set_the_factor_and_a_few_only_move_it():
    trial = Trial(Clip("a", 0, 100), "abcde abcd", "abcde abxx", doubt=0.1)
    usual, few, many = (error_factor([trial] * count) for count in (0, 3, 3000))
    assert many == pytest.approx(2, rel=0.03) and usual < few < 1.1 * usual
