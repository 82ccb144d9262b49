"""Train a letter network on phrases, by the share of all paths that spell each one rightly.

This is lattice-free MMI (Povey et al. 2016): the log-partition of a phrase's own graph, less that
of the loop in which any letter may follow any other.
"""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import torch
from torch import Generator, Tensor

from beerlike.features.clips import Clip, Clips
from beerlike.graphs.letters import phrase_graph
from beerlike.kernels.graph import Graph
from beerlike.kernels.partition import log_partition
from beerlike.models.letter_network import PARTS, LetterNetwork
from beerlike.progress import track
from beerlike.training.neural.augmentation import mask_bands, scale_frequencies, uniform

_BATCH_STEPS = 1200
_WEIGHT_DECAY = 0.05
_WARM_UP_BATCHES = 15
_DECAY_SHARE, _GUIDED_SHARE = 0.7, 0.3
# The most by which a phrase's tempo, frequencies and range of pitch are multiplied or divided.
_TEMPO, _WARP, _PITCH_RANGE = 1.18, 1.1, 1.3
# The noise on the encoder's frames, and the shares of its values and of the time that are hidden.
_NOISE, _HIDDEN_VALUES, _HIDDEN_TIME = 0.45, 0.12, 0.07
_HIDDEN_STEPS = 4
_MIXED = 0.25  # The largest share of other speech that is mixed into a phrase.


class Example(NamedTuple):
    """A phrase and its letters, spaces included.

    guide: (steps, pdfs), scores that say roughly when each letter is said, to begin with.
    """

    clip: Clip
    letters: Sequence[int]
    guide: np.ndarray | None = None


def train_letters(
    network: LetterNetwork,
    loop: Graph,
    clips: Clips,
    examples: Sequence[Example],
    rate: float,
    seed: int,
) -> float:
    """One pass over `examples` in order, at a `rate` that falls to zero. Gives the mean loss."""
    batches, losses = list(_batches(clips, examples)), []
    network.train().requires_grad_(True)
    optimiser = torch.optim.AdamW(
        network.parameters(), betas=(0.9, 0.98), weight_decay=_WEIGHT_DECAY, fused=True
    )
    # Dropout draws from torch's own generator.
    with torch.random.fork_rng([]):
        generator = torch.default_generator.manual_seed(seed)
        for number, batch in enumerate(track(batches, "training", len(batches))):
            done = number / len(batches)
            loss = _loss(network, loop, clips, batch, done < _GUIDED_SHARE, generator)
            optimiser.zero_grad()
            loss.backward()
            torch.nn.utils.clip_grad_norm_(network.parameters(), 1.0)
            share = min((number + 1) / _WARM_UP_BATCHES, 1, (1 - done) / _DECAY_SHARE)
            optimiser.param_groups[0]["lr"] = share * rate
            optimiser.step()
            losses.append(loss.item())
    network.eval().requires_grad_(False)
    return float(np.mean(losses))


def _batches(clips: Clips, examples: Sequence[Example]) -> Iterator[list[Example]]:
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
    loop: Graph,
    clips: Clips,
    batch: Sequence[Example],
    is_guided: bool,
    generator: Generator,
) -> Tensor:
    """In nats for each step."""
    originals = [torch.from_numpy(clips.read(example.clip)) for example in batch]
    places = [
        _retimed(len(frames), len(example.letters), generator)
        for frames, example in zip(originals, batch, strict=True)
    ]
    lengths = [len(each) for each in places]
    frames = _disturbed([each[at] for each, at in zip(originals, places, strict=True)], generator)
    # The phrases lie end to end, which wastes nothing on padding. They meet in their pauses.
    scores = network(frames.to(network.output.device)).cpu()
    guides = torch.zeros_like(scores)
    for guide, example, at in zip(guides.split(lengths), batch, places, strict=True):
        if is_guided and example.guide is not None:
            guide += torch.from_numpy(example.guide)[at]
    graphs = [phrase_graph(len(network.traits), example.letters).graph for example in batch]
    right = log_partition(graphs, scores + guides, lengths)
    return (log_partition(loop, scores, lengths) - right).sum() / len(scores)


def _retimed(steps: int, letters: int, generator: Generator) -> Tensor:
    """The steps to take for the same phrase at another tempo, with room for its letters."""
    change, phase = torch.rand(2, generator=generator).tolist()
    count = max(math.ceil(steps * _TEMPO ** (2 * change - 1)), min(steps, 3 * letters // 2))
    return ((torch.arange(count) + phase) * (steps / count)).long().clamp(max=steps - 1)


def _disturbed(phrases: Sequence[Tensor], generator: Generator) -> Tensor:
    """The phrases end to end, each as if in another voice, and with short stretches hidden."""
    count = len(phrases)
    owners = torch.arange(count).repeat_interleave(torch.tensor([len(each) for each in phrases]))
    frames = torch.cat(list(phrases))
    other = frames.roll(int(torch.randint(len(frames), (), generator=generator)), 0)
    frames.lerp_(other, uniform(0, _MIXED, count, generator)[owners])
    encoded, energies, melody = frames.split(list(PARTS), 2)

    # A voice and a room mostly shift the encoder's frames, so a phrase moves toward another's mean.
    means = torch.stack([each[:, :1, : PARTS[0]].mean(0) for each in phrases])
    others = means[torch.randperm(count, generator=generator)]
    encoded = encoded[:, :1] + ((others - means) * uniform(0, 1, count, generator))[owners]
    encoded += _NOISE * torch.randn(encoded.shape, generator=generator)
    kept = torch.rand(means.shape, generator=generator) > _HIDDEN_VALUES
    encoded *= kept[owners] / (1 - _HIDDEN_VALUES)

    energies = scale_frequencies(energies, _WARP ** uniform(-1, 1, count, generator)[owners])
    energies *= mask_bands(torch.ones(count, 1, PARTS[1]), generator)[owners]
    melody = melody * _PITCH_RANGE ** uniform(-1, 1, count, generator)[owners]

    draws = torch.rand(len(owners) + _HIDDEN_STEPS - 1, generator=generator)
    shown = (draws > _HIDDEN_TIME / _HIDDEN_STEPS).unfold(0, _HIDDEN_STEPS, 1).all(1)
    return torch.cat([encoded.expand(-1, 2, -1), energies, melody], 2) * shown[:, None, None]
