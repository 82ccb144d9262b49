"""Small sounds for the tests of readers and front ends."""

from functools import cache

import av
import numpy as np
import soundfile

from beerlike.corpus.load import load_corpus
from beerlike.corpus.signal import read_signal
from beerlike.features.extract import extract_features
from beerlike.features.settings import FeatureSettings

RATE = 16000


def phrase(seconds=1.0, rate=RATE, seed=0):
    """A voice that glides and swells, with a little breath at every frequency."""
    generator = np.random.default_rng(seed)
    time = np.arange(round(seconds * rate)) / rate
    pitch = generator.uniform(110, 160) + 30 * np.sin(2 * np.pi * 1.3 * time)
    phase = 2 * np.pi * np.cumsum(pitch) / rate
    voice = sum(np.sin(harmonic * phase) / harmonic for harmonic in range(1, 16))
    swell = 0.08 * (1.3 + np.sin(2 * np.pi * 4 * time))
    return (swell * (voice + generator.normal(0, 0.05, len(time)))).astype(np.float32)


def room(seconds, rate=RATE, seed=0):
    return np.random.default_rng(seed).normal(0, 5e-4, round(seconds * rate)).astype(np.float32)


@cache
def utterance(rate=RATE, seed=0):
    """Two seconds, with speech from 0.4 to 1.6 s, in values that 16 bits hold exactly."""
    parts = room(0.4, rate, seed), phrase(1.2, rate, seed), room(0.4, rate, seed + 1)
    return np.round(np.concatenate(parts) * 32768) / 32768


def save(path, samples=None, rate=RATE, **options):
    path.parent.mkdir(parents=True, exist_ok=True)
    options.setdefault("format", "WAV")
    soundfile.write(path, utterance(rate) if samples is None else samples, rate, **options)
    return path


def encode(path, container, codec, rate=RATE, *, video=False):
    """`utterance` through FFmpeg, beside a blank picture if `video`."""
    with av.open(str(path), "w", format=container) as output:
        sound = output.add_stream(codec, rate=rate, layout="mono")
        if video:
            picture = output.add_stream("mpeg4", rate=5, width=32, height=32)
            blank = np.zeros((32, 32, 3), np.uint8)
            for _ in range(10):
                output.mux(picture.encode(av.VideoFrame.from_ndarray(blank, format="rgb24")))
            output.mux(picture.encode(None))
        frame = av.AudioFrame.from_ndarray(utterance(rate)[None], format="flt", layout="mono")
        frame.sample_rate, frame.pts = rate, 0
        output.mux(sound.encode(frame))
        output.mux(sound.encode(None))
    return path


def heard(source, **options):
    """The Signal of the one recording in `source`."""
    (only,) = load_corpus(source, **options).utterances
    return read_signal(only.recording).of(only)


def features_of(samples, *, cut=True, **settings):
    return extract_features(load_corpus((samples, RATE)), FeatureSettings(**settings), cut=cut)


def speech_span(features):
    """The first and last second of the first piece that are not a pause."""
    speech = features.pieces[0].first_frame + np.flatnonzero(~features.pauses(0))
    return speech[0] * features.frame_shift, (speech[-1] + 1) * features.frame_shift
