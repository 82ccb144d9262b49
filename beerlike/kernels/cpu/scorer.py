"""The Gaussians that one graph needs, applied to one utterance at a time."""

from typing import NamedTuple

import numpy as np

from beerlike.kernels.cpu import gaussians as tiles
from beerlike.kernels.cpu.plan import padded
from beerlike.kernels.cpu.workspace import Workspace, aligned
from beerlike.kernels.mixtures import Mixtures


class Scored(NamedTuple):
    """An utterance, in the arrays that `gaussians.score` describes. They lie in the workspace."""

    log_likelihoods: np.ndarray
    statistics: np.ndarray
    shares: np.ndarray


class HostMixtures:
    """Mixtures as numpy arrays, and for each pdf the first one that is exactly the same.

    Units that have died all fall back to the prior, so they are scored once between them.
    """

    def __init__(self, mixtures: Mixtures) -> None:
        self.check_features = mixtures.check_features
        self.weights = np.array(mixtures.weights.detach().float().numpy(force=True), order="C")
        self.offsets = mixtures.offsets.numpy(force=True).astype(np.int64)
        self.width = padded(self.weights.shape[1], tiles.SPAN)
        seen: dict[bytes, int] = {}
        parts = np.split(self.weights, self.offsets[1:-1])
        self.twins = np.array(
            [seen.setdefault(part.tobytes(), pdf) for pdf, part in enumerate(parts)]
        )

    def zero_totals(self) -> np.ndarray:
        """(gaussians, width) float64, for `Scorer.add_statistics`."""
        return aligned(len(self.weights) * self.width, np.float64, fill=0).reshape(-1, self.width)


class Scorer:
    """Scores `pdfs` alone; pdf p goes to column columns[p]. Threads may share it."""

    def __init__(self, mixtures: HostMixtures, pdfs: np.ndarray, workspace: Workspace) -> None:
        self._mixtures, self._workspace = mixtures, workspace
        distinct, columns = np.unique(mixtures.twins[pdfs], return_inverse=True)
        self.columns = np.full(len(mixtures.twins), -1)
        self.columns[pdfs] = columns
        sizes = np.diff(mixtures.offsets)[distinct]
        self._offsets = np.concatenate([[0], np.cumsum(sizes)])
        self._scored_at = np.where(self.columns < 0, -1, self._offsets[self.columns])
        count = self._offsets[-1]
        self._gaussians = np.zeros(padded(count, tiles.GROUP), np.int64)
        shifts = mixtures.offsets[distinct] - self._offsets[:-1]
        self._gaussians[:count] = np.arange(count) + np.repeat(shifts, sizes)

    def score(self, features: np.ndarray, scale: float, *, keep_shares: bool = False) -> Scored:
        features = np.asarray(features)
        self._mixtures.check_features(features.shape)
        # A read-only view, so that arrays and memory maps share one compiled kernel.
        features = np.ascontiguousarray(features, np.float32).view()
        features.flags.writeable = False
        floats, width = self._workspace.floats, self._mixtures.width
        frames, columns = padded(len(features), tiles.TILE), padded(len(self._offsets) - 1)
        kept = frames // tiles.TILE if keep_shares else 1
        statistics = floats("statistics", frames, width)
        log_likelihoods = floats("log_likelihoods", frames, columns)
        shares = floats("shares", kept, len(self._gaussians), tiles.TILE)
        if tiles.expand(features, statistics):
            model = self._mixtures.weights, self._gaussians, self._offsets
            scratch = floats("tile", width + columns, tiles.TILE)
            tiles.score(statistics, *model, float(scale), log_likelihoods, shares, scratch)
        else:
            log_likelihoods.fill(np.nan)
        return Scored(log_likelihoods[: len(features)], statistics, shares)

    def add_statistics(
        self, scored: Scored, posteriors: np.ndarray, tolerance: float, totals: np.ndarray
    ) -> None:
        """posteriors: (pdfs, as many frames as `scored.statistics`)."""
        scratch = self._workspace.floats("stretch", 2, tiles.STRETCH)
        frames = np.empty((3, tiles.STRETCH), np.int64)
        where = self._mixtures.offsets, self._scored_at
        tiles.add_statistics(
            scored.statistics, posteriors, scored.shares, *where, tolerance, totals, frames, scratch
        )
