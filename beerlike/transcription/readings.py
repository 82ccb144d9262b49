"""What a transcriber has read in each phrase, with the times of its words and sounds."""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from beerlike.corpus.alphabet import SPACE, Alphabet
from beerlike.corpus.recordings_table import Row
from beerlike.formats.segments import SPOKEN_NOISE, Segment
from beerlike.results.phrases import DRAFT, TimedPhrase
from beerlike.transcription.clips import FRAME_SHIFT, STEP, Clip

# In frames: a shorter space is no pause, and a draft takes in this much beside its words.
_SHORTEST_PAUSE, _MARGIN = 8, 12


class Reading(NamedTuple):
    """The letters of a clip, spaces included; none if no path fits.

    edges: (letters + 1,), the frames at which they begin, and at which the last one ends.
    confidence: from 0 to 1, the probability of the letters, as a geometric mean for each.
    """

    clip: Clip
    letters: np.ndarray
    edges: np.ndarray
    confidence: float = 0.0

    @classmethod
    def of(cls, clip: Clip, steps: np.ndarray, pdfs: np.ndarray) -> "Reading":
        """steps, pdfs: (steps,), their frames and the path, which is empty if there is none."""
        if len(pdfs) == 0:
            return cls(clip, pdfs, pdfs)
        onsets = np.flatnonzero(pdfs % 2 == 0)
        return cls(clip, pdfs[onsets] // 2, np.append(steps[onsets], steps[-1] + STEP))

    def words(self) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """Each word's letters and their edges. A space that is no pause is shared out."""
        edges, spaces = self.edges.astype(float), np.flatnonzero(self.letters == SPACE)
        for space in spaces[1:-1]:
            if edges[space + 1] - edges[space] < _SHORTEST_PAUSE:
                edges[space : space + 2] = edges[space : space + 2].mean()
        for before, after in pairwise(spaces):
            yield self.letters[before + 1 : after], edges[before + 1 : after + 1]


def timed(
    alphabet: Alphabet, reading: Reading, names: Sequence[str] | None = None
) -> tuple[list[Segment], list[Segment]]:
    """The words and the sounds of a reading. names: of its words, if not as their letters go."""
    words, sounds = [], []
    for place, (letters, edges) in enumerate(reading.words()):
        times = (edges * FRAME_SHIFT).round(6).tolist()
        name = names[place] if names else alphabet.text(letters) or SPOKEN_NOISE
        words.append(Segment(times[0], times[-1], name))
        # A letter with no sound gives its time to the one before it.
        spoken = [at for at, letter in enumerate(letters) if alphabet.letters[letter].sounds]
        starts = [times[0], *(times[at] for at in spoken[1:]), times[-1]]
        for at, (start, end) in zip(spoken, pairwise(starts), strict=False):
            labels = alphabet.letters[letters[at]].sounds
            share = (end - start) / len(labels)
            sounds += [
                Segment(round(start + k * share, 6), round(start + (k + 1) * share, 6), label)
                for k, label in enumerate(labels)
            ]
    return words, sounds


def draft_entry(alphabet: Alphabet, reading: Reading, row: Row) -> TimedPhrase | None:
    """None if nothing is said."""
    if not (text := alphabet.text(reading.letters)):
        return None
    start = FRAME_SHIFT * max(reading.clip.start, reading.edges[1] - _MARGIN)
    end = min(row.duration, FRAME_SHIFT * min(reading.clip.stop, reading.edges[-2] + _MARGIN))
    words, sounds = timed(alphabet, reading)
    return TimedPhrase(
        row.id, start, end, row.speaker, text, reading.confidence, DRAFT, words, sounds
    )
