import pytest
import torch
from torch import distributions as peer

from beerlike.core.distributions.dirichlet import Dirichlet
from beerlike.core.emissions import MixtureEmissions
from beerlike.core.optimiser import VariationalBayes
from beerlike.core.parameters.conjugate import ConjugateParameter
from beerlike.core.parameters.gaussian import GaussianLatent
from beerlike.core.parameters.links import GaussianLink, MixtureLink
from beerlike.core.parameters.mixture import MixtureParameter
from beerlike.core.parameters.parameter import total_kl
from beerlike.core.parameters.subspace import Subspace, SubspaceParameter
from beerlike.core.statistics import Statistics

CENTRE, SPREAD = torch.tensor([1.0, -2.0]), torch.tensor([0.5, 3.0])


@pytest.fixture(autouse=True)
def seed():
    torch.manual_seed(0)


def hmm_units(language_dim, variance=0.01):
    link = MixtureLink(CENTRE, SPREAD, (2, 3))
    units = SubspaceParameter(
        Subspace(0.3 * torch.randn(1 + language_dim, link.size, 4)),
        link,
        torch.randn(3, 3),
        languages=torch.randn(2, language_dim),
        units_per_language=(2, 1),
    )
    for latent in (units.embeddings, units.languages, units.subspace.bases):
        latent.log_variance.data = (variance * (0.5 + torch.rand_like(latent.location))).log()
    return units


def test_the_link_gives_the_log_density_of_a_mixture_component():
    link = MixtureLink(CENTRE, SPREAD, (3,))
    values, point = torch.randn(1, link.size), torch.randn(2)
    scores = link(values, 0 * values)[0] @ torch.cat([point, point**2, torch.ones(3)])
    means, log_precisions = values[0, :12].view(2, 3, 2)
    gaussians = peer.Normal(CENTRE + SPREAD * means, SPREAD * (-log_precisions / 2).exp())
    weights = peer.Categorical(logits=torch.cat([values[0, 12:], torch.zeros(1)]))
    torch.testing.assert_close(scores, gaussians.log_prob(point).sum(1) + weights.logits)


def test_gaussian_kl_agrees_with_torch():
    latent = GaussianLatent(torch.randn(3, 2), 0.3, unit=0.1)
    posterior = peer.Normal(latent.mean, latent.variance.sqrt())
    torch.testing.assert_close(latent.kl(), peer.kl_divergence(posterior, peer.Normal(0, 1)).sum())


@pytest.mark.parametrize("language_dim", [0, 2])
@torch.no_grad()
def test_moments_of_the_preactivations_are_exact(language_dim):
    units = hmm_units(language_dim, variance=0.5)
    bases, embeddings, languages = (
        peer.Normal(latent.mean, latent.variance.sqrt()).sample((20_000,))
        for latent in (units.subspace.bases, units.embeddings, units.languages)
    )
    matrices = bases[:, :1] + torch.einsum("nlk,nkpq->nlpq", languages, bases[:, 1:])
    matrices = matrices[:, [0, 0, 1]]
    drawn = torch.einsum("nupq,nuq->nup", matrices[..., :-1], embeddings) + matrices[..., -1]
    mean, variance = units.moments()
    assert ((drawn.mean(0) - mean) / variance.sqrt()).abs().max() < 0.04
    torch.testing.assert_close(drawn.var(0), variance, rtol=0.08, atol=0)


@pytest.mark.parametrize("language_dim", [0, 2])
@torch.no_grad()
def test_some_languages_have_the_moments_that_they_have_among_all(language_dim):
    units = hmm_units(language_dim)
    units.languages.log_variance.fill_(-50)
    some = units.moments_given([1, 0, 1], units.languages.mean[[1, 0, 1]])
    torch.testing.assert_close(some, tuple(each[[2, 0, 1, 2]] for each in units.moments()))


@pytest.mark.parametrize("language_dim", [0, 2])
@torch.no_grad()
def test_the_closed_form_stays_near_the_sampled_estimator(language_dim):
    """The tolerance that docs/models.md states: 0.05 nats a frame at variances of 0.001."""
    units = hmm_units(language_dim, variance=1e-3)
    points = CENTRE + SPREAD * torch.randn(50, 2)
    statistics = torch.cat([points, points**2, torch.ones(50, 3)], 1).mean(0)
    closed = units.expectation() @ statistics
    units.samples = 2000
    sampled = units.expectation() @ statistics
    assert 0 < (closed - sampled).abs().mean() < 0.05


@pytest.mark.parametrize("samples", [0, 2])
def test_gradients_agree_with_finite_differences(samples):
    units = hmm_units(2).double()
    units.samples = samples
    statistics = torch.rand(3, 2, 3, 7, dtype=torch.float64)

    def bound():
        return (statistics * units.expectation()).sum() - total_kl(units)

    bound().backward()
    for value in units.parameters():
        step = 1e-6 * torch.randn_like(value)
        with torch.no_grad():
            value += step
            above = bound()
            value -= 2 * step
            below = bound()
            value += step
        assert float((value.grad * step).sum()) == pytest.approx(float(above - below) / 2, rel=1e-5)


@pytest.mark.parametrize("samples", [0, 1])
def test_a_known_subspace_is_recovered_beside_conjugate_weights(samples):
    dim, count, frames = 8, 40, 200
    basis = torch.randn(dim, 2)
    points = (torch.randn(count, 2) @ basis.T)[:, None] + 0.5 * torch.randn(count, frames, dim)
    link = GaussianLink(torch.zeros(dim), torch.ones(dim), (1,))
    subspace = Subspace(0.1 * torch.randn(1, link.size, 3))
    gaussians = SubspaceParameter(subspace, link, 0.1 * torch.randn(count, 2), samples=samples)
    weights = ConjugateParameter(Dirichlet(torch.ones(count, 1)))
    emissions = MixtureEmissions(MixtureParameter(gaussians, weights))
    sums = torch.cat([points, points**2, torch.ones(count, frames, 1)], 2).sum(1)

    optimiser = VariationalBayes(emissions, adam_steps=400, learning_rate=0.2)
    optimiser.step(Statistics(counts=emissions.credit(sums)))

    found = torch.linalg.qr(subspace.bases.mean[0, :dim, :2]).Q
    cosines = torch.linalg.svdvals(found.T @ torch.linalg.qr(basis).Q)
    assert cosines.min() > 0.995
    precisions = -2 * gaussians.expectation()[:, 0, dim : 2 * dim].detach()
    assert float(precisions.mean()) == pytest.approx(4, rel=0.1)
    assert weights.posterior.natural.unique().tolist() == [1 + frames]
