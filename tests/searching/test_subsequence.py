import numpy as np
import pytest

from beerlike.searching.subsequence import best_path, match_scores


def paths(row, column):
    """Every way to end at a cell, as the first and last column of each row."""
    if row == -1 and column >= -1:
        yield []
    elif row >= 0 and column >= 0:
        yield from ([*rest, (column, column)] for rest in paths(row - 1, column - 1))
        yield from ([*rest, (column - 1, column)] for rest in paths(row - 1, column - 2))
        yield from ([*rest, *[(column, column)] * 2] for rest in paths(row - 2, column - 1))


@pytest.mark.parametrize("seed", range(12))
def test_scores_and_paths_agree_with_enumeration(seed):
    rng = np.random.default_rng(seed)
    likeness = rng.uniform(-1, 1, (1 + seed % 6, 14)).astype(np.float32)
    likeness[:, rng.integers(14)] = -np.inf

    def score(path):
        return np.mean([likeness[row, list(ends)] for row, ends in enumerate(path)])

    for last, found in enumerate(match_scores(likeness)):
        expected = max(map(score, paths(len(likeness) - 1, last)), default=-np.inf)
        assert found == pytest.approx(expected, abs=1e-6)
        if expected > -np.inf:
            path = list(map(tuple, best_path(likeness[:, : last + 1]).tolist()))
            assert path in paths(len(likeness) - 1, last)
            assert score(path) == pytest.approx(expected, abs=1e-6)
