"""Other voices, rooms and microphones for a corpus that has few, made on log mel energies.

Most functions take and return (examples, frames, bands), and treat each example differently.
Working on the energies, not the waveform, makes a fresh copy for every step nearly free.
"""

import math

import torch
from torch import Generator, Tensor

FRAME_SHIFT = 0.01
NATS_PER_DECIBEL = math.log(10) / 10


def uniform(low: float, high: float, examples: int, generator: Generator) -> Tensor:
    return low + (high - low) * torch.rand(examples, 1, 1, generator=generator)


def interpolate(values: Tensor, places: Tensor, axis: int) -> Tensor:
    """Read `values` at fractional places along one axis; `places` broadcasts over the others."""
    places = places.clamp(0, values.shape[axis] - 1)
    shape = [places.shape[axis] if k == axis else size for k, size in enumerate(values.shape)]
    below, above = (
        values.gather(axis, index.long().expand(shape)) for index in (places.floor(), places.ceil())
    )
    return below.lerp(above, places.frac())


def scale_frequencies(energies: Tensor, factors: Tensor) -> Tensor:
    """Multiply all frequencies by `factors` (examples, 1, 1), as a change of speed does."""
    bands = energies.shape[2]
    step = math.log1p(8000 / 700) / (bands + 1)
    hertz = 700 * torch.expm1(step * torch.arange(1, bands + 1))
    return interpolate(energies, torch.log1p(hertz / factors / 700) / step - 1, 2)


def reverberate(energies: Tensor, generator: Generator) -> Tensor:
    """In half of the examples, add a tail that dies away by 60 dB in 0.1 to 0.7 s."""
    examples, frames, _ = energies.shape
    decay = 60 * NATS_PER_DECIBEL * FRAME_SHIFT / uniform(0.1, 0.7, examples, generator)
    level = (NATS_PER_DECIBEL * uniform(-15, 3, examples, generator)).exp()
    level *= uniform(0, 1, examples, generator) < 0.5
    lags = torch.arange(frames)[:, None] - torch.arange(frames)
    # The tail is cut where it is inaudible, which keeps slow subnormal numbers out.
    tail = torch.where((lags > 0) & (decay * lags < 30), (-decay * lags.clamp(0)).exp(), 0)
    power = energies.exp()
    return (power + level * torch.expm1(decay) * (tail @ power)).log()


def add_noise(energies: Tensor, generator: Generator, least_db: float = 10) -> Tensor:
    """Add coloured noise, `least_db` to 50 dB below the example's mean power."""
    examples, _, bands = energies.shape
    level = energies.exp().mean((1, 2), keepdim=True).log()
    level = level - NATS_PER_DECIBEL * uniform(least_db, 50, examples, generator)
    colour = torch.randn(examples, 1, 5, generator=generator)
    colour = interpolate(colour, torch.linspace(0, 4, bands)[None, None], 2)
    # A narrow band averages fewer bins of the spectrum, so its noise flickers more.
    flicker = torch.randn(energies.shape, generator=generator) * torch.linspace(0.8, 0.3, bands)
    return torch.logaddexp(energies, level + colour + flicker)


def limit_band(energies: Tensor, generator: Generator) -> Tensor:
    """In a fifth of the examples, leave only a noise floor above a cut-off of 3.4 to 7 kHz."""
    examples, _, bands = energies.shape
    cutoff = uniform(0.7, 0.96, examples, generator) * bands
    lost = (torch.arange(bands) > cutoff) & (uniform(0, 1, examples, generator) < 0.2)
    floor = 0.3 * torch.randn(energies.shape, generator=generator)
    return torch.where(lost, floor, energies)


def wear_tape(energies: Tensor, generator: Generator) -> Tensor:
    """In a third of the examples, dull the highs under hiss, saturate, and let the level waver."""
    examples, frames, bands = energies.shape
    height = torch.linspace(0, 1, bands)
    level = energies.logsumexp(2, keepdim=True) - math.log(bands)
    waver = 0.3 * torch.randn(examples, frames // 8, 1, generator=generator)
    worn = energies + interpolate(waver, torch.arange(frames)[None, :, None] / 8, 1)
    worn -= uniform(0, 0.5, examples, generator) * level.clamp(min=0)
    worn -= NATS_PER_DECIBEL * uniform(0, 25, examples, generator) * height**2
    # Saturation spreads some of each frame's power over all the bands.
    distortion = level - NATS_PER_DECIBEL * uniform(20, 45, examples, generator)
    hiss = -NATS_PER_DECIBEL * uniform(10, 35, examples, generator)
    flicker = torch.randn(energies.shape, generator=generator) * (0.9 - 0.5 * height)
    worn = torch.logaddexp(worn, torch.logaddexp(distortion, hiss) + flicker)
    return torch.where(uniform(0, 1, examples, generator) < 1 / 3, worn, energies)


def narrow_channel(energies: Tensor, generator: Generator) -> Tensor:
    """Give an eighth of the examples a telephone's band, and as many a cut-off of 4 to 7 kHz."""
    examples, _, bands = energies.shape
    height, kind = torch.linspace(0, 1, bands), uniform(0, 8, examples, generator)
    top = torch.where(
        kind < 1, uniform(0.7, 0.77, examples, generator), uniform(0.75, 0.96, examples, generator)
    )
    bottom = uniform(-0.15, 0.13, examples, generator) * (kind < 1)
    loss = 250 * (height - top).clamp(min=0) + 80 * (bottom - height).clamp(min=0)
    # What is left there is rounding noise, a constant floor, or what the analysis window leaks.
    floor = uniform(0, 0.6, examples, generator) * torch.randn(energies.shape, generator=generator)
    floor -= uniform(6, 14, examples, generator)
    passed = energies - torch.minimum(loss, uniform(8, 24, examples, generator))
    return torch.where((kind < 2) & (loss > 0), torch.logaddexp(passed, floor), energies)


def mask_bands(energies: Tensor, generator: Generator) -> Tensor:
    """Hide a run of up to an eighth of the bands, in half of the examples."""
    examples, _, bands = energies.shape
    distances = (torch.arange(bands) - uniform(0, bands, examples, generator)).abs()
    return energies * (distances >= uniform(-bands / 16, bands / 16, examples, generator))


def kept_frames(frames: int, share: float, run: int, generator: Generator) -> Tensor:
    """(frames,) bool: false for about this share of them, in runs of `run`."""
    draws = torch.rand(frames + run - 1, generator=generator)
    return (draws > share / run).unfold(0, run, 1).all(1)
