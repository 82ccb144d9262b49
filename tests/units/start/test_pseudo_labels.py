import numpy as np
import pytest

from beerlike.units.start.pseudo_labels import STATES, PseudoAlignment, class_statistics
from beerlike.units.start.state_tying import tie_states, unit_questions


def transcript(rng, tokens, units):
    """No unit follows itself."""
    return np.cumsum(rng.integers(1, units, tokens)) % units


def test_runs_collapse_to_tokens_and_short_ones_stay_in_the_first_state():
    alignment = PseudoAlignment.from_labels(np.array([1, 1, 2, 2, 2, 3, 0, 0, 0, 0]))
    assert alignment.units.tolist() == [1, 2, 3, 0]
    assert alignment.pdfs.tolist() == [3, 3, 6, 7, 8, 9, 0, 0, 1, 2]


def test_tokens_of_one_frame_align():
    rng = np.random.default_rng(0)
    labels = transcript(rng, 200, 4)
    frames = rng.normal(size=(200, 2)).astype(np.float32)
    aligned = PseudoAlignment.from_labels(labels).realigned(frames)
    assert aligned.states.tolist() == list(range(0, 200 * STATES, STATES))


@pytest.mark.parametrize("seed", range(2))
def test_realignment_repairs_boundaries(seed):
    rng = np.random.default_rng(seed)
    truth = transcript(rng, 300, 5).repeat(rng.integers(4, 9, 300))
    frames = rng.normal(6 * np.eye(5)[truth]).astype(np.float32)
    late = np.where(rng.random(len(truth)) < 0.3, np.append(truth[0], truth[:-1]), truth)
    aligned = PseudoAlignment.from_labels(late).realigned(frames)
    assert np.mean(aligned.pdfs // STATES != truth) < np.mean(late != truth) / 2


def test_tying_finds_the_context_that_matters():
    rng = np.random.default_rng(0)
    units = transcript(rng, 3000, 5)
    coloured = (units == 0) & np.isin(np.roll(units, 1), [3, 4])
    means = np.column_stack([np.array([0, 10, 11, 20, 21])[units], 5 * coloured])
    frames = rng.normal(means.repeat(3, axis=0), 0.3).astype(np.float32)
    tied = PseudoAlignment.from_labels(units.repeat(3)).tied(frames, leaves=6 * STATES)
    pdfs = tied.tying.reshape(-1, STATES)
    groups = [coloured, (units == 0) & ~coloured, *(units == unit for unit in range(1, 5))]
    assert [len(np.unique(pdfs[group], axis=0)) for group in groups] == [1] * 6
    assert len(np.unique(pdfs)) == tied.pdf_count == 6 * STATES


def test_states_with_few_frames_are_not_split():
    contexts = np.arange(100) % 2
    statistics = class_statistics(10.0 * contexts[:, None], contexts, 2)
    arguments = np.zeros(2, int), np.array([[0, 0], [1, 1]])
    questions = unit_questions(statistics)
    assert len(set(tie_states(*arguments, statistics, questions, 9))) == 1
    assert len(set(tie_states(*arguments, 2 * statistics, questions, 9))) == 2
