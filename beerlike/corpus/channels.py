"""From a recording's channels to the one that the toolkit hears."""

from collections.abc import Iterator

import numpy as np

from beerlike.formats.audio.liveliness import is_lively, is_steady, loudness_range
from beerlike.formats.audio.stream import Stream, UnusableAudio

_OPPOSED = -0.3
# A steady channel that is this far under the speech does no harm in the mix.
_HARMLESS_DB = 35.0


def one_channel(blocks: Iterator[np.ndarray], stream: Stream, channel: int) -> Iterator[np.ndarray]:
    for block in blocks:
        last = stream.first_channel + block.shape[1] - 1
        if channel > last:
            raise UnusableAudio(f"has no channel {channel}: its last is channel {last}")
        yield np.ascontiguousarray(block[:, channel - stream.first_channel])


def mixed(blocks: Iterator[np.ndarray], stream: Stream) -> Iterator[np.ndarray]:
    """Average the channels, after turning over any that opposes those before it.

    One that holds only a steady sound, such as time code, is left out once another has speech.
    """
    scatter = np.zeros((1, 1))
    steady, speech_db = np.ones(1, bool), -np.inf
    left_out: set[int] = set()
    for block in blocks:
        channels = block.shape[1]
        if channels == 1:
            yield np.ascontiguousarray(block[:, 0])
            continue
        if steady.any() and not np.isnan(levels := loudness_range(block, stream.rate)).any():
            steady = steady & is_steady(levels)
            speech_db = levels[1].max(where=is_lively(levels), initial=speech_db)
            is_loud = levels[1] > speech_db - _HARMLESS_DB
            left_out = set(np.flatnonzero(steady & is_loud).tolist() if speech_db > -np.inf else ())
            if left_out:
                stream.choice = _describe(min(left_out) + stream.first_channel)
        # Differences, so that neither a DC offset nor mains hum decides the polarity.
        changes = np.diff(block, axis=0)
        scatter = scatter + changes.T @ changes
        signs = np.array([each not in left_out for each in range(channels)], np.float32)
        for later in range(1, channels):
            mix = signs[:later]
            scale = np.sqrt(abs(mix @ scatter[:later, :later] @ mix) * scatter[later, later])
            if mix @ scatter[:later, later] < _OPPOSED * scale:
                signs[later] *= -1
        yield block @ (signs / np.float32(channels - len(left_out)))


def _describe(channel: int) -> str:
    return (
        f"its channels differ: channel {channel} holds a steady sound, such as time code, and is "
        "not used (--channel picks one)"
    )
