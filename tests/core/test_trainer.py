"""Training on frames drawn from a known phone loop."""

import itertools

import numpy as np
import pytest
import torch
from sklearn.metrics import normalized_mutual_info_score

from beerlike.core.blueprint import Blueprint, LoopSettings
from beerlike.core.graphs.alignment import alignment_graph
from beerlike.core.graphs.topology import Topology
from beerlike.core.parameters.parameter import total_kl
from beerlike.core.trainer import Trainer, TrainingSettings
from beerlike.features.feature_set import FeatureSet
from beerlike.units.start.units import Sample, clustered_units, silence_units

UNITS, DIM = 5, 6


@pytest.fixture(scope="module")
def drawn():
    """Features, and each frame's true unit. Unit u is usually followed by u + 1."""
    rng = np.random.default_rng(0)
    means = 1.5 * rng.standard_normal((UNITS, 1, DIM)) + rng.standard_normal((UNITS, 3, DIM))
    matrices, labels = {}, []
    for utterance in range(60):
        steps = np.where(rng.random(12) < 0.8, 1, rng.integers(2, UNITS, 12))
        states = np.ravel(3 * ((utterance + steps.cumsum()) % UNITS)[:, None] + np.arange(3))
        states = np.repeat(states, rng.geometric(0.25, len(states)))
        noise = 0.6 * rng.standard_normal((len(states), DIM))
        matrices[f"u{utterance}"] = (means.reshape(-1, DIM)[states] + noise).astype(np.float32)
        labels.append(states // 3)
    return FeatureSet.from_arrays(matrices), np.concatenate(labels)


def trainer(features, seed=0, loop=None, **training):
    rng = np.random.default_rng(seed)
    sample = Sample.draw(features, rng)
    settings = LoopSettings(speech=Topology(gaussians=2), **(loop or {}))
    blueprint = Blueprint(loop=settings, dim=DIM, units={"": tuple("abcdefghijkl")})
    model = blueprint.assemble(
        clustered_units(sample, 12, settings.speech, rng),
        silence_units([sample], settings.silence, rng),
    )
    return Trainer(model, features, seed=seed, **training)


def frame_units(loop, features):
    tokens = itertools.chain.from_iterable(loop.best_tokens(features))
    return [token.unit for token in tokens for _ in range(token.start, token.end)]


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("batch_frames", [None, 2000])
def test_training_finds_the_units(drawn, seed, batch_frames):
    features, truth = drawn
    run = trainer(features, seed, epochs=30, batch_frames=batch_frames)
    run.run()
    assert normalized_mutual_info_score(truth, frame_units(run.loop, features)) > 0.85


@pytest.mark.parametrize(
    "loop", [{}, {"acoustic_scale": 0.4}, {"acoustic_scale": 2.0, "learn_durations": True}]
)
def test_the_bound_never_falls_under_exact_batch_updates(drawn, loop):
    history = trainer(drawn[0], loop=loop, epochs=40, tolerance=0).run()
    gains = np.diff([epoch.elbo_per_frame for epoch in history])
    assert gains.min() > -1e-6
    assert gains.sum() > 0.1


def test_the_statistics_are_the_gradient_of_the_reported_bound(drawn):
    """Which holds only if both steps put the acoustic scale on the same term."""
    features = drawn[0][:5]
    run = trainer(features, loop={"acoustic_scale": 0.5})
    gaussians = run.loop.emissions.banks[0].gaussians
    statistics = run.loop.accumulate(features)
    assert statistics.frames == features.lengths.sum()
    assert run.optimiser.bound(statistics) == statistics.log_partition - total_kl(run.loop)

    torch.manual_seed(0)
    step, start = 0.1 * torch.randn_like(gaussians.natural_posterior), gaussians.natural_posterior
    ends = []
    for sign in (1, -1):
        gaussians.natural_posterior = start + sign * step
        linear = float((statistics.counts[gaussians] * gaussians.expectation()).sum())
        ends.append(np.array([run.loop.accumulate(features).log_partition, linear]))
    measured, predicted = ends[0] - ends[1]
    assert measured == pytest.approx(predicted, rel=0.02)


def test_statistics_add(drawn):
    features = drawn[0]
    loop = trainer(features).loop
    whole, parts = loop.accumulate(features), loop.accumulate(features[:9])
    parts += loop.accumulate(features[9:])
    assert parts.log_partition == pytest.approx(whole.log_partition)
    for parameter, counts in whole.counts.items():
        torch.testing.assert_close(parts.counts[parameter], counts, rtol=1e-4, atol=1e-3)


def test_the_bound_is_over_exactly_the_frames_that_a_path_fits(drawn):
    features = [*drawn[0], drawn[0][0][:2]]
    statistics = trainer(drawn[0]).loop.accumulate(features, tolerance=0.5)
    assert statistics.frames == drawn[0].lengths.sum()
    assert np.isfinite(statistics.log_partition)


def test_a_bigram_raises_the_bound_where_order_matters(drawn):
    bounds = [
        trainer(drawn[0], loop={"phonotactics": kind}, epochs=20, bigram_from=12).run()[-1].elbo
        for kind in ("unigram", "bigram")
    ]
    assert bounds[1] > bounds[0] + 100


def test_it_stops_at_the_stated_gain_or_runs_exactly_as_told(drawn):
    gains = np.diff([epoch.elbo_per_frame for epoch in trainer(drawn[0], min_gain=0.02).run()])
    assert gains[-1] < 0.02 <= gains[:-1].min()
    assert len(trainer(drawn[0], min_gain=0, max_epochs=4).run()) == 4
    assert len(trainer(drawn[0], min_gain=10, epochs=5).run()) == 5
    assert trainer(drawn[0], epochs=0).run() == []


def test_transcribed_and_free_pieces_train_together(drawn):
    features = drawn[0][:6]
    loop = trainer(features).loop
    graphs = [None if at % 2 else alignment_graph(loop.inventory, [[[at, 1]]]) for at in range(6)]
    mixed = Trainer(loop, features, TrainingSettings(tolerance=0), graphs=graphs)
    found = mixed.accumulate(np.arange(6))
    alone = [
        loop.accumulate([frames], graph) for frames, graph in zip(features, graphs, strict=True)
    ]
    expected = sum(alone[1:], alone[0])
    assert found.frames == features.lengths.sum()
    assert found.log_partition == pytest.approx(expected.log_partition, rel=1e-6)
    assert found.log_partition < loop.accumulate(features).log_partition - 100
    for parameter, counts in expected.counts.items():
        torch.testing.assert_close(found.counts[parameter], counts, rtol=1e-4, atol=1e-3)


def test_epochs_on_samples_take_new_pieces_and_find_the_units(drawn):
    features, truth = drawn
    run = trainer(features, epochs=30, epoch_frames=4000)
    assert all(4000 <= epoch.frames < 4000 + features.lengths.max() for epoch in run.run())
    assert set(run.places(1)) != set(run.places(2))
    assert normalized_mutual_info_score(truth, frame_units(run.loop, features)) > 0.85


def test_a_sample_larger_than_the_corpus_changes_nothing(drawn):
    runs = [trainer(drawn[0], epochs=2, epoch_frames=frames).run() for frames in (None, 10**6)]
    assert [epoch.elbo for epoch in runs[0]] == [epoch.elbo for epoch in runs[1]]
