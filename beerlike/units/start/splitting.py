"""Share the tokens of a few sounds among more units, each a way in which its sound is said."""

import warnings

import numpy as np
import scipy

LEAST_TOKENS = 25
"""A sound is not split into units that have fewer than this on average."""


def split_sounds(
    sounds: np.ndarray, vectors: np.ndarray, units: int, rng: np.random.Generator, *, exactly: bool
) -> np.ndarray:
    """(tokens,): a unit for each token, numbered from 0, or -1 if its sound is too rare for one.

    sounds: (tokens,). vectors: (tokens, dim). units: the most that there may be.
    exactly: split as far as that, however few tokens each unit then has.
    """
    counts = np.bincount(sounds)
    shares = np.zeros(len(counts), int)
    shares[np.argsort(-counts, kind="stable")[:units]] = 1
    shares[counts == 0] = 0
    while shares.sum() < units:
        sizes = np.where(shares > 0, counts / (shares + 1), 0)
        if sizes.max() < (1 if exactly else LEAST_TOKENS):
            break
        shares[sizes.argmax()] += 1
    labels, first = np.full(len(sounds), -1), 0
    for sound in np.flatnonzero(shares):
        own = sounds == sound
        # An empty cluster is no fault: it makes a unit that training will find no use for.
        with warnings.catch_warnings(action="ignore"):
            points = vectors[own].astype(np.float64)
            _, parts = scipy.cluster.vq.kmeans2(points, shares[sound], minit="points", seed=rng)
        labels[own] = first + parts
        first += shares[sound]
    return labels
