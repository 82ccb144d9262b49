"""The DPGMM's exact sampler, every move of which leaves the posterior over partitions invariant.

The Gaussians and their weights are integrated out. Gibbs sampling moves one frame at a time, and
may open or close a cluster. Sequentially allocated splits and merges move many at once.
Each frame's draw depends on the last, so all of it runs on one CPU core.
"""

import math

import numpy as np
import torch
from scipy.special import gammaln, multigammaln
from torch import Tensor

from beerlike.units.dpgmm.sampler import Sampler, sum_statistics
from beerlike.units.dpgmm.seating import Clusters, Factors, allocate, reseat

SPARE_CLUSTERS = 8
"""The room for new clusters that a Gibbs pass takes at a time."""


class CollapsedSampler(Sampler):
    """A Markov chain whose partitions of `frames` (frames, dim) follow the exact posterior.

    labels: (frames,), each frame's cluster. The clusters are numbered from 0, with no gaps.
    """

    def __init__(self, frames: Tensor, *, concentration: float = 1.0, seed: int = 0) -> None:
        super().__init__(frames.cpu(), concentration=concentration, seed=seed)
        _, _, degrees, scatter = self.prior.standard()
        count, dim = frames.shape
        root = np.linalg.cholesky(scatter.numpy())
        self._white = self.extended.double().numpy()
        self._white[:, :-1] = self._white[:, :-1] @ np.linalg.inv(root).T
        self._identity = np.eye(dim + 1)
        self._factors = _factors(count, dim, float(degrees), concentration)
        # A number that followed the present clusters would bias the chain.
        self._proposals = math.ceil(math.sqrt(count) / 4)
        self.labels = np.zeros(count, np.int64)

    def sweep(self) -> None:
        for _ in range(self._proposals):
            self.split_or_merge()
        self.reassign()

    def statistics(self) -> Tensor:
        return torch.stack([sum_statistics(self.extended[each]) for each in self._members()])

    def reassign(self) -> None:
        """Draw each frame's cluster in turn, given those of all the others."""
        done, uniform = 0, 1 - self.rng.random(len(self.labels))
        while done < len(self.labels):
            grams = [self._gram(each) for each in self._members()]
            clusters = Clusters.of(np.array(grams + [self._identity] * SPARE_CLUSTERS))
            done = reseat(self._white, self.labels, uniform, clusters, self._factors, done)
            self._close_gaps()

    def split_or_merge(self) -> None:
        """One Metropolis-Hastings step, which parts two frames or brings them together.

        The first frame is any. The second is, at even odds, another of its cluster or one outside.
        """
        labels, splitting = self.labels, self.rng.random() < 0.5
        first = int(self.rng.integers(len(labels)))
        together = labels == labels[first]
        candidates = together.copy() if splitting else ~together
        candidates[first] = False
        if not len(partners := np.flatnonzero(candidates)):
            return
        second = partners[self.rng.integers(len(partners))]
        together |= labels == labels[second]
        together[[first, second]] = False
        others = self.rng.permutation(np.flatnonzero(together))
        threshold = math.log(1 - self.rng.random())
        if splitting:
            sides = np.full(len(others), -1)
            proposal = self._allocate(first, second, others, sides)
            parts = _parts(first, second, others, sides)
            if threshold < self._log_split_odds(*parts) - proposal:
                labels[parts[1]] = labels.max() + 1
        else:
            sides = (labels[others] == labels[second]).astype(np.int64)
            parts = _parts(first, second, others, sides)
            threshold += self._log_split_odds(*parts)
            # The way back has a probability of at most 1, so most merges fail without finding it.
            if threshold < 0 and threshold < self._allocate(first, second, others, sides):
                labels[parts[1]] = labels[first]
                self._close_gaps()

    def _allocate(self, first: int, second: int, others: np.ndarray, sides: np.ndarray) -> float:
        """The log probability that `others` join the two frames on these sides; -1 is drawn."""
        anchors = self._white[[first, second]]
        pair = Clusters.of(self._identity + anchors[:, :, None] * anchors[:, None])
        uniform = 1 - self.rng.random(len(others))
        return float(allocate(self._white[others], sides, uniform, pair, self._factors))

    def _log_split_odds(self, kept: np.ndarray, moved: np.ndarray) -> float:
        """Two clusters against their union: in the posterior, and in drawing the second frame."""
        grams = [self._gram(kept), self._gram(moved)]
        grams.append(grams[0] + grams[1] - self._identity)
        counts = [len(kept), len(moved), len(kept) + len(moved)]
        constants, powers = self._factors
        one, other, union = constants[counts] - powers[counts] * np.linalg.slogdet(grams)[1]
        inside, outside = counts[2] - 1, len(self.labels) - len(kept)
        return float(one + other - union) + math.log(inside / outside)

    def _gram(self, members: np.ndarray) -> np.ndarray:
        frames = self._white[members]
        return self._identity + frames.T @ frames

    def _members(self) -> list[np.ndarray]:
        return np.split(self.labels.argsort(kind="stable"), np.bincount(self.labels).cumsum()[:-1])

    def _close_gaps(self) -> None:
        self.labels = ((np.bincount(self.labels) > 0).cumsum() - 1)[self.labels]


def _parts(
    first: int, second: int, others: np.ndarray, sides: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    return np.append(others[sides == 0], first), np.append(others[sides == 1], second)


def _factors(frames: int, dim: int, degrees: float, concentration: float) -> Factors:
    """The terms of α Γ(count) p(a cluster's frames), less those that all partitions share."""
    counts = np.arange(frames + 1)
    powers = (degrees + counts) / 2
    constants = multigammaln(powers, dim) + (powers - dim / 2) * np.log1p(counts)
    constants -= constants[0]
    constants[1:] += math.log(concentration) + gammaln(counts[1:])
    return Factors(constants, powers)
