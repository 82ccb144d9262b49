"""Where training starts: silence from the audio's own pauses, speech from a sample of it."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import torch
from torch import Tensor

from beerlike.choices import SILENCE
from beerlike.core.blueprint import LoopSettings, PriorSettings
from beerlike.core.distributions.normal_gamma import NormalGamma
from beerlike.core.emissions import MixtureEmissions
from beerlike.core.graphs.inventory import Inventory
from beerlike.core.graphs.topology import Topology
from beerlike.core.optimiser import VariationalBayes
from beerlike.core.parameters.conjugate import ConjugateParameter
from beerlike.core.parameters.mixture import MixtureParameter, conjugate_mixtures
from beerlike.core.parameters.parameter import Fixed, Parameter
from beerlike.core.phone_loop import PhoneLoop
from beerlike.features.feature_set import FeatureSet
from beerlike.features.sampling import random_pieces

SILENCE_UPDATES = 4
PAUSE_MARGIN_SECONDS = 0.06
FRAMES_PER_STATE = 3
STRETCHES_PER_UNIT = 100
K_MEANS_STEPS = 10
SMALLEST_VARIANCE = 1e-6
# Gaussians of one state start this many standard deviations apart, or they would never part.
JITTER = 0.1
# The 2022 paper parts Gaussians that start at the prior by noise of this standard deviation.
PRIOR_NOISE = 0.01


def sure_pauses(features: FeatureSet, index: int) -> np.ndarray:
    """A piece's pauses (frames,) without their edges, where weak speech passes for silence."""
    pauses, margin = features.pauses(index), round(PAUSE_MARGIN_SECONDS / features.frame_shift)
    speech_nearby = np.convolve(~pauses, np.ones(2 * margin + 1))[margin : margin + len(pauses)]
    return speech_nearby == 0


@dataclass(frozen=True)
class Sample:
    """Runs of speech and of pause from some utterances, each (frames, dim), and the mean and
    variance (dim,) of the speech."""

    speech: list[np.ndarray]
    pauses: list[np.ndarray]
    centre: Tensor
    variance: Tensor

    @classmethod
    def draw(cls, features: FeatureSet, rng: np.random.Generator) -> Self:
        features = random_pieces(features, rng)
        runs: dict[bool, list[np.ndarray]] = {False: [], True: []}
        for index in range(len(features)):
            pauses = sure_pauses(features, index)
            changes = np.flatnonzero(np.diff(pauses)) + 1
            for first, run in zip([0, *changes], np.split(features[index], changes), strict=True):
                runs[bool(pauses[first])].append(run)
        speech = runs[False] or runs[True]
        frames = torch.from_numpy(np.concatenate(speech)).double()
        variance = frames.var(0, correction=0)
        centre = frames.mean(0)
        # In a column that never changes, Gaussians would narrow until rounding errors ruled them.
        is_flat = variance <= SMALLEST_VARIANCE * centre**2
        variance = torch.where(is_flat, (centre**2).clamp(min=1), variance)
        return cls(speech, runs[True], centre, variance.clamp(min=SMALLEST_VARIANCE))

    @classmethod
    def pooled(cls, samples: list[Self]) -> Self:
        """All samples as one, in which each has the same weight."""
        return cls(
            [run for sample in samples for run in sample.speech],
            [run for sample in samples for run in sample.pauses],
            torch.stack([sample.centre for sample in samples]).mean(0),
            torch.stack([sample.variance for sample in samples]).mean(0),
        )

    def typical_stretches(self, count: int, states: int, rng: np.random.Generator) -> Tensor:
        """The k-means centres of phone-sized stretches of the speech: (count, states, dim)."""
        frames, spread = np.concatenate(self.speech), self.variance.sqrt()
        firsts = rng.integers(len(frames), size=(count * STRETCHES_PER_UNIT, 1))
        places = (firsts + np.arange(states * FRAMES_PER_STATE)) % len(frames)
        stretches = torch.from_numpy(frames[places]).unflatten(1, (states, -1)).mean(2)
        points = ((stretches - self.centre) / spread).flatten(1)
        centres = points[:count]
        for _ in range(K_MEANS_STEPS):
            nearest = torch.cdist(points, centres).argmin(1)
            # Counting the old centre as one more point keeps an empty cluster where it is.
            sizes = nearest.bincount(minlength=count)[:, None] + 1
            centres = centres.index_add(0, nearest, points) / sizes
        return self.centre + spread * centres.unflatten(1, (states, -1))

    def jitter(self, shape: tuple[int, ...], rng: np.random.Generator) -> Tensor:
        noise = torch.from_numpy(rng.standard_normal((*shape, len(self.centre))))
        return JITTER * self.variance.sqrt() * noise


def clustered_units(
    sample: Sample, count: int, topology: Topology, rng: np.random.Generator
) -> Parameter:
    """Conjugate units, each of which starts at a typical stretch of the speech."""
    means = sample.typical_stretches(count, topology.states, rng)[:, :, None]
    means = means + sample.jitter((count, topology.states, topology.gaussians), rng)
    return conjugate_mixtures(means, sample.centre, sample.variance)


def flat_units(
    sample: Sample, count: int, topology: Topology, rng: np.random.Generator
) -> Parameter:
    """Conjugate units that are all alike: a flat start, for when transcripts tell them apart."""
    means = sample.centre + sample.jitter((topology.gaussians,), rng)
    means = means.expand(count, topology.states, -1, -1)
    return conjugate_mixtures(means, sample.centre, sample.variance)


def silence_units(samples: list[Sample], topology: Topology, rng: np.random.Generator) -> Parameter:
    """One silence unit for each sample, fitted to its pauses.

    A unit that started as broad as the others would win only a share of the silence.
    """
    shape = (topology.states, topology.gaussians)
    means = []
    for sample in samples:
        frames = np.concatenate(sample.pauses or [sample.centre.numpy()[None]])
        means.append(torch.from_numpy(frames[rng.integers(len(frames), size=shape)]).double())
    pooled = Sample.pooled(samples)
    bank = conjugate_mixtures(torch.stack(means), pooled.centre, pooled.variance)

    loop = PhoneLoop(
        Inventory([SILENCE] * len(samples), [topology] * len(samples)),
        MixtureEmissions(bank),
        Fixed(torch.zeros(len(samples))),
    )
    optimiser = VariationalBayes(loop)
    for _ in range(SILENCE_UPDATES):
        parts = []
        for unit, sample in enumerate(samples):
            loop.active = torch.arange(len(samples)) == unit
            parts.append(loop.accumulate(sample.pauses))
        optimiser.step(sum(parts[1:], parts[0]))
    return bank


def under_prior(
    bank: Parameter, sample: Sample, loop: LoopSettings, rng: np.random.Generator
) -> Parameter:
    """A bank of conjugate mixtures with the loop's prior and start; any other bank as it is."""
    is_usual = loop.prior == PriorSettings() and loop.start == "speech"
    if is_usual or not isinstance(bank, MixtureParameter):
        return bank
    gaussians, weights = bank.gaussians, bank.weights
    assert isinstance(gaussians, ConjugateParameter) and isinstance(weights, ConjugateParameter)
    posterior = gaussians.posterior
    one = torch.ones(posterior.natural.shape[:-1], dtype=torch.float64)
    centre = one[..., None] * sample.centre
    rate = (loop.prior.rate * sample.variance).expand_as(centre)
    spread = loop.prior.count * one, loop.prior.shape * one, rate
    if loop.start == "prior":
        noise = torch.from_numpy(rng.standard_normal(centre.shape))
        posterior = NormalGamma.from_standard(centre + PRIOR_NOISE * noise, *spread)
        weights = ConjugateParameter(weights.prior)
    prior = NormalGamma.from_standard(centre, *spread)
    return MixtureParameter(ConjugateParameter(prior, posterior), weights)
