"""A Dirichlet process mixture of full-covariance Gaussians, and its sub-cluster sampler.

That sampler is Chang and Fisher's (2013). Every cluster carries two halves, which are
sampled like a mixture of two and so become a good proposal for splitting it. Whatever is done
for each frame runs on the frames' device, scores in float32; the rest is float64 on the CPU.
"""

import math
from abc import ABC, abstractmethod

import numpy as np
import torch
from pydantic import Field
from torch import Tensor

from beerlike.core.distributions.normal_wishart import NormalWishart
from beerlike.settings import Section
from beerlike.units.dpgmm.full_mixture import (
    FullMixture,
    extend,
    quadratic_forms,
    score_blocks,
    upper_weights,
)

SETTLING_SWEEPS = 3
"""New halves are sampled this often before they are proposed as a split."""
STALE_SWEEPS = 12
"""Halves that have not parted by now are in a poor optimum, and are drawn afresh."""
RIDGE = 1e-6
"""Of the mean variance. Keeps the prior proper when a feature is constant."""


class SamplerSettings(Section):
    """The sampler of the Dirichlet process mixture."""

    sweeps: int = Field(40, ge=0)
    """Passes over the frames in each clustering."""
    max_frames: int = Field(200_000, ge=2)
    """Frames of speech that each stage draws. Time and the number of clusters grow with it."""
    concentration: float = Field(1.0, gt=0)
    """The Dirichlet process's α."""
    exact: bool = False
    """Sample the exact posterior, one frame at a time, in place of the paper's biased sampler."""


class Sampler(ABC):
    """A Markov chain over partitions of `frames` (frames, dim), starting from one cluster.

    The prior is centred on the frames' mean with the weight of one frame; its scatter is their
    covariance, with dim + 3 degrees of freedom.
    """

    def __init__(self, frames: Tensor, *, concentration: float = 1.0, seed: int = 0) -> None:
        self.concentration = concentration
        self.centre = frames.cpu().double().mean(0)
        self.extended = extend(frames - self.centre.to(frames))
        self.rng = np.random.default_rng(seed)
        self.prior = _prior(sum_statistics(self.extended).cpu(), frames.shape[1])

    @abstractmethod
    def sweep(self) -> None:
        """Draw every frame's cluster once, and offer splits and merges."""

    @abstractmethod
    def statistics(self) -> Tensor:
        """(clusters, size): those of each cluster's frames, as `NormalWishart` adds them."""

    def mixture(self) -> FullMixture:
        """The present clusters, largest first, each with its expected mean and precision."""
        statistics = self.statistics()
        counts, order = statistics[:, -1].sort(descending=True, stable=True)
        means, _, degrees, scatters = self._posterior(statistics[order]).standard()
        weights = counts / len(self.extended)
        return FullMixture(weights.log(), means + self.centre, scatters / degrees[:, None, None])

    def log_evidence(self, statistics: Tensor) -> Tensor:
        """A cluster's factor in p(frames, partition): α Γ(count) p(its frames). (*batch,)."""
        marginal = self._posterior(statistics).log_normaliser() - self.prior.log_normaliser()
        return math.log(self.concentration) + statistics[..., -1].lgamma() + marginal

    def _posterior(self, statistics: Tensor) -> NormalWishart:
        return NormalWishart(self.prior.natural + statistics)


class SubclusterSampler(Sampler):
    """The paper's sampler. It moves all frames at once, and gives too few clusters.

    labels: (frames,), each frame's cluster.
    halves: (clusters, 2, size), the statistics of each half.
    """

    def __init__(self, frames: Tensor, *, concentration: float = 1.0, seed: int = 0) -> None:
        super().__init__(frames, concentration=concentration, seed=seed)
        self.labels = torch.zeros(len(frames), dtype=torch.int64, device=frames.device)
        self._sides = torch.zeros_like(self.labels, dtype=torch.bool)
        whole = sum_statistics(self.extended).cpu()
        self.halves = torch.stack([whole, torch.zeros_like(whole)])[None]
        self.ages = torch.zeros(1, dtype=torch.int64)

    def sweep(self) -> None:
        self.reassign()
        self.merge()
        self.split()

    def statistics(self) -> Tensor:
        return self.halves.sum(1)

    @property
    def counts(self) -> Tensor:
        return self.halves[..., -1].sum(1)

    def reassign(self) -> None:
        """The restricted Gibbs step: draw parameters, then every frame's cluster and half."""
        whole, device = self.halves.sum(1), self.extended.device
        weights = upper_weights(self._draw_forms(whole, self.counts)).to(device)
        uniform = self._uniform(len(self.labels)).float().to(device)
        self.labels = torch.empty_like(self.labels)
        for block, scores in score_blocks(self.extended, weights):
            running = scores.softmax(1).cumsum_(1)
            drawn = torch.searchsorted(running, uniform[block, None] * running[:, -1:])
            self.labels[block] = drawn[:, 0]
        self._reassign_halves(self._draw_dividers(whole).float().to(device))
        self.ages += 1
        self.ages[(self.halves[..., -1] == 0).any(1) | (self.ages > STALE_SWEEPS)] = 0
        self._keep(self.counts > 0)

    def merge(self) -> None:
        """Pair the clusters at random, and offer each pair to become the halves of one."""
        order = torch.from_numpy(self.rng.permutation(len(self.halves)))
        pairs = order[: len(order) // 2 * 2].view(-1, 2)
        parts, half = self.halves.sum(1)[pairs], self.concentration / 2
        counts = parts[..., -1]
        # The chance that a blind split, with Beta(α/2, α/2) shares, would undo the merge.
        reverse = (counts + half).lgamma().sum(1) - (counts.sum(1) + 2 * half).lgamma()
        reverse += math.lgamma(2 * half) - 2 * math.lgamma(half)
        accepted = self._uniform(len(pairs)).log() < reverse - self._split_gain(parts)
        kept, lost = pairs[accepted].T
        self.halves[kept], self.halves[lost] = parts[accepted], 0
        self.ages[kept] = 1  # Too young to split before `reassign` has set the frames' sides.
        moved = torch.arange(len(order)).index_put((lost,), kept).to(self.labels.device)
        self.labels = moved[self.labels]
        self._keep(self.counts > 0)

    def split(self) -> None:
        """Offer each cluster whose halves have settled to become those two."""
        ready = torch.nonzero(self.ages >= SETTLING_SWEEPS)[:, 0]
        parted = ready[self._uniform(len(ready)).log() < self._split_gain(self.halves[ready])]
        clusters = len(self.halves)
        born = torch.arange(clusters, clusters + len(parted))
        moved = torch.arange(clusters).index_put((parted,), born).to(self.labels.device)
        self.labels = torch.where(self._sides, moved[self.labels], self.labels)
        self.halves = torch.cat([self.halves, self.halves[parted].flip(1)])
        self.ages = torch.cat([self.ages, self.ages[parted]])
        fresh = torch.cat([parted, born])
        self.halves[fresh, 1], self.ages[fresh] = 0, 0

    def _split_gain(self, parts: Tensor) -> Tensor:
        """log p(two clusters) - log p(their union), for parts: (pairs, 2, size)."""
        return self.log_evidence(parts).sum(1) - self.log_evidence(parts.sum(1))

    def _reassign_halves(self, dividers: Tensor) -> None:
        """dividers: (clusters, dim + 1, dim + 1), forms of the log-odds of the second half."""
        order = self.labels.argsort(stable=True)
        sizes = self.labels.bincount(minlength=len(dividers)).tolist()
        thresholds = self._uniform(len(order)).logit().to(self.extended).split(sizes)
        members = self.extended.index_select(0, order).split(sizes)
        sides, halves = [], []
        for frames, divider, threshold in zip(members, dividers, thresholds, strict=True):
            second = torch.linalg.vecdot(frames @ divider, frames) > threshold
            sides.append(second)
            halves += [sum_statistics(frames[~second]), sum_statistics(frames[second])]
        self._sides[order] = torch.cat(sides)
        self.halves = torch.stack(halves).cpu().unflatten(0, (-1, 2))

    def _draw_dividers(self, whole: Tensor) -> Tensor:
        """From each half's Gaussian; or, for new halves, a plane across the cluster's length."""
        forms = self._draw_forms(self.halves, self.halves[..., -1] + self.concentration / 2)
        dividers, fresh = forms[:, 1] - forms[:, 0], self.ages == 0
        means, _, degrees, scatters = self._posterior(whole[fresh]).standard()
        normals = (scatters @ self._normal(*means.shape, 1))[..., 0]
        spreads = torch.einsum("ki,kij,kj->k", normals, scatters, normals) / degrees
        planes = torch.cat([normals, -torch.linalg.vecdot(normals, means)[:, None]], 1)
        dividers[fresh] = 0
        dividers[fresh, -1] = 10 * planes / spreads.sqrt()[:, None]
        return dividers

    def _draw_forms(self, statistics: Tensor, counts: Tensor) -> Tensor:
        """Draw weights from Dirichlet(counts), unnormalised, and Gaussians from their posterior."""
        means, strengths, degrees, scatters = self._posterior(statistics).standard()
        dim = means.shape[-1]
        # Bartlett's factor, in the order that keeps the precision's root triangular.
        chi_squares = self.rng.chisquare(degrees.numpy()[..., None] - np.arange(dim)[::-1])
        bartlett = self._normal(*scatters.shape).tril(-1)
        bartlett += torch.from_numpy(chi_squares).sqrt().diag_embed()
        factors = torch.linalg.cholesky(scatters)
        roots = torch.linalg.solve_triangular(factors, bartlett, upper=False, left=False)
        shifts = (roots @ means[..., None])[..., 0]
        shifts += self._normal(*means.shape) / strengths.sqrt()[..., None]
        weights = torch.from_numpy(self.rng.gamma(counts.numpy()))
        return quadratic_forms(weights.log(), roots, shifts)

    def _keep(self, clusters: Tensor) -> None:
        self.labels = (clusters.cumsum(0) - 1).to(self.labels.device)[self.labels]
        self.halves, self.ages = self.halves[clusters], self.ages[clusters]

    def _uniform(self, count: int) -> Tensor:
        return torch.from_numpy(1 - self.rng.random(count))

    def _normal(self, *shape: int) -> Tensor:
        return torch.from_numpy(self.rng.standard_normal(shape))


def sum_statistics(extended: Tensor) -> Tensor:
    """The sum of [x, vec(xx'), 1, 1] over frames given as [x, 1], in float64."""
    extended = extended.double()
    squares = extended.T @ extended
    return torch.cat([squares[-1, :-1], squares[:-1, :-1].flatten(), squares[-1, -1].expand(2)])


def _prior(whole: Tensor, dim: int) -> NormalWishart:
    covariance = whole[dim:-2].view(dim, dim) / whole[-1]
    scatter = covariance + RIDGE * (covariance.trace().item() / dim or 1.0) * torch.eye(dim)
    one = whole.new_ones(())
    return NormalWishart.from_standard(whole.new_zeros(dim), one, (dim + 3) * one, scatter)
