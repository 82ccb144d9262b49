"""Training examples for the encoder and the phone network: the sources as if from the field.

The sources are quick, clean and mostly read. Field recordings are often slow, and come from
noisy rooms, old tapes and telephones.
"""

from collections.abc import Sequence
from typing import NamedTuple

import torch
from torch import Generator, Tensor

from beerlike.corpus.phone_set import VOWELS
from beerlike.encoders.networks import STATES
from beerlike.features import augmentation
from beerlike.features.augmentation import interpolate, uniform

UNLABELLED = -1
FRAMES = 256
"""Of 10 ms, in each example."""

_SPAN = 15 * FRAMES // 8
_SLOW_SHARE = 0.25
_DAMAGED_SHARE = 0.65


class SourceSpeech(NamedTuple):
    """One language end to end, or with one more dimension in front, a batch of examples.

    energies: (frames, bins), every 10 ms. encoded: (frames / 2, width), from the large encoder.
    states: (frames,), UNLABELLED where there is no transcript. tokens: (frames, 2), numbers that
    change where a phone and where a word does. features: (frames, NARROW), what the large encoder's
    phone network makes of them, or of no width until that has been trained.
    """

    energies: Tensor
    encoded: Tensor
    states: Tensor
    tokens: Tensor
    features: Tensor


def draw_examples(sources: Sequence[SourceSpeech], generator: Generator) -> SourceSpeech:
    """A random stretch of each source, at another tempo and in another voice and room."""
    stretches = []
    for speech in sources:
        first = torch.randint(len(speech.encoded), (), generator=generator)
        coarse = (first + torch.arange(_SPAN // 2)) % len(speech.encoded)
        fine = (2 * coarse[:, None] + torch.arange(2)).flatten()
        energies, encoded = speech.energies[fine].float(), speech.encoded[coarse].float()
        states, features = speech.states[fine].long(), speech.features[fine].float()
        stretches.append((energies, encoded, states, speech.tokens[fine], features))
    energies, encoded, states, tokens, features = map(torch.stack, zip(*stretches, strict=True))
    times = _times(states, generator)
    nearest = times.round().long()
    middles = times.unflatten(1, (-1, 2)).mean(2)
    return SourceSpeech(
        _recorded_again(interpolate(energies, times, 1), generator),
        interpolate(encoded, (middles - 0.5) / 2, 1),
        states.gather(1, nearest[..., 0]),
        tokens.gather(1, nearest.expand(-1, -1, 2)),
        features.gather(1, nearest.expand(-1, -1, features.shape[2])),
    )


def _times(states: Tensor, generator: Generator) -> Tensor:
    """(examples, FRAMES, 1): the place in the source that each frame is read from.

    People who speak slowly draw out the middles of their sounds, the vowels most of all, and
    move from one sound to the next almost as fast as ever.
    """
    count = len(states)
    slow = uniform(0, 1, count, generator) < _SLOW_SHARE
    tempo = torch.where(
        slow, uniform(0.2, 0.9, count, generator), uniform(-0.4, 0.2, count, generator)
    )
    vowel = (states >= 0) & (states < STATES * len(VOWELS))
    give = 0.6 + 0.4 * vowel + 0.5 * (states % STATES == 1)
    drift = 0.15 * torch.randn(count, _SPAN // 24, 1, generator=generator)
    drift = interpolate(drift, torch.linspace(0, drift.shape[1] - 1, _SPAN)[None, :, None], 1)
    durations = (tempo[..., 0] * give + drift[..., 0]).exp()
    ends = durations.cumsum(1)
    wanted = (torch.arange(FRAMES) + 0.5).expand(count, -1).contiguous()
    frames = torch.searchsorted(ends, wanted).clamp(max=_SPAN - 1)
    beyond = (wanted - ends.gather(1, frames)) / durations.gather(1, frames)
    return (frames + 0.5 + beyond).clamp(0, _SPAN - 1)[..., None]


def _recorded_again(energies: Tensor, generator: Generator) -> Tensor:
    count = len(energies)
    clean = augmentation.scale_frequencies(energies, 1.15 ** uniform(-1, 1, count, generator))
    # Reading between frames has smoothed them, which would give the tempo away.
    clean += uniform(0, 0.4, count, generator) * torch.randn(clean.shape, generator=generator)
    damaged = augmentation.add_noise(augmentation.reverberate(clean, generator), generator, 3)
    damaged = augmentation.wear_tape(damaged, generator)
    chosen = uniform(0, 1, count, generator) < _DAMAGED_SHARE
    heard = augmentation.narrow_channel(torch.where(chosen, damaged, clean), generator)
    return augmentation.mask_bands(_normalised(heard, clean, generator), generator)


def _normalised(heard: Tensor, clean: Tensor, generator: Generator) -> Tensor:
    """Less the mean that the front end would find, which in a lone word is that word's own."""
    count, frames, bands = heard.shape
    loud = clean.mean(2, keepdim=True) >= clean.mean((1, 2), keepdim=True) - 1
    heard = heard - ((heard - clean) * loud).sum(1, keepdim=True) / loud.sum(1, keepdim=True)
    distances = (torch.arange(frames)[:, None] - uniform(0, frames, count, generator)).abs()
    word = loud & (distances < uniform(20, 60, count, generator))
    own = (heard * word).sum(1, keepdim=True) / word.sum(1, keepdim=True).clamp(min=1)
    heard -= own * (uniform(0, 1, count, generator) < 0.35)
    tilt = 0.3 * torch.randn(count, 1, 6, generator=generator)
    return heard + interpolate(tilt, torch.linspace(0, 5, bands)[None, None], 2)
