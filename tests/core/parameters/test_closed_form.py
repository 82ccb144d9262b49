import pytest
import torch
from torch import distributions as peer

from beerlike.core.distributions.dirichlet import Dirichlet
from beerlike.core.graphs.inventory import Inventory
from beerlike.core.graphs.topology import Topology
from beerlike.core.parameters.bigram import HierarchicalBigram
from beerlike.core.parameters.conjugate import ConjugateParameter
from beerlike.core.parameters.mixture import conjugate_mixtures
from beerlike.core.parameters.parameter import total_kl
from beerlike.core.parameters.stick_breaking import StickBreaking
from beerlike.core.parameters.transitions import Transitions


def double(*values):
    return torch.tensor(values, dtype=torch.float64)


def test_a_natural_gradient_step_goes_part_of_the_way():
    parameter = ConjugateParameter(Dirichlet(double(1, 1)))
    parameter.update(double(4, 0), rate=0.5)
    assert parameter.posterior.natural.tolist() == [3, 1]
    parameter.update(double(4, 2))
    assert parameter.posterior.natural.tolist() == [5, 3]
    assert parameter.prior.natural.tolist() == [1, 1]


def test_parameters_move_and_load_like_any_module():
    torch.manual_seed(0)
    first, second = (
        conjugate_mixtures(torch.randn(2, 3, 4), torch.zeros(4), torch.ones(4)) for _ in range(2)
    )
    assert not torch.equal(first.expectation(), second.expectation())
    second.load_state_dict(first.state_dict())
    assert torch.equal(first.expectation(), second.expectation())
    assert first.to(torch.float32).expectation().dtype == torch.float32
    assert first.to("meta").expectation().is_meta


def test_stick_breaking_starts_even():
    torch.testing.assert_close(StickBreaking(5).mean(), double(*[0.2] * 5))


def test_stick_breaking_expectation_and_kl_agree_with_monte_carlo():
    torch.manual_seed(0)
    weights = StickBreaking(4)
    weights.order = torch.tensor([1, 3, 0, 2])
    weights.update(double(2, 9, 0, 5))
    draws = (200_000,)
    sticks, gamma = peer.Beta(*weights.sticks.posterior.natural.T), weights.concentration
    concentration = peer.Gamma(*gamma.posterior.natural)
    taken, drawn = sticks.sample(draws), concentration.sample(draws)

    left = torch.cat([torch.ones(*draws, 1), (1 - taken).cumprod(1)], 1)
    log_weights = (left * torch.cat([taken, torch.ones(*draws, 1)], 1)).log().mean(0)
    torch.testing.assert_close(weights.expectation()[weights.order], log_weights, atol=0.02, rtol=0)

    posterior = sticks.log_prob(taken).sum(1) + concentration.log_prob(drawn)
    prior = peer.Beta(1.0, drawn[:, None]).log_prob(taken).sum(1)
    prior += peer.Gamma(*double(1, 1 / 4)).log_prob(drawn)
    assert float(total_kl(weights)) == pytest.approx(float((posterior - prior).mean()), abs=0.02)


def test_sticks_are_sorted_when_that_raises_the_bound():
    weights = StickBreaking(12)
    weights.update(double(*[0] * 8, 300, 900, 100, 0))
    assert weights.order[:3].tolist() == [9, 8, 10]


@pytest.mark.parametrize("seed", range(20))
def test_a_stick_update_never_lowers_the_bound(seed):
    torch.manual_seed(seed)
    weights = StickBreaking(6)
    for _ in range(6):
        counts = 30 * torch.rand(6, dtype=torch.float64) ** 4
        before = counts @ weights.expectation() - total_kl(weights)
        weights.update(counts)
        assert counts @ weights.expectation() - total_kl(weights) >= before - 1e-9


def test_the_bigram_starts_as_the_unigram_and_learns_pairs():
    bigram = HierarchicalBigram(StickBreaking(3), concentration=5, delayed=True)
    bigram.update(double(600, 300, 100))
    unigram = bigram.expectation()
    bigram.start()
    torch.testing.assert_close(bigram.expectation(), unigram.expand(3, 3), atol=0.05, rtol=0)

    bigram.update(double([0, 900, 100], [1000, 0, 0], [0, 0, 0]))
    rows = bigram.rows.posterior.mean()
    torch.testing.assert_close(rows[:2], double([0, 0.9, 0.1], [1, 0, 0]), atol=0.01, rtol=0)
    torch.testing.assert_close(rows[2], bigram.base.mean())


def test_learnt_transitions_follow_the_counts_of_their_own_state():
    inventory = Inventory("ab", [Topology(states=1), Topology(states=4, shape="connected")])
    probabilities, origins = map(torch.from_numpy, (inventory.probabilities, inventory.origins))
    transitions = Transitions(probabilities, origins)
    counts = 1e6 * torch.arange(1.0, len(origins) + 1).double()
    for parameter, share in transitions.credit(counts).items():
        parameter.update(share)
    expected = counts / torch.bincount(origins, counts)[origins]
    torch.testing.assert_close(transitions.expectation().exp(), expected, atol=1e-4, rtol=0)
