"""A voice as one Gaussian with a full covariance, over the cepstra of its loud frames.

A stretch of speech is kept as its moments: the sum over its frames x of [1, x] [1, x]^T, which is
(dim + 1, dim + 1). Moments add, and a stretch's log-likelihood is linear in them.
"""

from typing import NamedTuple, Self

import numpy as np

# A voice's covariance leans towards that of all the speech, with the weight of this many frames.
_PRIOR_FRAMES = 30
_FLOOR = 1e-3


def moments_of(frames: np.ndarray) -> np.ndarray:
    """(frames, dim) to (dim + 1, dim + 1)."""
    extended = np.ones((len(frames), frames.shape[1] + 1))
    extended[:, 1:] = frames
    return extended.T @ extended


def pooled(stretches: np.ndarray, labels: np.ndarray) -> np.ndarray:
    """The moments of each label from 0 up, given those of each stretch."""
    members = labels == np.arange(labels.max() + 1)[:, None]
    return np.tensordot(members.astype(np.float64), stretches, 1)


class Gaussians(NamedTuple):
    """Several voices. frames: (voices,). means: (voices, dim). covariances: (voices, dim, dim)."""

    frames: np.ndarray
    means: np.ndarray
    covariances: np.ndarray

    @classmethod
    def fit(cls, moments: np.ndarray) -> Self:
        """moments: (voices, dim + 1, dim + 1), each of at least one frame."""
        frames = moments[:, 0, 0]
        means = moments[:, 0, 1:] / frames[:, None]
        scatters = moments[:, 1:, 1:] - moments[:, 1:, :1] * means[:, None]
        prior = scatters.sum(axis=0) / frames.sum() + _FLOOR * np.eye(means.shape[1])
        weights = (frames + _PRIOR_FRAMES)[:, None, None]
        return cls(frames, means, (scatters + _PRIOR_FRAMES * prior) / weights)

    def weights(self) -> np.ndarray:
        """((dim + 1)^2, voices): flattened moments times these are log-likelihoods.

        The constant that all voices share is left out.
        """
        precisions = np.linalg.inv(self.covariances)
        pulls = np.einsum("vij,vj->vi", precisions, self.means)
        weights = np.pad(precisions, ((0, 0), (1, 0), (1, 0)))
        weights[:, 0, 1:] = weights[:, 1:, 0] = -pulls
        weights[:, 0, 0] = (pulls * self.means).sum(axis=1) + _log_determinants(self.covariances)
        return -0.5 * weights.reshape(len(weights), -1).T

    def shape_distances(self, first: np.ndarray, second: np.ndarray) -> np.ndarray:
        """For these pairs of voices, eight times the Bhattacharyya distance of their covariances.

        The means are left out, since they change with the microphone and with what is said.
        """
        own = _log_determinants(self.covariances)
        together = _log_determinants((self.covariances[first] + self.covariances[second]) / 2)
        return 4 * together - 2 * (own[first] + own[second])


def _log_determinants(matrices: np.ndarray) -> np.ndarray:
    return np.linalg.slogdet(matrices)[1]
