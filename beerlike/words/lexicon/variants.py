"""Entries that were written differently but sound the same, joined into one word."""

from collections.abc import Sequence

import numpy as np

from beerlike.words.lexicon.entries import Occurrence, by_word, sound_offsets
from beerlike.words.lexicon.neighbours import unit_length
from beerlike.words.lexicon.spoken import Spoken

PARTS = 4
SAME_WORD = 0.85
"""The cosine between two spellings' mean sounds from which they are one word."""
LEAST_SOUNDS = 4
"""Shorter words take in no variants: one sound more or less makes another word of them."""
LEAST_TOKENS = 5
MOST_HEADS = 2000
_BLOCK = 1000


def join_variants(found: Sequence[Occurrence], spoken: Spoken) -> list[Occurrence]:
    """The same tokens, each spelling given to the commoner word that it sounds like, if any."""
    words = by_word(found)
    spellings, vectors = list(words), token_vectors(found, spoken)
    means = unit_length(np.stack([vectors[tokens].sum(axis=0) for tokens in words.values()]))
    heads: list[int] = []
    for place, (units, tokens) in enumerate(words.items()):
        if len(tokens) < LEAST_TOKENS or len(heads) == MOST_HEADS:
            break
        if len(units) >= LEAST_SOUNDS and (means[heads] @ means[place] < SAME_WORD).all():
            heads.append(place)
    cosines, owners = nearest_commoner(means, np.array(heads, np.int64))
    joined = {
        spellings[place]: spellings[owners[place]] for place in np.flatnonzero(cosines >= SAME_WORD)
    }
    return [token._replace(units=joined.get(token.units, token.units)) for token in found]


def token_vectors(found: Sequence[Occurrence], spoken: Spoken) -> np.ndarray:
    """(tokens, values): each token's frames pooled in equal parts, whatever its tempo."""
    frames = spoken.starts[sound_offsets(found)]
    cuts = np.linspace(frames[:-1], frames[1:], PARTS + 1, axis=1)
    return spoken.pooled(np.rint(cuts).astype(np.int64))


def nearest_commoner(means: np.ndarray, heads: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For each row, the nearest of the rows `heads` that come before it: its cosine, and its place.

    With no such row, the cosine is 0.
    """
    cosines, owners = np.zeros(len(means)), np.zeros(len(means), np.int64)
    for first in range(0, len(means) if len(heads) else 0, _BLOCK):
        rows = np.arange(first, min(first + _BLOCK, len(means)))
        products = (means[rows] @ means[heads].T) * (heads < rows[:, None])
        cosines[rows], owners[rows] = products.max(axis=1), heads[products.argmax(axis=1)]
    return cosines, owners
