"""The VAE-HMM: a variational auto-encoder whose prior over latent frames is a phone loop."""

import math

import numpy as np
import torch
from pydantic import Field
from torch import Tensor, nn

from beerlike.core.kernels.devices import upload
from beerlike.core.kernels.partition import log_partition
from beerlike.core.parameters.network import NetworkParameter
from beerlike.core.phone_loop import PhoneLoop
from beerlike.core.statistics import Statistics
from beerlike.units.autoencoders.autoencoder import AutoEncoder, AutoEncoderSettings, Batch, Decoder
from beerlike.units.autoencoders.latent import LatentNetwork


class VaeHmmSettings(AutoEncoderSettings):
    """The model `vae-hmm`."""

    noise: float = Field(0.2, ge=0.01, le=10)
    """The standard deviation of the features around the decoder's output, over their own."""


class VaeHmm(AutoEncoder):
    """With z drawn from q(z | x), a diagonal Gaussian around the encoder's output, the bound is

        log Σ_paths exp(κ · E[log p(z | path)] + E[log p(path)]) + κ · (log p(x | z) + H[q]).

    The acoustic scale κ weighs all three terms of a frame, or the encoder could gain by shrinking
    z. noise: the decoder's standard deviation, at which q's starts too.

    maps: (speakers, dim, dim + 1), each speaker's affine map of z on its way into the loop.
    """

    maps: Tensor

    def __init__(
        self, encoder: LatentNetwork, decoder: Decoder, loop: PhoneLoop, noise: float
    ) -> None:
        super().__init__()
        dim = loop.emissions.dim
        self.encoder, self.decoder, self.loop, self.noise = encoder, decoder, loop, noise
        self.log_deviation = nn.Linear(len(encoder.centre), dim)
        nn.init.zeros_(self.log_deviation.weight)
        nn.init.constant_(self.log_deviation.bias, math.log(noise))
        self.networks = NetworkParameter(encoder, self.log_deviation, decoder)
        identities = torch.eye(dim, dim + 1).repeat(decoder.voices.num_embeddings, 1, 1)
        self.register_buffer("maps", identities, persistent=False)
        self._graph = loop.loop_graph()

    def accumulate(self, batch: Batch, rng: np.random.Generator) -> Statistics:
        loop, scale = self.loop, self.loop.acoustic_scale
        targets = self.encoder.standardised(batch.features)
        means, log_deviations = self.encoder(batch.features), self.log_deviation(targets)
        draws = upload(rng.standard_normal(means.shape, np.float32), means.device)
        latents = means + log_deviations.exp() * draws

        errors = (self.decoder(latents, batch.speakers) - targets) / self.noise
        fit = _log_normal(errors) - len(errors) * (self.noise * self.encoder.spread).log().sum()
        entropy = log_deviations.sum() - _log_normal(draws)
        heard, log_jacobian = self._adapted(latents, batch)
        rest = scale * (fit + entropy + log_jacobian)

        scores = scale * loop.emissions(torch.cat(heard))
        priors = log_partition(loop.weighted(self._graph), scores, batch.lengths)
        gradient = self.networks.gradient(priors.sum() + rest)
        units = loop.accumulate([piece.numpy(force=True) for piece in heard], self._graph)
        return units + Statistics(float(rest.detach()), 0, gradient)

    def _adapted(self, latents: Tensor, batch: Batch) -> tuple[list[Tensor], Tensor]:
        """Each piece under its speaker's map, and what the maps add to the log-density."""
        lengths = upload(np.array(batch.lengths), latents.device)
        maps = self.maps[batch.speakers[lengths.cumsum(0) - lengths]]
        pieces = zip(latents.split(batch.lengths), maps, strict=True)
        heard = [torch.addmm(own[:, -1], piece, own[:, :-1].T) for piece, own in pieces]
        return heard, (lengths * maps[..., :-1].slogdet().logabsdet).sum()


def _log_normal(values: Tensor) -> Tensor:
    return -((values**2).sum() + values.numel() * math.log(2 * math.pi)) / 2
