import numpy as np
import pytest
from scipy.spatial.distance import cdist
from scipy.stats import entropy

from beerlike.core.kernels.dtw import embed, frame_distances, pair_distances


def paths(cell, last):
    if cell == last:
        yield [cell]
    for down, right in (1, 0), (0, 1), (1, 1):
        step = (cell[0] + down, cell[1] + right)
        if step[0] <= last[0] and step[1] <= last[1]:
            yield from ([cell, *rest] for rest in paths(step, last))


def cheapest(costs):
    every = paths((0, 0), (len(costs) - 1, costs.shape[1] - 1))
    return np.mean(min(([costs[cell] for cell in path] for path in every), key=sum))


@pytest.mark.parametrize("seed", range(5))
def test_pairs_agree_with_enumeration_of_paths(seed):
    rng = np.random.default_rng(seed)
    rows, columns = rng.integers(1, 5, 3), rng.integers(1, 5, 4)
    costs = rng.random((rows.sum(), columns.sum()), dtype=np.float32)
    expected = [
        [cheapest(block) for block in np.hsplit(band, np.cumsum(columns)[:-1])]
        for band in np.vsplit(costs, np.cumsum(rows)[:-1])
    ]
    np.testing.assert_allclose(pair_distances(costs, rows, columns), expected, rtol=1e-5)


def test_frame_distances_agree_with_scipy():
    first, second = np.split(np.random.default_rng(0).dirichlet(np.full(5, 2), 9), [4])
    expected = {
        "cosine": np.arccos(1 - cdist(first, second, "cosine")) / np.pi,
        "kl": cdist(first, second, lambda one, two: (entropy(one, two) + entropy(two, one)) / 2),
    }
    for name, distances in expected.items():
        ours = frame_distances(embed(first, name), embed(second, name), name)
        np.testing.assert_allclose(ours, distances, atol=1e-4)


def test_frames_of_zeros_are_equal_to_each_other_and_orthogonal_to_the_rest():
    frames = embed(np.array([[0, 0], [1e-30, 0]]), "cosine")
    np.testing.assert_allclose(frame_distances(frames, frames, "cosine"), [[0, 0.5], [0.5, 0]])
