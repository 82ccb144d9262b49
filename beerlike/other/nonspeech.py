"""Find long stretches of sound that have no voice in them.

Two judges must agree, since to drop someone's words is far worse than to draft music. The phone
network must be sure of hardly any sound, and the detector of voices must find none. The second
hears only what the first has doubted, which saves most of its time.
"""

import math
from collections.abc import Callable
from functools import cache
from itertools import pairwise
from pathlib import Path
from typing import TypeAlias

import numpy as np

from beerlike.corpus.records import Utterance
from beerlike.corpus.signal import RATE, read_signal
from beerlike.features.loudness import runs
from beerlike.formats.audio.stream import Span, UnusableAudio
from beerlike.formats.segments import NONSPEECH, Segment
from beerlike.other.sounds import Sounds
from beerlike.other.voice import VOICE_HOP, voice_chances

_SHIFT = VOICE_HOP / RATE
# All in the detector's frames. A stretch is sound that no long silence breaks.
_SHORTEST, _LONG_SILENCE, _MARGIN = (round(each / _SHIFT) for each in (7, 1.5, 0.13))
_BLOCK, _LEAD = (round(each / _SHIFT) for each in (15, 1))
_LEAST_HEARD_SHARE = 0.7
# Speech has some four sounds a second that are this sure.
_SURE, _FEW_SURE_A_SECOND = 0.6, 0.8
# The detector takes new music for a faint voice. Once used to it, it must find not even that.
_CLEAR_VOICE, _FAINT_VOICE = 0.7, 0.3
# It misses drawn-out song, but not once that has been hurried to the pace of speech.
_HURRY = 3

Reader: TypeAlias = Callable[[int, int], np.ndarray]
"""Gives the samples from one of an utterance's frames to another."""


def find_nonspeech(utterance: Utterance, duration: float, sounds: Sounds) -> list[Segment]:
    """The stretches of one utterance, in order. duration: its seconds."""
    if (frames := int(duration / _SHIFT)) < _SHORTEST:
        return []
    is_heard = np.zeros(frames, bool)
    for start, stop in (sounds.heard / _SHIFT).astype(int):
        is_heard[start:stop] = True
    if not (doubted := _doubted(sounds, is_heard)).any():
        return []
    for start, stop in runs(~is_heard):
        is_heard[start:stop] = stop - start < _LONG_SILENCE
    read, is_voiceless = _reader(utterance), np.zeros(frames, bool)
    try:
        for start, stop in runs(_lacks_clear_voice(read, doubted) & is_heard):
            if stop - start < _SHORTEST or not doubted[start:stop].any():
                continue
            edges = np.linspace(start, stop, math.ceil((stop - start) / _BLOCK) + 1).astype(int)
            for first, last in pairwise(edges.tolist()):
                is_voiceless[first:last] = ~_has_faint_voice(read(first, last))
    except UnusableAudio:
        return []
    return [
        Segment(
            round((start + _MARGIN) * _SHIFT, 2) if start else 0.0,
            round((stop - _MARGIN) * _SHIFT, 2) if stop < frames else duration,
            NONSPEECH,
        )
        for start, stop in runs(is_voiceless)
        if stop - start >= _SHORTEST
    ]


def _doubted(sounds: Sounds, is_heard: np.ndarray) -> np.ndarray:
    """(frames,) bool: the middle of each shortest stretch with much sound, and few sure phones."""
    sure = sounds.chances.max(axis=1) > _SURE
    is_new = np.diff(sounds.chances[sure].argmax(axis=1), prepend=-1) != 0
    frames = (sounds.times[sure][is_new, 0] / _SHIFT).astype(int)
    counts = np.bincount(frames, minlength=len(is_heard))[: len(is_heard)]
    window = np.full(_SHORTEST, 1 / _SHORTEST)
    is_loud = np.convolve(is_heard, window, "same") >= _LEAST_HEARD_SHARE
    return is_loud & (np.convolve(counts, window, "same") <= _FEW_SURE_A_SECOND * _SHIFT)


def _lacks_clear_voice(read: Reader, doubted: np.ndarray) -> np.ndarray:
    """(frames,) bool. It listens to each doubted block, and on from there until it meets one."""
    lacks, done = np.zeros(len(doubted), bool), set()
    waiting = set((np.flatnonzero(doubted) // _BLOCK).tolist())
    while waiting:
        done.add(block := waiting.pop())
        start, stop = block * _BLOCK, min((block + 1) * _BLOCK, len(doubted))
        lead = min(start, _LEAD)
        lacks[start:stop] = voice_chances(read(start - lead, stop))[lead:] < _CLEAR_VOICE
        for edge, beyond in ((start, start - 1), (stop - 1, stop)):
            if 0 <= beyond < len(doubted) and lacks[edge] and beyond // _BLOCK not in done:
                waiting.add(beyond // _BLOCK)
    return lacks


def _has_faint_voice(samples: np.ndarray) -> np.ndarray:
    """(frames,) bool, as the detector hears them for the second time, as they are or hurried."""

    def has_voice(sound: np.ndarray) -> np.ndarray:
        return voice_chances(np.tile(sound, 2))[len(sound) // VOICE_HOP :] >= _FAINT_VOICE

    # Every third frame fades in over the sound that follows the last, which keeps the pitch.
    frames, fade = samples.reshape(-1, VOICE_HOP), np.hanning(2 * VOICE_HOP).astype(np.float32)
    kept = np.arange(0, len(frames), _HURRY)
    hurried = frames[kept] * fade[:VOICE_HOP]
    hurried[1:] += frames[kept[:-1] + 1] * fade[VOICE_HOP:]
    return has_voice(samples) | has_voice(hurried.ravel()).repeat(_HURRY)[: len(frames)]


def _reader(utterance: Utterance) -> Reader:
    recording = utterance.recording
    whole = cache(lambda: read_signal(recording))

    def read(start: int, stop: int) -> np.ndarray:
        span = Span(utterance.start + start * _SHIFT, utterance.start + stop * _SHIFT)
        if isinstance(recording.source, Path):  # Only a file can be read in part.
            samples = read_signal(recording, span)[:]
        else:
            samples = whole()[slice(*span.samples(RATE))]
        count = (stop - start) * VOICE_HOP
        return np.pad(samples[:count], (0, max(count - len(samples), 0)))

    return read
