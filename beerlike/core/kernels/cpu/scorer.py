"""The Gaussians that one graph needs, applied to one utterance at a time."""

import numpy as np

from beerlike.core.kernels.compile import kernel
from beerlike.core.kernels.cpu import gaussians as tiles
from beerlike.core.kernels.cpu.plan import padded
from beerlike.core.kernels.cpu.rounding import TILE, round_gaussians
from beerlike.core.kernels.cpu.workspace import Workspace, aligned
from beerlike.core.kernels.mixtures import Mixtures


class HostMixtures:
    """Mixtures as numpy arrays, and for each pdf the first one that is exactly the same.

    Units that have died all fall back to the prior, so they are scored once between them.
    error: the standard deviation, in nats, that rounding may give a score.
    """

    def __init__(self, mixtures: Mixtures, error: float = 0.0) -> None:
        self.check_features = mixtures.check_features
        self.weights = np.array(mixtures.weights.detach().float().numpy(force=True), order="C")
        self.rounded = round_gaussians(self.weights, error)
        self.offsets = mixtures.offsets.numpy(force=True).astype(np.int64)
        self.width = padded(self.weights.shape[1], tiles.SPAN)
        seen: dict[bytes, int] = {}
        parts = np.split(self.weights, self.offsets[1:-1])
        self.twins = np.array(
            [seen.setdefault(part.tobytes(), pdf) for pdf, part in enumerate(parts)]
        )

    def zero_totals(self) -> np.ndarray:
        """(gaussians, width) float64, for the E-step to add to."""
        return aligned(len(self.weights) * self.width, np.float64, fill=0).reshape(-1, self.width)


class Scorer:
    """Scores `pdfs` alone; pdf p goes to column columns[p]. Threads may share it."""

    def __init__(self, mixtures: HostMixtures, pdfs: np.ndarray, workspace: Workspace) -> None:
        self._mixtures, self._workspace = mixtures, workspace
        self.columns, *selection = _select(pdfs, mixtures.twins, mixtures.offsets)
        self.selected = tiles.Selected(
            mixtures.weights, mixtures.rounded, mixtures.offsets, *selection
        )

    def score(self, features: np.ndarray, scale: float) -> np.ndarray:
        """(frames, columns) scaled log-likelihoods, which lie in the workspace."""
        features = self.checked(features)
        scores = self.memory(len(features), keep_shares=False)
        tiles.score(features, self.selected, float(scale), scores)
        return scores.log_likelihoods[: len(features)]

    def checked(self, features: np.ndarray) -> np.ndarray:
        """The features as the kernels take them."""
        features = np.asarray(features)
        self._mixtures.check_features(features.shape)
        # A read-only view, so that arrays and memory maps share one compiled kernel.
        features = np.ascontiguousarray(features, np.float32).view()
        features.flags.writeable = False
        return features

    def memory(self, frames: int, *, keep_shares: bool) -> tiles.Scores:
        floats, width = self._workspace.floats, self._mixtures.width
        frames, columns = padded(frames, TILE), padded(len(self.selected.offsets) - 1)
        kept = frames // TILE if keep_shares else 1
        return tiles.Scores(
            floats("statistics", frames, width),
            floats("log_likelihoods", frames, columns),
            floats("shares", kept, len(self.selected.gaussians), TILE),
            floats("tile", 2 * (width + columns), TILE),
        )


@kernel
def _select(pdfs: np.ndarray, twins: np.ndarray, offsets: np.ndarray) -> tuple[np.ndarray, ...]:
    """Each pdf's column, or -1; and the last three fields of `Selected`."""
    columns, scored_at = np.empty(len(twins), np.int64), np.empty(len(twins), np.int64)
    for pdf in range(len(twins)):
        columns[pdf] = scored_at[pdf] = -1
    gaussians = np.zeros(offsets[-1] + tiles.GROUP, np.int64)
    starts, mixtures, count = np.zeros(len(offsets), np.int64), 0, 0
    for pdf in pdfs:
        twin = twins[pdf]
        if columns[twin] < 0:
            columns[twin], scored_at[twin] = mixtures, count
            for gaussian in range(offsets[twin], offsets[twin + 1]):
                gaussians[count] = gaussian
                count += 1
            mixtures += 1
            starts[mixtures] = count
        columns[pdf], scored_at[pdf] = columns[twin], scored_at[twin]
    return columns, gaussians[: count + -count % tiles.GROUP], starts[: mixtures + 1], scored_at
