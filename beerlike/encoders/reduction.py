"""From a transformer's hundreds of dimensions to the few that are worth keeping."""

from collections.abc import Iterable
from typing import NamedTuple, Self

import numpy as np

from beerlike.encoders.networks import DIM
from beerlike.encoders.windows import WINDOW, Window, places

# The mean at a place counts as if this many more windows had had the overall mean there.
_PRIOR_WINDOWS = 8


class Reduction(NamedTuple):
    """A projection on principal components, less what each place in a window adds to a frame.

    A third of the variance of Whisper's frames tells only where in the window they are.
    axes: (width, dim). offsets: (WINDOW, dim).
    """

    axes: np.ndarray
    offsets: np.ndarray

    def __call__(self, frames: np.ndarray) -> np.ndarray:
        """A window's (frames, width) to (frames, dim)."""
        return frames @ self.axes - self.offsets[: len(frames)]

    @classmethod
    def fit(cls, sample: Iterable[tuple[Window, np.ndarray]], dim: int = DIM) -> Self:
        """sample: windows, each with its (frames, width).

        The axes are those of the changes within a stretch of speech, which are the sounds' and
        not the speaker's. They are whitened half way, and the frames' mean variance is 1.
        """
        windows = [(window, frames.astype(np.float16)) for window, frames in sample]
        width = windows[0][1].shape[1]
        sums, counts = np.zeros((WINDOW, width)), np.zeros((WINDOW, 1))
        for _, frames in windows:
            sums[: len(frames)] += frames
            counts[: len(frames)] += 1
        mean = sums.sum(axis=0) / counts.sum()
        means = ((sums + _PRIOR_WINDOWS * mean) / (counts + _PRIOR_WINDOWS)).astype(np.float32)
        scatter = np.zeros((width, width))
        for window, frames in windows:
            centred = frames - means[: len(frames)]
            for place in places(window):
                centred[place] -= centred[place].mean(axis=0)
            scatter += centred.T @ centred
        variances, vectors = np.linalg.eigh(scatter / counts.sum())
        spreads = np.sqrt(variances[::-1][:dim].clip(1e-6 * variances[-1] + 1e-12))
        axes = np.zeros((width, dim))
        axes[:, : len(spreads)] = vectors[:, ::-1][:, :dim] / np.sqrt(spreads * spreads.mean())
        return cls(axes.astype(np.float32), (means @ axes).astype(np.float32))
