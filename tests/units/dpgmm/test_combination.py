import numpy as np

from beerlike.units.dpgmm.combination import combine, match_classes


def test_a_copy_with_shuffled_and_halved_classes_changes_nothing():
    rng = np.random.default_rng(0)
    utterances = [rng.dirichlet(np.full(4, 0.2), frames) for frames in (50, 80)]
    origins = np.array([2, 0, 3, 1, 0])

    def copy(posteriors):
        share = rng.choice([0.01, 0.99], len(posteriors))
        split = posteriors[:, origins]
        split[:, 1], split[:, 4] = split[:, 1] * share, split[:, 4] * (1 - share)
        return split

    systems = [[each, copy(each)] for each in utterances]
    maps = match_classes(systems)
    assert maps[1].tolist() == origins.tolist()
    np.testing.assert_allclose(combine(systems[0], maps), utterances[0])


def test_systems_that_disagree_are_averaged():
    systems = [np.array([[0.9, 0.1]]), np.array([[0.2, 0.3, 0.5]])]
    maps = [np.arange(2), np.array([1, 1, 0])]
    np.testing.assert_allclose(combine(systems, maps), [[0.7, 0.3]])
