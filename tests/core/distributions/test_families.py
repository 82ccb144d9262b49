import numpy as np
import pytest
import scipy.stats
import torch
from torch import distributions as peer

from beerlike.core.distributions.dirichlet import Beta, Dirichlet
from beerlike.core.distributions.gamma import Gamma
from beerlike.core.distributions.normal_gamma import NormalGamma
from beerlike.core.distributions.normal_wishart import NormalWishart

DIM = 3


def positive(*shape):
    return 0.5 + 3 * torch.rand(shape, dtype=torch.float64)


def normal_gamma():
    return NormalGamma.from_standard(positive(DIM) - 2, positive(), 1 + positive(), positive(DIM))


def normal_wishart():
    factor = positive(DIM, 2 * DIM) - 2
    return NormalWishart.from_standard(
        positive(DIM) - 2, positive(), DIM + 2 + positive(), factor @ factor.T
    )


FAMILIES = {
    "dirichlet": lambda: Dirichlet(positive(2, 4)),
    "beta": lambda: Beta.from_standard(positive(3), positive(3)),
    "gamma": lambda: Gamma.from_standard(positive(3), positive(3)),
    "normal-gamma": normal_gamma,
    "normal-wishart": normal_wishart,
}


@pytest.fixture(autouse=True, params=range(3))
def seed(request):
    torch.manual_seed(request.param)


@pytest.mark.parametrize("name", FAMILIES)
def test_expected_statistics_are_the_gradient_of_the_log_normaliser(name):
    family = FAMILIES[name]()
    natural = family.natural.clone().requires_grad_()
    (gradient,) = torch.autograd.grad(type(family)(natural).log_normaliser().sum(), natural)
    torch.testing.assert_close(family.expected_statistics(), gradient)


@pytest.mark.parametrize(
    ("name", "as_peer"),
    [
        ("dirichlet", lambda family: peer.Dirichlet(family.natural)),
        ("beta", lambda family: peer.Beta(*family.natural.T)),
        ("gamma", lambda family: peer.Gamma(*family.natural.T)),
    ],
)
def test_kl_agrees_with_torch(name, as_peer):
    first, second = FAMILIES[name](), FAMILIES[name]()
    torch.testing.assert_close(first.kl(second), peer.kl_divergence(*map(as_peer, (first, second))))


def test_normal_gamma_kl_agrees_with_monte_carlo():
    first, second = normal_gamma(), normal_gamma()
    mean, count, shape, rate = first.standard()
    precision = peer.Gamma(shape, rate).sample((100_000,))
    location = peer.Normal(mean, (count * precision).rsqrt()).sample()

    def log_density(family):
        mean, count, shape, rate = family.standard()
        given = peer.Normal(mean, (count * precision).rsqrt()).log_prob(location)
        return (peer.Gamma(shape, rate).log_prob(precision) + given).sum(1)

    ratios = log_density(first) - log_density(second)
    assert abs(first.kl(second) - ratios.mean()) < 4 * ratios.std() / len(ratios) ** 0.5


def test_normal_wishart_kl_agrees_with_monte_carlo():
    first, second = normal_wishart(), normal_wishart()

    def wishart(family):
        _, _, degrees, scatter = family.standard()
        return scipy.stats.wishart(float(degrees), np.linalg.inv(scatter.numpy()))

    drawn = wishart(first).rvs(4000, random_state=0)

    def normal(family):
        mean, count, _, _ = family.standard()
        return peer.MultivariateNormal(mean, precision_matrix=count * torch.from_numpy(drawn))

    ratios = peer.kl_divergence(normal(first), normal(second)).numpy()
    ratios += wishart(first).logpdf(drawn.T) - wishart(second).logpdf(drawn.T)
    assert abs(float(first.kl(second)) - ratios.mean()) < 4 * ratios.std() / len(ratios) ** 0.5


def test_normalisers_give_the_student_t_predictive():
    point, ones = positive(DIM), torch.ones(2)

    family = normal_gamma()
    mean, count, shape, rate = family.standard()
    after = NormalGamma(family.natural + torch.cat([point, point**2, ones]))
    student = peer.StudentT(2 * shape, mean, (rate * (count + 1) / (shape * count)).sqrt())
    torch.testing.assert_close(
        after.log_normaliser() - family.log_normaliser(), student.log_prob(point).sum()
    )

    family = normal_wishart()
    mean, count, degrees, scatter = family.standard()
    after = NormalWishart(family.natural + torch.cat([point, point.outer(point).flatten(), ones]))
    freedom = degrees - DIM + 1
    student = scipy.stats.multivariate_t(
        mean, scatter * (count + 1) / (count * freedom), float(freedom)
    )
    predictive = float(after.log_normaliser() - family.log_normaliser())
    assert predictive == pytest.approx(student.logpdf(point.numpy()))
