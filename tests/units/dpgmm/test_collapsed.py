"""The exact sampler, and each of its moves alone, against the enumerated posterior."""

from collections import Counter

import numpy as np
import pytest
import torch
from sklearn.metrics import adjusted_rand_score

from beerlike.units.dpgmm import collapsed
from beerlike.units.dpgmm.collapsed import CollapsedSampler
from tests.units.dpgmm.partitions import canonical, distance, drawn, partitions

LINE = np.array([[-2.0], [-1.6], [0.1], [1.5], [2.2]])
PLANE = np.array([[-2.0, 0.3], [-1.6, -0.4], [1.5, 1.0], [2.2, -0.8]])
SPACE = np.array([[1, 2, 0], [1.2, 2.1, 0.4], [-3, 0, 1], [0, 5, -1], [-2.5, 0.2, 2]])


@pytest.mark.parametrize(
    ("move", "points", "concentration", "steps"),
    [
        (CollapsedSampler.sweep, LINE, 1.0, 8000),
        (CollapsedSampler.sweep, SPACE, 0.3, 6000),
        (CollapsedSampler.reassign, PLANE, 3.0, 3000),
        (CollapsedSampler.split_or_merge, PLANE, 0.5, 10_000),
    ],
)
def test_partitions_follow_the_exact_posterior(move, points, concentration, steps, monkeypatch):
    monkeypatch.setattr(collapsed, "SPARE_CLUSTERS", 1)  # So that passes run out of room.
    sampler = CollapsedSampler(torch.tensor(points), concentration=concentration)
    seen = Counter()
    for _ in range(steps):
        move(sampler)
        seen[canonical(sampler.labels)] += 1
    assert distance(seen, points, partitions(len(points)), concentration) < 0.05


def test_the_true_clusters_are_found():
    frames, labels = drawn(0, 12, 10, 3600)
    sampler = CollapsedSampler(frames)
    for _ in range(10):
        sampler.sweep()
    # The posterior itself gives a stray point a cluster of its own now and then.
    assert (np.bincount(sampler.labels) > 3).sum() == 12
    assert adjusted_rand_score(labels, sampler.mixture().labels(frames)) > 0.99


def test_one_seed_gives_one_chain_even_on_identical_frames_and_a_constant_feature():
    frames = torch.cat([drawn(0, 3, 4, 200)[0], torch.full((200, 4), 1000.0)])
    frames[:, 0] = 5
    chains = [CollapsedSampler(frames, seed=3) for _ in range(2)]
    for sampler in chains * 5:
        sampler.sweep()
    assert np.array_equal(chains[0].labels, chains[1].labels)
    assert chains[0].mixture().posteriors(frames).isfinite().all()
