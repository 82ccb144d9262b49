import numpy as np
import pytest

from beerlike.words.lexicon.stretches import from_lines

WORDS = ("bada", "kuti", "mo", "pelika", "su", "tokem", "dali", "neru")


@pytest.fixture(scope="session")
def sentences():
    """Lists of words, drawn from a known unigram model."""
    generator = np.random.default_rng(0)
    return [generator.choice(WORDS, generator.integers(1, 6)).tolist() for _ in range(300)]


@pytest.fixture(scope="session")
def stretches(sentences):
    return from_lines([list("".join(words)) for words in sentences])
