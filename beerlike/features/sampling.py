"""Random samples of a corpus's pieces."""

from collections import defaultdict

import numpy as np

from beerlike.core.selection import draw
from beerlike.features.feature_set import FeatureSet

SAMPLE_FRAMES = 100_000


def random_pieces(
    features: FeatureSet, rng: np.random.Generator, frames: int = SAMPLE_FRAMES
) -> FeatureSet:
    """Just enough pieces to reach `frames`, in the corpus's order."""
    return features.subset(draw(features.lengths, frames, rng).tolist())


def sample_by_speaker(features: FeatureSet, frames: int) -> dict[str, list[int]]:
    """The places of each speaker's pieces; or of a fixed sample that just reaches `frames`."""
    pieces = defaultdict(list)
    for index, piece in enumerate(features.pieces):
        pieces[piece.speaker].append(index)
    for speaker, own in pieces.items():
        if (sizes := features.lengths[own]).sum() >= frames:
            pieces[speaker] = [own[at] for at in draw(sizes, frames, np.random.default_rng(0))]
    return dict(pieces)
