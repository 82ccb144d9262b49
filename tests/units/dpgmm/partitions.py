"""The DPGMM's exact posterior for a handful of points, and frames drawn from known clusters."""

import math

import numpy as np
import torch
from scipy.special import softmax
from scipy.stats import multivariate_t


def drawn(seed, clusters, dim, count):
    rng = np.random.default_rng(seed)
    labels = rng.integers(clusters, size=count)
    shapes = np.eye(dim) + rng.normal(0, 0.5 / dim**0.5, (clusters, dim, dim))
    noise = np.einsum("nij,nj->ni", shapes[labels], rng.normal(size=(count, dim)))
    return torch.tensor(1000 + rng.normal(0, 6, (clusters, dim))[labels] + noise), labels


def partitions(count):
    if count == 0:
        return [()]
    return [(*rest, last) for rest in partitions(count - 1) for last in range(len(set(rest)) + 1)]


def canonical(labels):
    names = {}
    return tuple(names.setdefault(label, len(names)) for label in labels.tolist())


def log_joint(points, partition, concentration=1.0):
    """The Chinese restaurant process, and each point's Student-t given those seated before it."""
    dim, total = points.shape[1], 0.0
    for table in set(partition):
        mean, scatter = points.mean(axis=0), np.atleast_2d(np.cov(points.T, ddof=0))
        for seated, point in enumerate(points[np.array(partition) == table]):
            count, degrees = 1 + seated, dim + 3 + seated - dim + 1
            shape = scatter * (count + 1) / (count * degrees)
            total += math.log(seated or concentration)
            total += multivariate_t.logpdf(point, mean, shape, degrees)
            scatter = scatter + count / (count + 1) * np.outer(point - mean, point - mean)
            mean = (count * mean + point) / (count + 1)
    return total


def distance(seen, points, among, concentration=1.0):
    """The total variation between the counts of partitions and their posterior, `among` these."""
    posterior = softmax([log_joint(points, each, concentration) for each in among])
    frequencies = np.array([seen[each] for each in among]) / seen.total()
    return np.abs(frequencies - posterior).sum() / 2
