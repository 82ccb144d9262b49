"""Group stretches of speech by voice, without knowing how many voices there are.

The stretches start in far too many groups, and the two that are least apart are joined until all
that remain are clearly so. A test of significance would not do, because with enough speech it
tells a person's questions from their answers. So `_apartness` measures the size of a difference.
"""

import numpy as np

from beerlike.voices.gaussians import Gaussians, pooled

UNKNOWN = -1

# Chosen on mixtures of read and acted speech in several languages; docs/quality.md has the method.
_CLEARLY_APART = 9.0
_CHANCE_FRAMES = 1200
_LEAST_FRAMES, _LEAST_SHARE = 500, 0.005

_STRETCHES_A_GROUP, _MOST_GROUPS = 8, 64
_NEIGHBOURS = 2


def group_by_voice(
    stretches: np.ndarray, known: np.ndarray, count: int | None = None
) -> np.ndarray:
    """A voice for each stretch, counted from 0.

    stretches: (stretches, dim + 1, dim + 1), the moments of a second or so of speech each.
    known: (stretches,), the voices from 0 up that some of them keep; UNKNOWN for the rest.
    count: stop at this many voices, whether or not they are clearly apart.
    """
    kept, free = known.max() + 1, known == UNKNOWN
    labels = known.copy()
    labels[free] = kept + _first_groups(stretches[free])
    flat, frames = stretches.reshape(len(stretches), -1), stretches[:, 0, 0]
    least = max(_LEAST_FRAMES, _LEAST_SHARE * frames[free].sum())
    for step in range(2 * _MOST_GROUPS + 2):
        labels = np.unique(labels, return_inverse=True)[1]
        voices = Gaussians.fit(pooled(stretches, labels))
        fits = flat @ voices.weights() / frames[:, None]
        if step % 2 == 0:
            labels[free] = fits[free].argmax(axis=1)
            continue
        if len(voices.frames) <= max(kept, count or 1):
            break
        first, second = _neighbours(voices, kept)
        apart = _apartness(voices, fits, labels, first, second)
        if count or apart.min() < _CLEARLY_APART:
            labels[labels == second[apart.argmin()]] = first[apart.argmin()]
        elif voices.frames[smallest := kept + voices.frames[kept:].argmin()] < least:
            fits[:, smallest] = -np.inf
            labels[labels == smallest] = fits[labels == smallest].argmax(axis=1)
        else:
            break
    return np.unique(labels, return_inverse=True)[1]


def _first_groups(stretches: np.ndarray) -> np.ndarray:
    """Small groups by the direction of each stretch's mean, so that few hold two voices."""
    from scipy.cluster.hierarchy import fcluster, ward

    count = min(max(len(stretches) // _STRETCHES_A_GROUP, 2), _MOST_GROUPS)
    if len(stretches) <= count:
        return np.arange(len(stretches))
    _, (centre,), (covariance,) = Gaussians.fit(stretches.sum(axis=0, keepdims=True))
    means = stretches[:, 0, 1:] / stretches[:, 0, :1] - centre
    means = np.linalg.solve(np.linalg.cholesky(covariance), means.T).T
    directions = means / np.linalg.norm(means, axis=1, keepdims=True).clip(min=1e-9)
    return fcluster(ward(directions), count, "maxclust") - 1


def _neighbours(voices: Gaussians, kept: int) -> tuple[np.ndarray, np.ndarray]:
    """The pairs worth measuring: each group after the `kept` ones, with those nearest to it.

    The lower number of each pair comes first.
    """
    traces = np.tensordot(np.linalg.inv(voices.covariances), voices.covariances, ((1, 2), (1, 2)))
    divergences = traces + traces.T
    np.fill_diagonal(divergences, np.inf)
    nearest = divergences[kept:].argsort(axis=1)[:, : min(_NEIGHBOURS, len(traces) - 1)]
    own = np.arange(kept, len(traces))[:, None]
    return np.minimum(own, nearest).ravel(), np.maximum(own, nearest).ravel()


def _apartness(
    voices: Gaussians, fits: np.ndarray, labels: np.ndarray, first: np.ndarray, second: np.ndarray
) -> np.ndarray:
    """For each pair, the distance between their shapes times the gap between their stretches.

    fits: (stretches, voices), log-likelihoods per frame. The gap is d', the difference in how well
    each group's stretches fit the one voice against the other, in standard deviations. It is small
    when one cloud of stretches has been cut in two. Small groups differ by chance, and count less.
    """
    margins = fits[np.arange(len(labels)), labels][:, None] - fits
    sizes = np.bincount(labels)
    means = pooled(margins, labels) / sizes[:, None]
    scatters = pooled((margins - means[labels]) ** 2, labels)
    variances = (scatters + scatters.T) / (sizes[:, None] + sizes) + 0.01
    gaps = ((means + means.T) / np.sqrt(variances))[first, second]
    chance = _CHANCE_FRAMES * (1 / voices.frames[first] + 1 / voices.frames[second])
    return voices.shape_distances(first, second) * gaps / (1 + chance)
