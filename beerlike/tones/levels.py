"""From the pitches of one speaker's syllables to a few levels of tone.

A syllable's pitch is taken for a baseline plus its level times the speaker's step. The baseline
falls through a phrase and wanders, so it is read from the syllables nearby.
"""

from typing import NamedTuple

import numpy as np

NEAR_SECONDS = 0.3
"""How far the syllables that give a baseline reach, as the deviation of a bell curve."""
SPEAKER_WEIGHT = 0.3
"""The speaker's usual pitch counts as this many more of them. A lone syllable has no other."""
_NEIGHBOURS = 8
_LONGEST_FALL_SECONDS = 3.0
_LEAST_STEP_SEMITONES = 0.5


class Register(NamedTuple):
    """lowest: (syllables,), the pitch of the lowest tone at each. step: from a level to the next.

    Both are in semitones.
    """

    lowest: np.ndarray
    step: float
    levels: int

    def level(self, semitones: np.ndarray) -> np.ndarray:
        """(syllables,): the nearest level to a pitch in each, from 0."""
        return np.rint((semitones - self.lowest) / self.step).clip(0, self.levels - 1).astype(int)


def find_register(
    semitones: np.ndarray, times: np.ndarray, since_pause: np.ndarray, levels: int
) -> Register:
    """All are (syllables,), in order. times: seconds, with utterances far apart."""
    into = since_pause.clip(max=_LONGEST_FALL_SECONDS)
    into = into - into.mean()
    fall = min(0.0, into @ semitones / (into @ into + 1))
    usual = np.median(semitones - fall * into) + fall * into
    heights = semitones - usual
    places = np.arange(len(times))[:, None] + np.arange(-_NEIGHBOURS, _NEIGHBOURS + 1)
    inside = (places >= 0) & (places < len(times))
    places = places.clip(0, len(times) - 1)
    weights = inside * np.exp(-0.5 * ((times[places] - times[:, None]) / NEAR_SECONDS) ** 2)
    weights /= weights.sum(axis=1, keepdims=True) + SPEAKER_WEIGHT

    baseline = (weights * heights[places]).sum(axis=1)
    ranks = np.arange(levels) - (levels - 1) / 2
    step = max(np.abs(heights - baseline).mean() / np.abs(ranks).mean(), _LEAST_STEP_SEMITONES)
    return Register(usual + baseline + step * ranks[0], float(step), levels)
