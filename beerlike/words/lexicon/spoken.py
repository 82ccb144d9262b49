"""The encoder's frames under the sounds that words are cut from."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from beerlike.words.lexicon.neighbours import unit_length
from beerlike.words.lexicon.stretches import Stretch

DIMENSIONS = 24
"""How many of the encoder's discriminants are compared."""
_EDGE_REACH = 1


@dataclass(frozen=True, eq=False)
class Spoken:
    """The speech of all stretches end to end, in a form that gives the sum of any run of frames.

    sums: (frames + 1, DIMENSIONS), running sums. starts: (sounds + 1,), each sound's first frame.
    offsets: (stretches + 1,), each stretch's first sound.
    edges: (sounds,), the phone network's log-odds that a word starts with each.
    symbols: (sounds,), their labels, numbered from 0 with none left out.
    """

    sums: np.ndarray
    starts: np.ndarray
    offsets: np.ndarray
    edges: np.ndarray
    symbols: np.ndarray

    @classmethod
    def of(
        cls,
        stretches: Sequence[Stretch],
        speakers: Sequence[str],
        utterances: Iterable[tuple[str, np.ndarray]],
        frame_shift: float,
    ) -> Self:
        """speakers: of each stretch. utterances: all that have stretches, in any order, each with
        (frames, 1 + DIMENSIONS): the log-odds of a word's edge, and then the discriminants.
        """
        places: dict[str, list[int]] = {}
        for place, stretch in enumerate(stretches):
            places.setdefault(stretch.utterance, []).append(place)
        offsets = np.cumsum([0, *(len(stretch.units) for stretch in stretches)])
        times = np.array([unit[:2] for stretch in stretches for unit in stretch.units])
        firsts, lasts = np.rint(times / frame_shift).astype(np.int64).T
        lengths = np.maximum(lasts - firsts, 1)
        starts = np.append(0, lengths.cumsum())
        sources = np.repeat(firsts - starts[:-1], lengths) + np.arange(starts[-1])

        sums, edges = np.zeros((starts[-1] + 1, DIMENSIONS), np.float32), np.zeros(len(times))
        frames, near = sums[1:], np.arange(-_EDGE_REACH, _EDGE_REACH + 1)
        for name, heard in utterances:
            for place in places.get(name, ()):
                sounds = slice(offsets[place], offsets[place + 1])
                span = slice(starts[sounds.start], starts[sounds.stop])
                frames[span] = heard[sources[span].clip(0, len(heard) - 1), 1:]
                around = (firsts[sounds, None] + near).clip(0, len(heard) - 1)
                edges[sounds] = heard[around, 0].max(axis=1)
        voices = np.unique(speakers, return_inverse=True)[1]
        _normalise(frames, np.repeat(voices, np.diff(starts[offsets])))
        labels = [unit.label for stretch in stretches for unit in stretch.units]
        symbols = np.unique(labels, return_inverse=True)[1]
        return cls(np.cumsum(sums, axis=0, out=sums), starts, offsets, edges, symbols)

    def pooled(self, cuts: np.ndarray) -> np.ndarray:
        """For each row of frame numbers, the sums between them side by side, at length 1."""
        return unit_length(np.diff(self.sums[cuts], axis=1).reshape(len(cuts), -1))

    def likeness(self, symbols: np.ndarray, size: int) -> np.ndarray:
        """(size, size), the cosines between symbols' mean frames. symbols: (sounds,), numbers."""
        sums = np.zeros((size, DIMENSIONS))
        np.add.at(sums, symbols, np.diff(self.sums[self.starts], axis=0))
        means = unit_length(sums)
        return means @ means.T


def _normalise(frames: np.ndarray, voices: np.ndarray) -> None:
    """Take out each voice's mean, and give every frame one weight.

    The first discriminants tell vowels from consonants and would drown the rest, so the spread of
    the dimensions is evened out half way.
    """
    counts = np.bincount(voices)
    for column in frames.T:
        column -= (np.bincount(voices, column) / counts)[voices]
        column /= np.sqrt(max(column.std(), 1e-6))
    frames[:] = unit_length(frames)
