import numpy as np

from beerlike import parts


def test_the_public_features_of_long_matrices_are_one_array_each():
    rng = np.random.default_rng(0)
    matrices = {name: rng.normal(size=(rows, 5)) for name, rows in {"a": 4000, "b": 100}.items()}
    features = parts.extract_features(parts.load_corpus(matrices))
    for found, given in zip(features, matrices.values(), strict=True):
        np.testing.assert_allclose(found, given, rtol=1e-6)
