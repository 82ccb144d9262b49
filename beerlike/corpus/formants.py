"""A small source-filter synthesiser: phones and their times in, speech-like sound out."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from beerlike.choices import SILENCE
from beerlike.formats.segments import Segment

RATE = 16000
HOP = 80
WINDOW = 4 * HOP
BURST_SECONDS = 0.03


class Sound(NamedTuple):
    """formants and hiss (the centre of the noise) are in Hz; voice and noise are amplitudes."""

    formants: tuple[float, float, float]
    voice: float = 1.0
    noise: float = 0.0
    hiss: float = 3000.0
    is_stop: bool = False


class Voice(NamedTuple):
    """pitch: in Hz. scale: multiplies the formants, as a shorter vocal tract does."""

    pitch: float
    scale: float


VOWELS = {
    "a": Sound((780, 1350, 2550)),
    "i": Sound((280, 2300, 3100)),
    "u": Sound((310, 700, 2300)),
    "e": Sound((420, 2000, 2650)),
    "o": Sound((480, 880, 2550)),
    "ɛ": Sound((600, 1750, 2550)),
    "y": Sound((290, 1750, 2150)),
    "ə": Sound((490, 1400, 2450)),
}
CONSONANTS = {
    "m": Sound((250, 950, 2100), voice=0.3),
    "n": Sound((250, 1550, 2800), voice=0.3),
    "l": Sound((360, 1150, 3000), voice=0.5),
    "ɹ": Sound((380, 1150, 1550), voice=0.5),
    "s": Sound((300, 1600, 2700), voice=0, noise=0.35, hiss=6500),
    "ʃ": Sound((300, 1900, 2600), voice=0, noise=0.4, hiss=3200),
    "f": Sound((300, 1000, 2300), voice=0, noise=0.07, hiss=5000),
    "x": Sound((350, 1400, 2300), voice=0, noise=0.2, hiss=1400),
    "z": Sound((250, 1600, 2700), voice=0.2, noise=0.2, hiss=6500),
    "p": Sound((250, 800, 2200), voice=0, noise=0.25, hiss=800, is_stop=True),
    "t": Sound((250, 1750, 2750), voice=0, noise=0.4, hiss=4500, is_stop=True),
    "k": Sound((250, 2000, 2300), voice=0, noise=0.4, hiss=2000, is_stop=True),
    "b": Sound((180, 800, 2200), voice=0.1, noise=0.15, hiss=800, is_stop=True),
    "d": Sound((180, 1750, 2750), voice=0.1, noise=0.25, hiss=4500, is_stop=True),
}
PAUSE = Sound((500, 1500, 2500), voice=0)


def formant_speech(
    phones: Sequence[Segment], sounds: Mapping[str, Sound], voice: Voice, rng: np.random.Generator
) -> np.ndarray:
    """The float32 waveform, at RATE, of segments that follow one another from time 0."""
    samples = round(phones[-1].end * RATE)
    formants, voicing, noise, hiss = np.split(_tracks(phones, sounds, rng), [3, 4, 5], axis=1)
    frequencies = np.fft.rfftfreq(WINDOW, 1 / RATE)
    resonances = sum(
        height / (1 + ((frequencies - voice.scale * formants[:, [index]]) / width) ** 2)
        for index, (height, width) in enumerate([(1.0, 70), (0.5, 90), (0.25, 130)])
    )
    friction = 1 / (1 + ((frequencies - voice.scale * hiss) / (0.2 * hiss)) ** 2)
    spectra = _spectra(_pulses(samples, voice.pitch, rng)) * voicing * resonances
    spectra += _spectra(rng.standard_normal(samples)) * 0.5 * noise * friction
    room = 5e-4 * rng.standard_normal(samples)
    return (0.25 * _overlap_add(spectra)[:samples] + room).astype(np.float32)


def _tracks(
    phones: Sequence[Segment], sounds: Mapping[str, Sound], rng: np.random.Generator
) -> np.ndarray:
    """(frames, 6): three formants, voice, noise and hiss, gliding from each phone to the next."""
    edges = [round(segment.end * RATE / HOP) for segment in phones]
    tracks = np.empty((edges[-1] + 1, 6))
    for segment, first, last in zip(phones, [0, *edges], edges, strict=False):
        sound = PAUSE if segment.label == SILENCE else sounds[segment.label]
        target = np.array([*sound.formants, sound.voice, sound.noise, sound.hiss])
        tracks[first : last + 1] = target * rng.normal(1, [0.025] * 3 + [0.1, 0.1, 0.03])
        if sound.is_stop:
            tracks[first : last - round(BURST_SECONDS * RATE / HOP), 4] *= 0.05
    for column, frames in enumerate([7, 7, 7, 3, 1, 1]):
        padded = np.pad(tracks[:, column], frames // 2, mode="edge")
        tracks[:, column] = np.convolve(padded, np.ones(frames) / frames, mode="valid")
    return tracks


def _pulses(samples: int, pitch: float, rng: np.random.Generator) -> np.ndarray:
    """A breathy pulse train of unit power, whose pitch wavers and falls."""
    seconds = np.arange(samples) / RATE
    waver = 0.06 * np.sin(2 * np.pi * (1.3 * seconds + rng.random()))
    contour = pitch * (np.linspace(1.1, 0.9, samples) + waver)
    onsets = np.diff(np.floor(np.cumsum(contour / RATE)), prepend=0)
    return onsets * np.sqrt(RATE / contour) + 0.1 * rng.standard_normal(samples)


def _spectra(signal: np.ndarray) -> np.ndarray:
    """Short-time spectra; frame k is centred on sample k * HOP."""
    frames = np.lib.stride_tricks.sliding_window_view(np.pad(signal, WINDOW // 2), WINDOW)
    return np.fft.rfft(frames[::HOP] * np.hanning(WINDOW))


def _overlap_add(spectra: np.ndarray) -> np.ndarray:
    frames = (np.fft.irfft(spectra) * np.hanning(WINDOW)).reshape(len(spectra), -1, HOP)
    signal = np.zeros((len(frames) + frames.shape[1], HOP))
    for part in range(frames.shape[1]):
        signal[part : part + len(frames)] += frames[:, part]
    return signal.ravel()[WINDOW // 2 :] / 1.5
