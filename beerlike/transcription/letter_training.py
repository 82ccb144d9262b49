"""Train a letter network on phrases, by the share of all paths that spell each one rightly.

This is lattice-free MMI (Povey et al. 2016): the log-partition of a phrase's own graph, less that
of the loop in which any letter may follow any other. A little cross-entropy on each step keeps the
network from growing too sure of the few phrases that it has.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
import torch
from torch import Generator, Tensor, nn
from torch.nn.functional import cross_entropy

from beerlike.core.kernels.graph import Graph
from beerlike.core.kernels.modes import seeded
from beerlike.core.kernels.partition import log_partition
from beerlike.core.optimiser import Adam
from beerlike.encoders.changes import Changing
from beerlike.encoders.networks import in_bfloat16
from beerlike.features.augmentation import kept_frames, mask_bands, scale_frequencies, uniform
from beerlike.progress import track
from beerlike.transcription.clips import Clip, Clips
from beerlike.transcription.letter_graphs import phrase_graph
from beerlike.transcription.letter_network import Frames, LetterNetwork, padded

_BATCH_STEPS = 600
_WEIGHT_DECAY = 0.1
_WARM_UP_BATCHES = 15
# The weight of each step's own cross-entropy, and the share of its target that is spread evenly.
_CROSS_ENTROPY, _SMOOTHING = 0.15, 0.1
_DECAY_SHARE, _HINTED_SHARE = 0.7, 0.3
# The most by which a phrase's tempo, frequencies and range of pitch are multiplied or divided.
_TEMPO, _WARP, _PITCH_RANGE = 1.18, 1.1, 1.3
# The noise on the encoder's frames, and the shares of its values and of the time that are hidden.
_NOISE, _HIDDEN_VALUES, _HIDDEN_TIME = 0.4, 0.12, 0.15
_HIDDEN_STEPS = 3
_MIXED = 0.25  # The largest share of other speech that is mixed into a phrase.


class SpeltClip(NamedTuple):
    """A phrase and its letters, spaces included.

    hint: gives (steps, pdfs) scores that say roughly when each letter is said, to begin with.
    """

    clip: Clip
    letters: Sequence[int]
    hint: Callable[[], np.ndarray] | None = None


def train_letters(
    network: LetterNetwork,
    loop: Graph,
    clips: Clips,
    examples: Sequence[SpeltClip],
    rate: float,
    seed: int,
    tuner: Changing | None = None,
) -> float:
    """One pass over `examples` in order, at a `rate` that falls to zero. Gives the mean loss.

    tuner: an encoder that is trained too, and gives its frames in place of those of `clips`.
    """
    batches, losses = list(_batches(clips, examples)), []
    network.train().requires_grad_(True)
    trained = nn.ModuleList([network, tuner] if tuner else [network])
    adam = Adam(trained, betas=(0.9, 0.98), weight_decay=_WEIGHT_DECAY, clip=1.0)
    with seeded(seed, network.output.device) as generator:
        for number, batch in enumerate(track(batches, "training", len(batches))):
            done = number / len(batches)
            loss = _loss(network, tuner, loop, clips, batch, done < _HINTED_SHARE, generator)
            share = min((number + 1) / _WARM_UP_BATCHES, 1, (1 - done) / _DECAY_SHARE)
            adam.step(loss, share * rate)
            losses.append(loss.item())
    network.eval().requires_grad_(False)
    return sum(losses) / max(len(losses), 1)


def _batches(clips: Clips, examples: Sequence[SpeltClip]) -> Iterator[list[SpeltClip]]:
    batch, steps = [], 0
    for example in examples:
        batch.append(example)
        steps += len(clips.steps(example.clip))
        if steps >= _BATCH_STEPS:
            yield batch
            batch, steps = [], 0
    if batch:
        yield batch


def _loss(
    network: LetterNetwork,
    tuner: Changing | None,
    loop: Graph,
    clips: Clips,
    batch: Sequence[SpeltClip],
    is_hinted: bool,
    generator: Generator,
) -> Tensor:
    """In nats for each step."""
    originals = [clips.read(example.clip) for example in batch]
    places = [
        _retimed(len(rows["middle"]), len(example.letters), generator)
        for rows, example in zip(originals, batch, strict=True)
    ]
    lengths = [len(each) for each in places]
    # The phrases lie end to end, which wastes little on padding. They meet in their pauses.
    pairs = list(zip(originals, places, strict=True))
    rows = {name: np.concatenate([each[name][at] for each, at in pairs]) for name in originals[0]}
    frames = Frames.of(rows)
    if tuner:
        frames = tuner(frames, originals, lengths, generator)
    frames = _disturbed(frames, lengths, generator).map(padded)
    with in_bfloat16(network.output):
        scores = network(frames)[: sum(lengths)].float().cpu()
    hints = torch.zeros_like(scores)
    for hint, example, at in zip(hints.split(lengths), batch, places, strict=True):
        if is_hinted and example.hint is not None:
            hint += torch.from_numpy(example.hint())[at]
    graphs = [phrase_graph(len(network.traits), example.letters).graph for example in batch]
    right = log_partition(graphs, scores + hints, lengths).sum()
    (posteriors,) = torch.autograd.grad(right, scores, retain_graph=True)
    by_step = cross_entropy(scores, posteriors, reduction="sum", label_smoothing=_SMOOTHING)
    every = log_partition(loop, scores, lengths).sum()
    return (every - right + _CROSS_ENTROPY * by_step) / len(scores)


def _retimed(steps: int, letters: int, generator: Generator) -> np.ndarray:
    """The steps to take for the same phrase at another tempo, with room for its letters."""
    change, phase = torch.rand(2, generator=generator).tolist()
    count = max(math.ceil(steps * _TEMPO ** (2 * change - 1)), min(steps, 3 * letters // 2))
    return ((np.arange(count) + phase) * (steps / count)).astype(int).clip(max=steps - 1)


def _disturbed(frames: Frames, lengths: list[int], generator: Generator) -> Frames:
    """Each of the phrases in `frames` as if in another voice, and with short stretches hidden."""
    count, steps = len(lengths), sum(lengths)
    owners = torch.arange(count).repeat_interleave(torch.tensor(lengths))

    def drawn(low: float, high: float) -> Tensor:
        """(steps, 1, 1), the same throughout each phrase."""
        return uniform(low, high, count, generator)[owners]

    layers = frames.middle, frames.top
    means = torch.stack([each.mean(0) for each in torch.hstack(layers).split(lengths)])
    lag, shares = int(torch.randint(steps, (), generator=generator)), drawn(0, _MIXED)
    mixed = frames.map(lambda part: part.lerp(part.roll(lag, 0), _by_step(shares, part)))
    energies, encoded, melody = (
        mixed.energies,
        torch.hstack([mixed.middle, mixed.top]),
        mixed.melody,
    )

    # A voice and a room mostly shift the encoder's frames, so a phrase moves toward another's mean.
    others = means[torch.randperm(count, generator=generator)]
    encoded += (others - means)[owners] * drawn(0, 1)[:, 0]
    encoded += _NOISE * torch.randn(encoded.shape, generator=generator)
    kept = torch.rand(means.shape, generator=generator) > _HIDDEN_VALUES
    encoded *= (kept / (1 - _HIDDEN_VALUES))[owners]

    energies = scale_frequencies(energies, _WARP ** drawn(-1, 1))
    energies *= mask_bands(torch.ones(count, 1, energies.shape[2]), generator)[owners]
    melody *= _PITCH_RANGE ** drawn(-1, 1)

    shown = kept_frames(steps, _HIDDEN_TIME, _HIDDEN_STEPS, generator)
    middle, top = encoded.split([each.shape[1] for each in layers], 1)
    return Frames(energies, middle, top, melody).map(lambda part: part * _by_step(shown, part))


def _by_step(values: Tensor, part: Tensor) -> Tensor:
    """One value for each step, shaped to broadcast over `part`."""
    return values.view(-1, *[1] * (part.dim() - 1))
