"""The sampler against drawn data, and against the exact posterior of a handful of points."""

from collections import Counter

import numpy as np
import pytest
import torch
from sklearn.metrics import adjusted_rand_score
from torch.distributions import MultivariateNormal

from beerlike.units.dpgmm.full_mixture import FullMixture
from beerlike.units.dpgmm.sampler import SubclusterSampler
from tests.units.dpgmm.partitions import canonical, distance, drawn, log_joint, partitions

POINTS = np.array([[-2.0, 0.3], [-1.6, -0.4], [1.5, 1.0], [2.2, -0.8]])


def statistics_of(sampler, partition):
    points = sampler.extended[:, :-1].double()
    each = torch.cat([points, (points[:, :, None] * points[:, None]).flatten(1)], 1)
    each = torch.nn.functional.pad(each, (0, 2), value=1.0)
    return torch.nn.functional.one_hot(torch.tensor(partition)).double().T @ each


@pytest.mark.parametrize(("clusters", "dim"), [(1, 3), (4, 4), (7, 6), (12, 10)])
def test_the_true_clusters_are_found(clusters, dim):
    frames, labels = drawn(clusters, clusters, dim, 300 * clusters)
    sampler = SubclusterSampler(frames, seed=1)
    for _ in range(40):
        sampler.sweep()
        assert sampler.labels.bincount().tolist() == sampler.counts.tolist()
    # The posterior itself gives a stray point a cluster of its own now and then.
    assert (sampler.counts > 3).sum() == clusters
    assert adjusted_rand_score(labels, sampler.mixture().labels(frames)) > 0.99


def test_a_cluster_that_was_cut_at_random_is_merged_again():
    frames, _ = drawn(0, 1, 3, 60)
    sampler = SubclusterSampler(frames)
    sampler.labels = torch.arange(60) % 2
    whole = statistics_of(sampler, sampler.labels.tolist())
    sampler.halves, sampler.ages = torch.stack([whole, 0 * whole], 1), torch.zeros(2).long()
    sampler.merge()
    assert sampler.counts.tolist() == [60]
    assert not sampler.labels.any()


def test_the_evidence_that_moves_are_judged_by_is_the_exact_joint():
    sampler = SubclusterSampler(torch.tensor(POINTS), concentration=0.7)
    for partition in partitions(4):
        evidence = sampler.log_evidence(statistics_of(sampler, partition)).sum()
        assert float(evidence) == pytest.approx(log_joint(POINTS, partition, 0.7), abs=1e-3)


def test_restricted_gibbs_is_exact_among_partitions_of_one_size():
    sampler, seen = SubclusterSampler(torch.tensor(POINTS)), Counter()
    partition = (0, 0, 1, 1)
    for _ in range(1200):
        whole = statistics_of(sampler, partition)
        sampler.halves, sampler.ages = torch.stack([whole, 0 * whole], 1), torch.ones(2).long()
        sampler.reassign()
        if len(sampler.counts) == 2:
            partition = canonical(sampler.labels)
        seen[partition] += 1
    pairs = [partition for partition in partitions(4) if max(partition) == 1]
    assert distance(seen, POINTS, pairs) < 0.08


def test_one_seed_gives_one_chain_even_on_identical_frames_and_a_constant_feature():
    frames = torch.cat([drawn(0, 3, 4, 200)[0], torch.full((200, 4), 1000.0)])
    frames[:, 0] = 5
    chains = [SubclusterSampler(frames, seed=3) for _ in range(2)]
    for sampler in chains * 15:
        sampler.sweep()
    assert torch.equal(chains[0].labels, chains[1].labels)
    assert chains[0].mixture().posteriors(frames).isfinite().all()


def test_a_mixture_scores_as_torch_distributions_do():
    torch.manual_seed(0)
    roots, means = torch.randn(5, 3, 6).double(), 500 + torch.randn(5, 3).double()
    mixture = FullMixture(torch.randn(5).double().log_softmax(0), means, roots @ roots.mT)
    frames = 500 + torch.randn(700, 3)
    joint = MultivariateNormal(means, mixture.covariances).log_prob(frames[:, None].double())
    joint = (joint + mixture.log_weights).float()
    torch.testing.assert_close(mixture.posteriors(frames), joint.softmax(1), atol=1e-4, rtol=0)
    torch.testing.assert_close(
        mixture.log_likelihoods(frames), joint.logsumexp(1), atol=1e-3, rtol=0
    )
    assert mixture.posteriors(frames[:0]).shape == (0, 5)
