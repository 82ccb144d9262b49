"""The sounds that a phone network hears in an utterance, with no model of its language."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import softmax

from beerlike import threads
from beerlike.encoders.encoder import Encoder, Heard
from beerlike.encoders.networks import PAUSE_STATE, STATES
from beerlike.formats.segments import Segment

_LEAST_EDGE = -1.5  # Log-odds.
_LISTENED_AT = np.array([1, 3, 5]) / 6  # Of a sound's length.


class Sounds(NamedTuple):
    """An utterance's sounds in order, without its pauses. Times are in seconds.

    times: (sounds, 2), start and end. chances: (sounds, PHONES), which sum to 1.
    heard: (stretches, 2), all that is louder than the room, be it speech or not.
    """

    times: np.ndarray
    chances: np.ndarray
    heard: np.ndarray

    def within(self, stretches: Sequence[Segment]) -> np.ndarray:
        """(sounds,) bool: those whose middle lies in one of these."""
        middles, inside = self.times.mean(axis=1), np.zeros(len(self.times), bool)
        for start, end, *_ in stretches:
            inside[slice(*np.searchsorted(middles, (start, end)))] = True
        return inside


def heard_sounds(encoder: Encoder, heard: Heard) -> dict[str, Sounds]:
    """By utterance. A sound reaches from one likely edge to the next, so nothing is searched."""
    features, shift = heard.frames, heard.frames.frame_shift

    def of_utterance(places: Sequence[int]) -> Sounds:
        parts = []
        for place in places:
            frames, first = features[place], features.pieces[place].first_frame
            for span in heard.spans[place]:
                edges, chances = _of_span(encoder, frames[span])
                whole = np.array([[span.start, span.stop]])
                parts.append((edges + first + span.start, chances, whole + first))
        times, chances, spans = map(np.concatenate, zip(*parts, strict=True))
        return Sounds(shift * times, chances, shift * spans)

    with threads.one_each():
        found = threads.ordered_map(of_utterance, features.places.values())
        return dict(zip(features.places, found, strict=True))


def _of_span(encoder: Encoder, frames: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    odds = encoder.edges(frames)[:, 0]
    is_edge = (odds[1:-1] > odds[:-2].clip(_LEAST_EDGE)) & (odds[1:-1] >= odds[2:])
    edges = np.concatenate([[0], 1 + np.flatnonzero(is_edge), [len(frames)]])
    listened = (edges[:-1, None] + np.diff(edges)[:, None] * _LISTENED_AT).astype(int)
    states = softmax(encoder.states(frames[listened.ravel()]), axis=1)
    states = states.reshape(*listened.shape, -1).mean(axis=1)
    is_sound = states[:, PAUSE_STATE] < 0.5
    chances = np.add.reduceat(states[is_sound, :PAUSE_STATE], range(0, PAUSE_STATE, STATES), 1)
    times = np.column_stack([edges[:-1], edges[1:]])[is_sound]
    return times, chances / chances.sum(axis=1, keepdims=True)
