"""Units that start from the labels which another model gave to the same speech."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from beerlike.core.aligned import UNALIGNED
from beerlike.core.graphs.topology import Topology
from beerlike.core.parameters.parameter import Parameter
from beerlike.features.feature_set import FeatureSet, Piece
from beerlike.units.start.pseudo_labels import aligned_units


@dataclass(frozen=True)
class FrameLabels:
    """A state of a unit for the frames of some pieces of a corpus, at any frame rate.

    paths: (frames,) for each piece: unit * `states` + state, or UNALIGNED where there is no speech.
    rng: goes on to share each state's frames among its Gaussians.
    """

    pieces: Sequence[Piece]
    frame_shift: float
    paths: Sequence[np.ndarray]
    units: int
    states: int
    rng: np.random.Generator

    def start(self, features: FeatureSet, topology: Topology) -> Parameter | None:
        """Units fitted to the labelled frames of `features`; None if no frame has a label."""
        frames, labels = self.of(features)
        if not len(labels):
            return None
        return aligned_units(frames, labels, (self.units, self.states), topology, self.rng)

    def of(self, features: FeatureSet) -> tuple[np.ndarray, np.ndarray]:
        """The frames (frames, dim) of `features` that have a label at their time, and those."""
        frames, labels = [np.empty((0, features.dim), np.float32)], [np.empty(0, np.int64)]
        for own, path in zip(self.pieces, self.paths, strict=True):
            for place in features.places.get(own.utterance, ()):
                piece = features.pieces[place]
                times = (piece.first_frame + np.arange(piece.frames) + 0.5) * features.frame_shift
                steps = (times / self.frame_shift).astype(int) - own.first_frame
                found = path.take(steps, mode="clip")
                labelled = (steps >= 0) & (steps < own.frames) & (found != UNALIGNED)
                if labelled.any():
                    frames.append(features[place][labelled])
                    labels.append(found[labelled])
        return np.concatenate(frames), np.concatenate(labels)
