"""The mathematics of the VAE-HMM and the VQ-VAE."""

import itertools

import numpy as np
import pytest
import torch
from torch.distributions import MultivariateNormal, Normal

from beerlike import parts
from beerlike.core.trainer import TrainingSettings
from beerlike.core.transforms.affine import AffineTransform
from beerlike.features.feature_set import FeatureSet
from beerlike.units.adaptation.fmllr import FmllrSettings, SpeakerTransforms
from beerlike.units.adaptation.speakers import Speakers
from beerlike.units.autoencoders.autoencoder import Batch, Decoder
from beerlike.units.autoencoders.latent import FrameNetwork, LatentNetwork
from beerlike.units.autoencoders.training import VaeHmmTrainer
from beerlike.units.autoencoders.vae_hmm import VaeHmm
from beerlike.units.autoencoders.vqvae import Codebook, VqVae, VqVaeSettings, code_loop

DIM, LENGTHS, SCALE, NOISE = 3, [9, 14], 0.6, 0.5


@pytest.fixture
def batch():
    torch.manual_seed(0)
    speakers = torch.arange(2).repeat_interleave(torch.tensor(LENGTHS))
    return Batch(1 + 2 * torch.randn(len(speakers), DIM), LENGTHS, speakers, speakers == 0)


def networks():
    encoder = LatentNetwork(torch.ones(DIM), torch.full((DIM,), 2.0), FrameNetwork(DIM, 4, DIM))
    return encoder, Decoder(FrameNetwork(DIM, 4, DIM), speakers=2)


@pytest.fixture
def vae(batch):
    units = parts.conjugate_mixtures(torch.randn(3, 2, 2, DIM), torch.zeros(DIM), torch.ones(DIM))
    inventory = parts.Inventory("abc", [parts.Topology(states=2, gaussians=2)] * 3)
    emissions, weights = parts.MixtureEmissions(units), parts.StickBreaking(3)
    loop = parts.PhoneLoop(inventory, emissions, weights, acoustic_scale=SCALE)
    model = VaeHmm(*networks(), loop, NOISE)
    model.maps += 0.2 * torch.randn_like(model.maps)
    return model


def statistics(model, batch):
    return model.accumulate(batch, np.random.default_rng(0))


def test_the_vae_hmms_gradient_agrees_with_finite_differences(vae, batch, monkeypatch):
    """The bound comes from the fused kernels, and its gradient from autograd."""
    monkeypatch.setattr(torch.Tensor, "relu", torch.Tensor.tanh)  # A difference may span a kink.
    weights, step = list(vae.networks.parameters()), 2e-3
    slopes = statistics(vae, batch).counts[vae.networks].split([w.numel() for w in weights])
    for values, slope in zip(weights, slopes, strict=True):
        for at in (int(slope.abs().argmax()), values.numel() - 1):
            ends = []
            for change in (step, -2 * step):
                values.data.view(-1)[at] += change
                ends.append(statistics(vae, batch).log_partition)
            values.data.view(-1)[at] += step
            difference = (ends[0] - ends[1]) / (2 * step)
            assert difference == pytest.approx(slope[at].item(), rel=0.02, abs=0.02)
        assert slope.abs().max() > 0.1


@torch.no_grad()
def bound_by_densities(vae, batch):
    q = Normal(vae.encoder(batch.features), NOISE)
    draws = np.random.default_rng(0).standard_normal(q.mean.shape, np.float32)
    latents = q.mean + NOISE * torch.from_numpy(draws)
    decoded = 1 + 2 * vae.decoder(latents, batch.speakers)
    rest = Normal(decoded, 2 * NOISE).log_prob(batch.features).sum()
    heard = []
    for piece, means, affine in zip(latents.split(LENGTHS), q.mean.split(LENGTHS), vae.maps):  # noqa: B905
        linear, offset = affine[:, :-1], affine[:, -1]
        mapped = MultivariateNormal(means @ linear.T + offset, NOISE**2 * linear @ linear.T)
        heard.append(piece @ linear.T + offset)
        rest -= mapped.log_prob(heard[-1]).sum()
    return vae.loop.accumulate([each.numpy() for each in heard]).log_partition + SCALE * rest.item()


def test_its_bound_is_the_loops_and_the_decoders_less_the_encoders_density(vae, batch):
    assert statistics(vae, batch).log_partition == pytest.approx(bound_by_densities(vae, batch))


def test_one_optimiser_moves_the_networks_and_the_loop_up_that_bound(vae, batch):
    optimiser = parts.VariationalBayes(vae, adam_steps=1, learning_rate=0.02)
    before = vae.networks.expectation().clone(), vae.loop.emissions.mixtures().weights
    bounds = [optimiser.step(statistics(vae, batch), rate=0.3) for _ in range(8)]
    assert bounds == sorted(bounds)
    assert not torch.allclose(before[0], vae.networks.expectation())
    assert not torch.allclose(before[1], vae.loop.emissions.mixtures().weights)


def test_a_speaker_who_loses_a_transform_is_heard_unchanged_again(vae, batch):
    pieces = dict(zip("ab", batch.features.split(LENGTHS), strict=True))
    features = FeatureSet.from_arrays(pieces, {"a": "first", "b": "second"})
    trainer = VaeHmmTrainer(vae, features, TrainingSettings(), seed=0)
    doubling = AffineTransform(2 * np.eye(DIM, DIM + 1))
    trainer.speakers = Speakers(FmllrSettings(), "", SpeakerTransforms({"second": doubling}))
    trainer.epoch(1)
    assert vae.maps.tolist() == [np.eye(DIM, DIM + 1).tolist(), doubling.matrix.tolist()]


def sums_of(frames):
    return torch.cat([frames, frames**2, torch.ones(len(frames), 3)], 1).sum(0)


@pytest.mark.parametrize("penalty", [0, 0.5, 2, 6])
def test_the_segmentation_is_the_best_of_all_labellings(penalty):
    torch.manual_seed(1)
    clusters = torch.randn(3, 1, 2) + 0.7 * torch.randn(3, 20, 2)
    codebook = Codebook(torch.zeros(3, 2), speech=3)
    codebook.update(torch.stack([sums_of(frames) for frames in clusters]))
    codes = clusters.mean(1)
    typical = ((clusters - codes[:, None]) ** 2).sum(2).mean().item()

    utterances = 1.5 * torch.randn(12, 7, 2)
    labellings = np.array(list(itertools.product(range(3), repeat=7)))
    segments = 1 + (np.diff(labellings) != 0).sum(1)
    found = code_loop(codebook, "abc", penalty).best_tokens(list(utterances.numpy()))
    for frames, tokens in zip(utterances, found, strict=True):
        distances = torch.cdist(frames, codes).numpy() ** 2
        best = (distances[range(7), labellings].sum(1) + penalty * typical * segments).argmin()
        path = [token.unit for token in tokens for _ in range(token.start, token.end)]
        assert (path, len(tokens)) == (labellings[best].tolist(), segments[best])


def test_a_starved_code_takes_half_of_the_busiest_one_and_a_pauses_code_stays():
    codebook = Codebook(torch.tensor([[0.0], [50.0], [90.0]]), speech=2)
    busy = sums_of(torch.tensor([[-1.0], [1.0]]).repeat(2000, 1))
    codebook.update(torch.stack([busy, 0 * busy, 0 * busy]))
    assert codebook.codes.flatten().tolist() == pytest.approx([0, 0.1, 90])


def test_the_vqvaes_gradient_passes_straight_through_the_codes(batch):
    encoder, decoder = networks()
    latents = encoder(batch.features)
    codebook = Codebook(latents.detach()[[10, 15, 20, 0]], speech=3)
    found = statistics(VqVae(encoder, decoder, codebook, "abc_", VqVaeSettings(jitter=0)), batch)

    codes = codebook.codes.float()
    nearest = torch.cdist(latents, codes).argmin(1).masked_fill(batch.pauses, 3)
    chosen = codes[nearest].requires_grad_()
    fit = Normal(1 + 2 * decoder(chosen, batch.speakers), 2).log_prob(batch.features).sum()
    assert found.log_partition == pytest.approx(fit.item() - len(chosen) * np.log(4))
    assert found.counts[codebook][..., -1].flatten().tolist() == nearest.bincount().tolist()
    pull = torch.autograd.grad(fit, chosen)[0] + 0.25 * (chosen - latents).detach()
    expected = torch.autograd.grad(latents, list(encoder.parameters()), pull)
    expected = torch.cat([slope.flatten() for slope in expected])
    gradient = next(value for key, value in found.counts.items() if key is not codebook)
    assert torch.allclose(gradient[: len(expected)].float(), expected, atol=1e-4)
