"""What tells tones apart: the pitch against that of the speech around it."""

import numpy as np
import scipy

MELODY = 4
"""Values in each frame."""

_OCTAVES = 0.2  # A usual distance between tones.
_NEAR_FRAMES, _FAR_FRAMES = 25, 100


def melody(hertz: np.ndarray) -> np.ndarray:
    """(frames, MELODY): whether the voice is on, its height against the nearest syllables and
    against the whole phrase, and its slope. hertz: (frames,), every 10 ms, 0 with no voice."""
    voiced = hertz > 0
    if voiced.sum() < 2:
        return np.zeros((len(hertz), MELODY), np.float32)
    places = np.flatnonzero(voiced)
    heights = np.interp(np.arange(len(hertz)), places, np.log2(hertz[places]) / _OCTAVES)
    weights = voiced + 1e-3

    def against(frames: int) -> np.ndarray:
        sums = scipy.ndimage.gaussian_filter1d(
            [weights * heights, weights], frames, mode="constant", truncate=2.5
        )
        return heights - sums[0] / sums[1]

    columns = (
        2.0 * voiced - 1,
        against(_NEAR_FRAMES),
        against(_FAR_FRAMES),
        8 * np.gradient(heights),
    )
    return np.stack(columns, 1, dtype=np.float32).clip(-3, 3)
