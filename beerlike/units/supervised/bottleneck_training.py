"""Train the bottleneck network on forced alignments, with one output layer for each language."""

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import torch
from pydantic import Field
from torch import Generator, Tensor, nn

from beerlike.core import collectives
from beerlike.core.kernels.devices import CPU, upload
from beerlike.core.kernels.modes import seeded
from beerlike.core.optimiser import Adam
from beerlike.core.state import arrays_of, tensors_of
from beerlike.core.transforms.projections import Moments, solve_lda
from beerlike.features import augmentation
from beerlike.progress import log, track
from beerlike.settings import Section
from beerlike.storage.checkpoints import NO_CHECKPOINTS, Checkpoints
from beerlike.storage.model_files import Stored
from beerlike.units.supervised.bottleneck import REACH, Bottleneck, BottleneckShape

EXAMPLE_FRAMES = 120
FASTEST = 1.2
CHECKPOINTS = 10
WARM_UP = 0.05
LDA_EXAMPLES = 200


class BottleneckSettings(Section):
    """The network of `train --features bottleneck`."""

    shape: BottleneckShape = BottleneckShape()
    steps: int = Field(4000, ge=1)
    """Adam steps, each on a few seconds from every language."""
    examples: int = Field(16, ge=1, le=4096)
    """Stretches of 1.2 s in each step."""
    learning_rate: float = Field(0.003, gt=0)
    """The peak of Adam's learning rate."""
    augment: bool = True
    """Vary the speed, and add reverberation, noise and band limits."""


class AlignedSpeech(NamedTuple):
    """One language end to end: energies (frames, bands), and HMM states (frames,) from 0."""

    energies: Tensor
    states: Tensor


class _Classifier(nn.Module):
    """The network, and the layers above it that only training needs."""

    def __init__(self, languages: Sequence[AlignedSpeech], shape: BottleneckShape) -> None:
        super().__init__()
        self.network = Bottleneck(languages[0].energies.shape[1], shape)
        self.shared = nn.Sequential(nn.Linear(shape.dim, shape.width), nn.ReLU())
        self.heads = nn.ModuleList(
            nn.Linear(shape.width, int(speech.states.max()) + 1) for speech in languages
        )

    def forward(self, energies: Tensor, states: Tensor, languages: list[int]) -> Tensor:
        """The cross-entropy of the states, each example under its own language's output layer."""
        hidden = self.shared(self.network(energies)).unbind()
        logits = (self.heads[k](values) for k, values in zip(languages, hidden, strict=True))
        return torch.stack(list(map(nn.functional.cross_entropy, logits, states))).mean()


def train_bottleneck(
    languages: Sequence[AlignedSpeech],
    settings: BottleneckSettings,
    *,
    seed: int,
    checkpoints: Checkpoints = NO_CHECKPOINTS,
    device: torch.device = CPU,
) -> Bottleneck:
    """Train on `device`, with a checkpoint after each tenth of the steps.

    The host draws the examples, each step's while the device still works on the step before.
    """
    with seeded(seed, CPU):
        model = _Classifier(languages, settings.shape).to(device)
    adam = Adam(model, weight_decay=0.05)
    generator = Generator().manual_seed(seed)

    def snapshot(steps: int) -> Stored:
        arrays = arrays_of(model.state_dict(), "model.") | arrays_of(adam.state(), "adam.")
        arrays["generator"] = generator.get_state().numpy()
        return Stored("bottleneck", {"steps": steps}, arrays)

    def restore(snapshot: Stored) -> int:
        model.load_state_dict(tensors_of(snapshot.arrays, "model."))
        adam.restore(tensors_of(snapshot.arrays, "adam."))
        generator.set_state(torch.tensor(snapshot.arrays["generator"]))
        return int(snapshot.description["steps"])

    done = checkpoints.resume("bottleneck", restore) or 0

    # The square root gives a small language more than its share, and a large one the most.
    shares = torch.tensor([len(speech.states) for speech in languages]).sqrt()
    losses = []
    for step in track(range(done, settings.steps), "bottleneck", settings.steps - done):
        progress = (step + 0.5) / settings.steps
        rate = settings.learning_rate * min(progress / WARM_UP, 1 - progress)
        chosen = torch.multinomial(shares, settings.examples, True, generator=generator).tolist()
        examples = _examples([languages[k] for k in chosen], settings.augment, generator)
        loss = model(*(upload(part, device) for part in examples), chosen)
        adam.step(loss, rate)
        losses.append(loss.detach())
        if len(losses) >= settings.steps / CHECKPOINTS or step + 1 == settings.steps:
            log.info(
                "bottleneck step %d: cross-entropy %.3f",
                step + 1,
                torch.stack(losses).mean().item(),
            )
            losses.clear()
            checkpoints.keep("bottleneck", partial(snapshot, step + 1))
    _decorrelate(model.network.requires_grad_(False), languages, generator)
    collectives.follow_first(model.network)
    return model.network


def _examples(
    sources: Sequence[AlignedSpeech], augment: bool, generator: Generator
) -> tuple[Tensor, Tensor]:
    """A random stretch of each source: energies with the network's reach around, and states."""
    frames = EXAMPLE_FRAMES + 2 * REACH
    span = int(frames * FASTEST) + 1
    stretches = []
    for speech in sources:
        first = torch.randint(len(speech.states), (), generator=generator)
        window = (first + torch.arange(span)) % len(speech.states)
        stretches.append((speech.energies[window], speech.states[window]))
    energies, states = map(torch.stack, zip(*stretches, strict=True))
    if not augment:
        return energies[:, :frames], states[:, REACH : frames - REACH]

    count = len(sources)
    speed = FASTEST ** augmentation.uniform(-1, 1, count, generator)
    times = speed * torch.arange(frames)[:, None]
    clean = augmentation.interpolate(energies, times, 1)
    # Tempo and vocal tract vary apart between people, so the frequencies get their own factor.
    clean = augmentation.scale_frequencies(
        clean, FASTEST ** augmentation.uniform(-1, 1, count, generator)
    )
    noisy = augmentation.add_noise(augmentation.reverberate(clean, generator), generator)
    # The front end would have taken away what the damage adds to the speech's mean.
    loud = clean.mean(2, keepdim=True) >= clean.mean((1, 2), keepdim=True) - 1
    noisy -= ((noisy - clean) * loud).sum(1, keepdim=True) / loud.sum(1, keepdim=True)
    # The mean of a short utterance is a rough guess at the channel.
    tilt = 0.4 * torch.randn(count, 1, 6, generator=generator)
    noisy += augmentation.interpolate(tilt, torch.linspace(0, 5, noisy.shape[2])[None, None], 2)
    noisy = augmentation.limit_band(noisy, generator)
    return noisy, states.gather(1, times[:, REACH:-REACH, 0].round().long())


def _decorrelate(
    network: Bottleneck, languages: Sequence[AlignedSpeech], generator: Generator
) -> None:
    """Fold an LDA of the states into the narrow layer, to suit Gaussians of diagonal covariance."""
    weight, bias = network.narrow.weight, network.narrow.bias
    frames, states, classes = [], [], 0
    for speech in languages:
        energies, labels = _examples([speech] * LDA_EXAMPLES, False, generator)
        frames.append(network(energies.to(weight)).flatten(0, 1).cpu())
        states.append(labels.flatten() + classes)
        classes += int(speech.states.max()) + 1
    moments = Moments.accumulate(torch.cat(frames).numpy(), torch.cat(states).numpy(), classes)
    lda = solve_lda(moments, network.shape.dim)
    weight.copy_(torch.from_numpy(lda.linear @ weight.numpy(force=True)))
    bias.copy_(torch.from_numpy(lda(bias.numpy(force=True))))
