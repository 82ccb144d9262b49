"""One transform for each speaker."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Self

import numpy as np

from beerlike.core.transforms.affine import AffineTransform
from beerlike.features.feature_set import FeatureSet
from beerlike.storage.model_files import Stored


@dataclass(frozen=True, eq=False)
class SpeakerTransforms:
    """Square transforms by speaker. A speaker who is not listed keeps the identity."""

    by_speaker: Mapping[str, AffineTransform] = field(default_factory=dict)

    def __call__(self, frames: np.ndarray, speaker: str) -> np.ndarray:
        transform = self.by_speaker.get(speaker)
        return frames if transform is None else transform(frames)

    def apply(self, features: FeatureSet) -> FeatureSet:
        """The transformed features, computed as they are read."""
        return features.map(lambda frames, piece: self(frames, piece.speaker))

    def log_jacobian(self, features: FeatureSet) -> float:
        """Add this to a log-likelihood of the transformed features to get one of `features`."""
        # Thousands of speakers may have borrowed the same few transforms.
        distinct = {each: each.log_determinant for each in set(self.by_speaker.values())}
        gains = {name: distinct[transform] for name, transform in self.by_speaker.items()}
        return sum(gains.get(piece.speaker, 0.0) * piece.frames for piece in features.pieces)

    def unadapted(self, features: FeatureSet) -> list[str]:
        """The speakers of `features` who keep the identity."""
        return sorted({piece.speaker for piece in features.pieces} - set(self.by_speaker))

    def stored(self) -> Stored:
        """The speakers' names, and their matrices as one array: (speakers, dim, dim + 1)."""
        matrices = np.array([each.matrix for each in self.by_speaker.values()])
        return Stored("speaker-transforms", {"names": list(self.by_speaker)}, {"": matrices})

    @classmethod
    def from_stored(cls, stored: Stored) -> Self:
        transforms = map(AffineTransform, stored.arrays[""])
        return cls(dict(zip(stored.description["names"], transforms, strict=True)))
