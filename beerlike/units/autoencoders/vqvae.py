"""The codebook of a VQ-VAE."""

import math
from collections.abc import Sequence

import numpy as np
import torch
from pydantic import Field
from torch import Tensor

from beerlike.core.emissions import MixtureEmissions
from beerlike.core.graphs.inventory import Inventory
from beerlike.core.graphs.topology import Topology
from beerlike.core.kernels.devices import upload
from beerlike.core.parameters.network import NetworkParameter
from beerlike.core.parameters.parameter import ClosedForm, Fixed
from beerlike.core.phone_loop import PhoneLoop
from beerlike.core.statistics import Statistics
from beerlike.units.autoencoders.autoencoder import AutoEncoder, AutoEncoderSettings, Batch, Decoder
from beerlike.units.autoencoders.latent import LatentNetwork

# A speech code with less than this share of the busiest one's frames takes half of them.
STARVED = 1e-3
# The two then start this many standard deviations apart.
PARTING = 0.1
SMALLEST_VARIANCE = 1e-6


class Codebook(ClosedForm):
    """Codes that each follow the moving average of the frames assigned to them.

    The expectation makes each a Gaussian, all with one variance: (codes, 1, 1, 2·dim + 3), a bank
    of one-state units. The statistics are [x, x², 1, 1, 1], as for any bank.

    codes: (codes, dim), where they start. speech: how many of the first are not for pauses.
    """

    sums: Tensor

    def __init__(self, codes: Tensor, speech: int) -> None:
        super().__init__()
        self.speech = speech
        codes = codes.double()
        self.register_buffer("sums", torch.cat([codes, codes**2, codes.new_ones(len(codes), 1)], 1))

    @property
    def codes(self) -> Tensor:
        """(codes, dim)."""
        return self._moments()[0]

    def expectation(self) -> Tensor:
        codes, variances = self._moments()
        counts = self.sums[: self.speech, -1]
        variance = counts @ variances[: self.speech].mean(1) / counts.sum()
        constants = torch.nn.functional.pad((codes**2).sum(1, keepdim=True), (0, 2))
        rows = torch.cat([2 * codes, -torch.ones_like(codes), -constants], 1)
        return (rows / (2 * variance))[:, None, None]

    def update(self, statistics: Tensor, rate: float = 1.0) -> None:
        moved = self.sums.lerp(statistics.flatten(1)[:, :-2].to(self.sums), rate)
        self.sums = torch.where(moved[:, -1:] > torch.finfo().tiny, moved, self.sums)
        counts = self.sums[: self.speech, -1].cpu()
        if counts.min() < STARVED * counts.max():
            self._split(int(counts.argmax()), int(counts.argmin()))

    def _split(self, busy: int, starved: int) -> None:
        code, variance = (moment[busy] for moment in self._moments())
        beside = code + PARTING * variance.sqrt()
        self.sums[busy] /= 2
        moments = torch.cat([beside, beside**2 + variance, beside.new_ones(1)])
        self.sums[starved] = self.sums[busy, -1] * moments

    def _moments(self) -> tuple[Tensor, Tensor]:
        means, squares = (self.sums[:, :-1] / self.sums[:, -1:]).chunk(2, 1)
        return means, (squares - means**2).clamp(min=SMALLEST_VARIANCE)


# How hard the encoder is drawn to its codes: the weight of a latent value's mean squared error,
# against a feature's.
COMMITMENT = 0.25
# With no penalty, a run of one code would tie with the same run cut in two. In nats.
TIE_BREAK = 1e-3


class VqVaeSettings(AutoEncoderSettings):
    """The model `vqvae`."""

    dim: int = Field(16, ge=1, le=1024)
    """Dimensions of a latent frame, and of a code."""
    jitter: int = Field(2, ge=0, le=100)
    """The decoder makes each frame from the code of a random one up to this many frames away."""
    duration_penalty: float = Field(3.0, ge=0, le=1000)
    """What each segment costs, in mean squared distances of a frame from its code. 0 gives every
    frame its nearest code: the unconstrained VQ-VAE."""


def code_loop(codebook: Codebook, names: Sequence[str], penalty: float) -> PhoneLoop:
    """The loop whose best path has the least squared distance from the frames to their codes,
    plus `penalty` times the codebook's mean squared distance for each segment."""
    inventory = Inventory(names, [Topology(states=1, gaussians=1)] * len(names))
    # Under the codebook's Gaussians, the mean squared distance is half a nat a dimension.
    nats = max(penalty * codebook.codes.shape[1] / 2, TIE_BREAK)
    return PhoneLoop(
        inventory,
        MixtureEmissions(codebook),
        Fixed(torch.full((len(names),), -nats, dtype=torch.float64)),
        transitions=Fixed(torch.zeros(len(inventory.probabilities), dtype=torch.float64)),
    )


class VqVae(AutoEncoder):
    """Each latent frame is replaced by its nearest code, and the gradient passes straight through.

    The bound is that of a decoder with the features' own variance, under a flat prior over the
    codes. The encoder is also drawn toward its codes, by a term that is no part of the bound.
    A frame in a pause takes one of the codes for pauses, which leaves the others to speech.
    """

    def __init__(
        self,
        encoder: LatentNetwork,
        decoder: Decoder,
        codebook: Codebook,
        names: Sequence[str],
        settings: VqVaeSettings,
    ) -> None:
        super().__init__()
        self.encoder, self.decoder, self.codebook = encoder, decoder, codebook
        self.networks = NetworkParameter(encoder, decoder)
        self.loop = code_loop(codebook, names, settings.duration_penalty)
        self.jitter = settings.jitter

    def accumulate(self, batch: Batch, rng: np.random.Generator) -> Statistics:
        latents, codes = self.encoder(batch.features), self.codebook.codes.float()
        frames, dim = batch.features.shape
        with torch.no_grad():
            distances = (codes**2).sum(1) - 2 * latents @ codes.T
            if self.codebook.speech < len(codes):
                distances[:, : self.codebook.speech].masked_fill_(batch.pauses[:, None], math.inf)
            nearest = distances.argmin(1)
            members = torch.zeros_like(distances).scatter_(1, nearest[:, None], 1.0)
            sums = members.T @ torch.cat([latents, latents**2, latents.new_ones(frames, 1)], 1)

        offsets = codes[nearest] - latents
        # Asking a code for a neighbour of its frame is asking a frame of a neighbour's code.
        neighbours = upload(self._neighbours(batch.lengths, rng), latents.device)
        targets = self.encoder.standardised(batch.features[neighbours])
        errors = self.decoder(latents + offsets.detach(), batch.speakers) - targets
        fit = -(errors**2).sum() / 2
        commitment = COMMITMENT * dim * (offsets**2).mean(1).sum() / 2

        constant = (math.sqrt(2 * math.pi) * self.encoder.spread).log().sum() + math.log(len(codes))
        counts = self.loop.emissions.credit(sums.double())
        counts |= self.networks.gradient(fit - commitment)
        return Statistics(float(fit.detach() - frames * constant), frames, counts)

    def _neighbours(self, lengths: list[int], rng: np.random.Generator) -> np.ndarray:
        """(frames,): for each frame, a random one near it in the same piece."""
        ends = np.cumsum(lengths)
        places = np.arange(ends[-1]) + rng.integers(-self.jitter, self.jitter + 1, ends[-1])
        return places.clip((ends - lengths).repeat(lengths), (ends - 1).repeat(lengths))
