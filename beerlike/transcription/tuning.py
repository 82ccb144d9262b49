"""Tuning an encoder's own layers with a letter network, on speech that is perturbed."""

import copy
import re
from collections.abc import Sequence
from dataclasses import replace
from functools import cache

import numpy as np
import torch
from torch import Generator, Tensor
from torch.nn import functional

from beerlike.corpus.records import Corpus
from beerlike.encoders.changes import Changing, linear_layers
from beerlike.encoders.encoded import Rows
from beerlike.encoders.networks import Student, in_bfloat16
from beerlike.encoders.pretrained import Pretrained, sound_reader
from beerlike.encoders.transformer import HOP
from beerlike.encoders.windows import Excerpt, halved
from beerlike.features.augmentation import (
    interpolate,
    kept_frames,
    mask_bands,
    scale_frequencies,
    uniform,
)
from beerlike.transcription.clips import Clips
from beerlike.transcription.letter_network import Frames, padded

_WARP, _TILT_NATS = 1.12, 0.5
_STUDENT_GAIN, _PRETRAINED_GAIN = 4.0, 2.5
_FROZEN_SHARE = 0.25  # Of a pretrained model's layers, the lowest.
_LEAST_DECIBELS, _MOST_DECIBELS = 12, 50  # Of the speech over the noise that is added.
_SILENCED_TIME, _SILENCED_STEPS = 0.1, 4
# Attention's cost grows with the square of this.
_STEPS_AT_ONCE = 320


class StudentTuner(Changing):
    """A copy of a student that changes in every block but the first."""

    def __init__(self, student: Student) -> None:
        def chosen(name: str) -> bool:
            return "over_channels" in name and not name.startswith("layers.1.")

        super().__init__(copy.deepcopy(student), chosen, _STUDENT_GAIN)

    def forward(
        self, frames: Frames, originals: Sequence[Rows], lengths: list[int], generator: Generator
    ) -> Frames:
        """Each of the phrases in `frames` in another voice and channel, as the student hears it."""
        parts, bins = [], frames.energies.shape[2]
        for energies in frames.energies.split(lengths):
            energies = scale_frequencies(energies, _WARP ** uniform(-1, 1, 1, generator))
            tilt = _TILT_NATS * torch.randn(1, 1, 6, generator=generator)
            energies += interpolate(tilt, torch.linspace(0, 5, bins)[None, None], 2)
            shown = mask_bands(mask_bands(torch.ones(1, 1, bins), generator), generator)
            parts.append(energies * shown)
        energies, like = torch.cat(parts), next(self.network.parameters())
        with in_bfloat16(like):
            middle = self.network(padded(energies).flatten(0, 1)[None].to(like))[0]
        return frames._replace(energies=energies, middle=middle[: len(energies)].float().cpu())


class PretrainedTuner(Changing):
    """A copy of a pretrained model that changes in all but its lowest layers."""

    def __init__(self, trunk: Pretrained) -> None:
        numbers = trunk.weights.numbers(*(each.number for each in trunk.layers.values()))

        def chosen(name: str) -> bool:
            place = re.search(r"\blayers\.(\d+)\.", name)
            return place is not None and int(place[1]) >= int(_FROZEN_SHARE * max(numbers))

        super().__init__(trunk.weights.network(max(numbers)), chosen, _PRETRAINED_GAIN)
        self.outputs = dict(zip(trunk.layers, numbers, strict=True))
        self.reductions = {name: each.reduction for name, each in trunk.layers.items()}

    def forward(
        self, frames: Frames, originals: Sequence[Rows], lengths: list[int], generator: Generator
    ) -> Frames:
        """The phrases in `frames`, heard anew from the samples that `with_sound` gives."""
        sounds = [_played_again(torch.from_numpy(rows["samples"]), generator) for rows in originals]
        firsts = np.cumsum([0, *map(len, sounds)])
        places = np.concatenate(
            [
                first + ((np.arange(length) + 0.5) * (len(sound) / length)).astype(int)
                for first, sound, length in zip(firsts, sounds, lengths, strict=False)
            ]
        )
        whole = padded(torch.cat(sounds))
        parts = [self._heard(each) for each in whole.chunk(-(-len(whole) // _STEPS_AT_ONCE))]
        heard = {name: torch.cat([each[name] for each in parts]).cpu() for name in self.outputs}
        return frames._replace(**{name: rows[places] for name, rows in heard.items()})

    def _heard(self, samples: Tensor) -> dict[str, Tensor]:
        with in_bfloat16(like := self.ups[0]):
            if torch.is_autocast_enabled("cpu"):  # Or each step would round all the weights again.
                for layer in linear_layers(self.network).values():
                    layer.bfloat16()
            states = self.network(samples.flatten())
        heard = {}
        for name, number in self.outputs.items():
            axes, offsets = (torch.from_numpy(each).to(like) for each in self.reductions[name])
            frames = functional.layer_norm(states[number].float(), [len(axes)])
            heard[name] = frames @ axes - offsets[: len(frames)]
        return heard


def with_sound(clips: Clips, corpus: Corpus) -> Clips:
    """With a further output, `samples`, of (steps, HOP)."""
    features = clips.features
    read = sound_reader(corpus, features)

    @cache
    def samples(place: int) -> np.ndarray:
        steps = range(halved(features.pieces[place].frames))
        return read([Excerpt(place, steps, steps, "")]).reshape(-1, HOP)

    return Clips(replace(features, outputs={**features.outputs, "samples": samples}))


def _played_again(samples: Tensor, generator: Generator) -> Tensor:
    """(steps, HOP) at another speed, through another microphone, in noise, and with gaps."""
    speed, noise = torch.rand(2, generator=generator).tolist()
    size = HOP * max(1, round(len(samples) * _WARP ** (2 * speed - 1)))
    spectrum = torch.fft.rfft(samples.flatten())
    # The knots of a curve lie closer at low frequencies, as the ear's bands do.
    heights = 5 * torch.linspace(0, 1, len(spectrum)).sqrt()[None, None]
    curves = interpolate(torch.randn(2, 1, 6, generator=generator), heights, 2)[:, 0]
    hiss = torch.randn(len(spectrum), dtype=spectrum.dtype, generator=generator) * curves[0].exp()
    decibels = _LEAST_DECIBELS + (_MOST_DECIBELS - _LEAST_DECIBELS) * noise
    hiss *= spectrum.norm() / hiss.norm() * 10 ** (-decibels / 20)
    played = torch.fft.irfft(spectrum * (_TILT_NATS / 2 * curves[1]).exp() + hiss, size)
    kept = kept_frames(size // HOP, _SILENCED_TIME, _SILENCED_STEPS, generator)
    return played.view(-1, HOP) * kept[:, None]
