"""What a user of PyTorch does with a phone loop: parts of their own, freezing, padding."""

import copy
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import torch
from torch import nn
from torch.nn.utils.rnn import pack_sequence, pad_sequence

from beerlike import BeerlikeError, parts
from beerlike.core.parameters.parameter import total_kl

UNITS, STATES, DIM = 4, 2, 3
PDFS = UNITS * STATES


def bank(seed=0, components=2, variance=None):
    means = 2 * torch.randn(UNITS, STATES, components, DIM, generator=torch.manual_seed(seed))
    variance = torch.ones(DIM) if variance is None else variance
    return parts.conjugate_mixtures(means, torch.zeros(DIM), variance)


def loop_of(emissions=None, phonotactics=None, **options):
    inventory = parts.Inventory("abcd", [parts.Topology(states=STATES)] * UNITS)
    emissions = parts.MixtureEmissions(bank()) if emissions is None else emissions
    return parts.PhoneLoop(inventory, emissions, phonotactics or parts.StickBreaking(4), **options)


@pytest.fixture(scope="module")
def speech():
    truth = loop_of(parts.MixtureEmissions(bank(1)))
    return [truth.sample(60 + 7 * seed, seed=seed).frames for seed in range(12)]


def bounds(loop, speech, epochs=4, **keys):
    history = parts.Trainer(loop, speech, epochs=epochs, tolerance=0, **keys).run()
    return np.array([epoch.elbo_per_frame for epoch in history])


def changed(module, before):
    return any(not torch.equal(before[key], each) for key, each in module.state_dict().items())


class Wrapped(nn.Module):
    """The same Gaussians, where the fused kernels cannot see them."""

    def __init__(self, inner):
        super().__init__()
        self.inner = inner

    def forward(self, frames):
        return self.inner(frames)


class Counts(parts.Parameter):
    """A Dirichlet over the units, which inherits from neither ClosedForm nor Latent."""

    def __init__(self):
        super().__init__()
        self.register_buffer("alpha", torch.ones(UNITS, dtype=torch.float64))

    def expectation(self):
        return self.alpha.digamma() - self.alpha.sum().digamma()

    def update(self, statistics, rate=1.0):
        self.alpha.lerp_(1 + statistics, rate)

    def kl(self):
        both = map(torch.distributions.Dirichlet, (self.alpha, torch.ones_like(self.alpha)))
        return torch.distributions.kl_divergence(*both)


class Holder(parts.Parameter):
    """It is made of a conjugate parameter, and says nothing of how that learns."""

    def __init__(self):
        super().__init__()
        self.inner = flat_dirichlet()

    def expectation(self):
        return self.inner.expectation().flip(0)

    def kl(self):
        return self.inner.kl()


class Means(nn.Module):
    """A plain module that gives log-likelihoods and takes posteriors."""

    def __init__(self):
        super().__init__()
        self.register_buffer("means", torch.randn(PDFS, DIM, generator=torch.manual_seed(0)))

    def forward(self, frames):
        return -torch.cdist(frames, self.means).square() / 2

    def accumulate(self, frames, posteriors):
        return posteriors.T @ nn.functional.pad(frames, (0, 1), value=1.0)

    def update(self, sums, rate=1.0):
        self.means.lerp_((sums[:, :-1] / sums[:, -1:]).float(), rate)


class Learnt(nn.Module):
    def __init__(self):
        super().__init__()
        self.means = nn.Parameter(torch.randn(PDFS, DIM, generator=torch.manual_seed(0)))
        self.dropout = nn.Dropout(0.01)

    def forward(self, frames):
        return -(self.dropout(frames)[:, None] - self.means).square().sum(2) / 2


def flat_dirichlet():
    return parts.ConjugateParameter(parts.Dirichlet(torch.ones(UNITS, dtype=torch.float64)))


@pytest.mark.parametrize("wrap", [lambda same: same, Wrapped])
def test_every_way_of_holding_a_batch_gives_the_same(speech, wrap):
    loop, lengths = loop_of(wrap(parts.MixtureEmissions(bank()))), list(map(len, speech))
    expected, tokens = loop.accumulate(speech), list(loop.best_tokens(speech))
    assert sum(map(loop.accumulate, speech)).frames == expected.frames
    padded = pad_sequence(speech, batch_first=True, padding_value=np.nan).requires_grad_()
    for batch, given in (
        (padded, torch.tensor(lengths)),
        (padded.detach().numpy(), lengths),
        (torch.cat(speech), np.array(lengths)),
        (pack_sequence(speech, enforce_sorted=False), None),
    ):
        found = loop.accumulate(batch, lengths=given)
        assert (found.log_partition, found.frames) == (expected.log_partition, sum(lengths))
        assert all(torch.equal(found.counts[key], each) for key, each in expected.counts.items())
        assert list(loop.best_tokens(batch, lengths=given)) == tokens
        assert loop(batch, lengths=given).sum().item() == pytest.approx(expected.log_partition)
    with pytest.raises(ValueError, match="a length of"):
        loop.accumulate(padded, lengths=[1000] * len(speech))
    with pytest.raises(ValueError, match="whole numbers"):
        loop.accumulate(padded, lengths=np.array(lengths) / max(lengths))
    with pytest.raises(TypeError, match="lengths="):
        loop.accumulate(padded, lengths)
    scores = pad_sequence(list(map(loop.emissions, speech)), batch_first=True, padding_value=np.nan)
    totals = parts.log_partition(loop.weighted(loop.loop_graph()), scores, lengths)
    assert totals.sum().item() == pytest.approx(expected.log_partition)


def test_any_module_trains_and_decodes_as_the_fused_kernels_do(speech):
    fused, plain = (
        loop_of(wrap(parts.MixtureEmissions(bank())), acoustic_scale=0.7)
        for wrap in (lambda same: same, Wrapped)
    )
    assert fused.is_diagonal and not plain.is_diagonal
    np.testing.assert_allclose(bounds(plain, speech), bounds(fused, speech), rtol=1e-5)
    for one, other in zip(fused.decode(speech), plain.decode(speech), strict=True):
        assert one.tokens == other.tokens
        np.testing.assert_allclose(one.confidences, other.confidences, atol=1e-3)
    grams = [np.concatenate(list(loop.posteriorgrams(speech))) for loop in (fused, plain)]
    np.testing.assert_allclose(*grams, atol=1e-3)


@pytest.mark.parametrize("weighted", [True, False])
def test_full_covariances_are_recovered_from_samples(weighted):
    covariance = 0.2 * (torch.eye(DIM) + 3)
    frames, _ = loop_of(parts.MixtureEmissions(bank(0, 1, covariance))).sample(8000, seed=0)
    start = bank(0, 1, torch.eye(DIM))
    loop = loop_of(parts.MixtureEmissions(start if weighted else start.gaussians))
    assert np.diff(bounds(loop, frames.view(20, -1, DIM), 8)).min() > -1e-6
    _, _, degrees, scatter = start.gaussians.posterior.standard()
    found = (scatter / degrees[..., None, None]).mean((0, 1, 2)).float()
    torch.testing.assert_close(found, covariance, atol=0.06, rtol=0)
    assert "NormalWishart" in repr(loop)


def test_a_family_needs_only_its_normaliser_and_statistics():
    class PoissonGamma(parts.ExponentialFamily):
        def log_normaliser(self):
            shape, rate = self.natural.chunk(2, -1)
            return (shape.lgamma() - shape * rate.log()).sum(-1)

        @staticmethod
        def statistics(frames):
            return torch.cat([frames, torch.ones_like(frames)], 1)

    rates = 1 + 20 * torch.rand(PDFS, DIM, generator=torch.manual_seed(0), dtype=torch.float64)
    frames = torch.poisson(rates.repeat_interleave(5, 0).repeat(50, 1))
    ones = torch.ones_like(rates)
    prior, start = (
        PoissonGamma(torch.cat(each, 1)) for each in ([ones, ones], [4 * rates, 5 * ones])
    )
    parameter = parts.ConjugateParameter(prior, start)
    loop = loop_of(parts.MixtureEmissions(parameter))
    assert np.diff(bounds(loop, frames.view(10, -1, DIM))).min() > -1e-6
    assert loop.emissions.dim == DIM
    torch.testing.assert_close(parameter()[:, :DIM].exp(), rates, rtol=0.15, atol=0)


@pytest.mark.parametrize("kind", [Counts, Holder])
def test_a_parameter_of_ones_own_gives_the_bound_of_ours(speech, kind):
    expected = bounds(loop_of(phonotactics=flat_dirichlet()), speech)
    np.testing.assert_allclose(bounds(loop_of(phonotactics=kind()), speech), expected, rtol=1e-7)


def test_a_module_with_its_own_update_or_only_weights_trains(speech):
    gains = np.diff(bounds(loop_of(Means()), speech))
    assert gains.min() > 0 and gains.sum() > 0.5
    by_gradient = bounds(loop_of(Learnt()), speech, 12, learning_rate=0.1)
    assert by_gradient[-1] > by_gradient[0] + 0.5


class Inner(parts.Emissions):
    """It reaches past a bank, to the parameters that the bank is made of."""

    def __init__(self):
        super().__init__()
        self.bank = bank()

    def forward(self, frames):
        scores = self.bank.gaussians() @ parts.NormalGamma.statistics(frames).T
        return (scores + self.bank.weights()[..., None]).logsumexp(2).flatten(0, 1).T


class Networked(parts.Emissions):
    """It calls the network of a `NetworkParameter`, and never that one's expectation."""

    def __init__(self):
        super().__init__()
        self.own = parts.NetworkParameter(Learnt())

    def forward(self, frames):
        return self.own.networks[0](frames)


def test_a_parameter_learns_at_whatever_depth_it_is_used(speech):
    np.testing.assert_allclose(bounds(loop_of(Inner()), speech), bounds(loop_of(), speech), 1e-5)
    assert (
        bounds(loop_of(Networked()), speech).tolist() == bounds(loop_of(Learnt()), speech).tolist()
    )


@pytest.mark.parametrize("spare", [flat_dirichlet, bank, Means])
def test_a_part_that_would_never_learn_is_named(speech, spare):
    emissions = Inner()
    emissions.spare = spare()
    loop = loop_of(emissions)
    with pytest.raises(ValueError, match="gets no statistics"):
        loop.accumulate(speech)
    emissions.spare.requires_grad_(False)
    assert loop.accumulate(speech).frames


def test_threads_may_share_a_loop(speech):
    loop = loop_of(Inner())
    expected = sum(map(loop.accumulate, speech))
    with ThreadPoolExecutor(4) as pool:
        found = sum(pool.map(loop.accumulate, speech))
    assert all(torch.equal(found.counts[key], each) for key, each in expected.counts.items())


def test_an_optimiser_moves_only_the_model_that_it_was_given(speech):
    loop = loop_of()
    before = {
        part: copy.deepcopy(part.state_dict()) for part in (loop.emissions, loop.phonotactics)
    }
    with pytest.raises(ValueError, match="another model's"):
        parts.VariationalBayes(copy.deepcopy(loop)).step(loop.accumulate(speech))
    parts.VariationalBayes(loop.emissions).step(loop.accumulate(speech))
    assert [changed(*each) for each in before.items()] == [True, False]


@pytest.mark.parametrize("mode", [torch.inference_mode, lambda: torch.autocast("cpu")])
def test_the_callers_modes_change_no_training(speech, mode):
    for make in (Learnt, lambda: parts.MixtureEmissions(subspace_units())):
        expected, loop = bounds(loop_of(make()), speech, 2, adam_steps=2), loop_of(make())
        with mode():
            assert bounds(loop, speech, 2, adam_steps=2).tolist() == expected.tolist()


@pytest.mark.parametrize(
    "name", ["emissions", "emissions.bank0.gaussians", "phonotactics", "phonotactics.base.sticks"]
)
def test_frozen_parts_stay_until_they_are_unfrozen(speech, name):
    loop = loop_of(phonotactics=parts.HierarchicalBigram(parts.StickBreaking(UNITS)))
    optimiser, part = parts.VariationalBayes(loop), loop.get_submodule(name)
    before, everything = copy.deepcopy(part.state_dict()), copy.deepcopy(loop.state_dict())
    before.pop("natural_prior", None)
    nn.ModuleList([part]).requires_grad_(False)
    optimiser.step(loop.accumulate(speech))
    assert all(torch.equal(each, part.state_dict()[key]) for key, each in before.items())
    assert changed(loop, everything) and "frozen" in repr(loop) and total_kl(part) == 0
    before = copy.deepcopy(part.state_dict())
    part.requires_grad_(True)
    optimiser.step(loop.accumulate(speech))
    assert changed(part, before)


@pytest.mark.parametrize("own", [{"emissions": Means()}, {"phonotactics": Counts()}])
def test_parts_of_ones_own_freeze_too(speech, own):
    loop = loop_of(**own).requires_grad_(False)
    before = copy.deepcopy(loop.state_dict())
    assert len(set(bounds(loop, speech))) == 1 and not changed(loop, before)
    copy.deepcopy(loop).load_state_dict(before, assign=True)


def subspace_units():
    torch.manual_seed(0)
    link = parts.MixtureLink(torch.zeros(DIM), torch.ones(DIM), (STATES, 2))
    subspace = parts.Subspace(0.3 * torch.randn(2, link.size, 3))
    return parts.SubspaceParameter(
        subspace, link, torch.randn(UNITS, 2), languages=torch.ones(1, 1)
    )


def test_a_subspace_learns_once_unfrozen_and_has_no_kl_before(speech):
    units = subspace_units()
    loop, before = (
        loop_of(parts.MixtureEmissions(units)),
        copy.deepcopy(units.subspace.state_dict()),
    )
    units.subspace.requires_grad_(False)
    optimiser, statistics = parts.VariationalBayes(loop, adam_steps=3), loop.accumulate(speech)
    learnt = (units.embeddings.kl() + units.languages.kl() + total_kl(loop.phonotactics)).item()
    assert optimiser.step(statistics) == pytest.approx(statistics.log_partition - learnt)
    assert not changed(units.subspace, before)
    units.subspace.requires_grad_(True)
    optimiser.step(loop.accumulate(speech))
    assert changed(units.subspace, before)
    basis, bias = units.basis()
    torch.testing.assert_close(units.embeddings.mean @ basis.T + bias, units.moments()[0])


@pytest.mark.parametrize("way", ["attribute", "item", "list", "all"])
def test_a_new_bank_takes_the_place_of_the_old(speech, way):
    loop = loop_of()
    trainer = parts.Trainer(loop, speech, epochs=3, tolerance=0, adam_steps=3)
    loop.accumulate(speech)
    if way == "attribute":
        loop.emissions.bank0 = subspace_units()
    elif way == "item":
        loop.emissions.banks[0] = subspace_units()
    elif way == "list":
        loop.emissions.banks.append(subspace_units())
        del loop.emissions.banks[0]
    else:
        loop.emissions.banks = nn.ModuleList([subspace_units()])
    expected = bounds(loop_of(parts.MixtureEmissions(subspace_units())), speech, 3, adam_steps=3)
    assert [epoch.elbo_per_frame for epoch in trainer.run()] == expected.tolist()


def test_a_run_goes_on_from_its_folder_and_refuses_that_of_another(speech, tmp_path):
    expected = bounds(loop_of(Learnt()), speech)
    next(parts.Trainer(loop_of(Learnt()), speech, epochs=4).epochs(tmp_path))
    history = parts.Trainer(loop_of(Learnt()), speech, epochs=4).run(tmp_path)
    assert [epoch.elbo_per_frame for epoch in history] == expected.tolist()
    with pytest.raises(BeerlikeError, match="another model, or of other features"):
        parts.Trainer(loop_of(Learnt()), speech[1:]).run(tmp_path)
    with pytest.raises(BeerlikeError, match="another model, or of other features"):
        parts.Trainer(loop_of(Learnt(), acoustic_scale=0.5), speech).run(tmp_path)


def test_samples_follow_the_model():
    shares = torch.tensor([0.4, 0.3, 0.2, 0.1])
    loop = loop_of(parts.MixtureEmissions(bank(0, 1)), parts.Fixed(shares.log()))
    frames, labels = loop.sample(40_000, seed=1)
    assert frames.shape == (40_000, DIM) and torch.equal(loop.sample(40_000, seed=1)[0], frames)
    torch.testing.assert_close(labels.bincount() / len(labels), shares, atol=0.03, rtol=0)
    means = loop.emissions.bank0.gaussians.posterior.standard()[0].mean((1, 2)).float()
    found = torch.stack([frames[labels == unit].mean(0) for unit in range(UNITS)])
    torch.testing.assert_close(found, means, atol=0.15, rtol=0)
    assert loop.bound(frames[:2000]) > loop_of().bound(frames[:2000])


def test_emissions_that_do_not_fit_the_units_are_refused(speech):
    for emissions in (nn.Linear(DIM, PDFS + 1), parts.MixtureEmissions(bank(), bank())):
        with pytest.raises(ValueError, match="states"):
            loop_of(emissions).accumulate(speech)


def test_the_compiler_takes_the_log_partition_whole(speech):
    loop = loop_of()
    graph, lengths = loop.weighted(loop.loop_graph()), [60, 67]
    graph.log_weights.requires_grad_()
    network, frames = nn.Linear(DIM, PDFS), torch.cat(speech[:2])

    def loss(frames):
        return parts.log_partition(graph, network(frames).log_softmax(1), lengths).square().sum()

    results = []
    for function in (loss, torch.compile(loss, backend="aot_eager", fullgraph=True)):
        value = function(frames)
        results.append([value, *torch.autograd.grad(value, [network.weight, graph.log_weights])])
    torch.testing.assert_close(*results)
    torch.testing.assert_close(torch.compile(loop, backend="eager")(speech[:2]), loop(speech[:2]))
