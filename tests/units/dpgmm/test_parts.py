"""The 2018 paper's pipeline, from the public names."""

import numpy as np
import torch
from sklearn.metrics import normalized_mutual_info_score

from beerlike import parts


def test_each_transform_fits_the_labels_better_and_the_clusters_are_the_labels():
    rng = np.random.default_rng(0)
    labels = rng.integers(4, size=400).repeat(6)
    clean = 4 * rng.standard_normal((4, 3))[labels] + rng.standard_normal((len(labels), 3))
    speakers = np.repeat(["ana", "bo", "few"], [1150, 1150, 100])
    frames = np.c_[clean + 3 * (speakers == "bo")[:, None], 9 * rng.standard_normal(len(labels))]
    frames = torch.tensor(frames @ rng.standard_normal((4, 4))).float()

    def within(matrix):
        return np.mean([np.log(matrix[labels == each].var(0)).sum() for each in range(4)])

    lda = parts.fit_lda(frames, labels, 3)
    mllt = parts.fit_mllt(lda(frames), torch.tensor(labels))
    rotated = lda.then(mllt)(frames)
    assert within(rotated) - 2 * mllt.log_determinant < within(lda(frames))
    transforms = parts.fit_fmllr(rotated, labels, speakers).transforms
    adapted = np.concatenate([each(rotated[speakers == name]) for name, each in transforms.items()])
    assert transforms["few"].log_determinant == 0
    found = parts.fit_dpgmm(adapted[:-100], sweeps=30).labels(adapted[:-100])
    assert normalized_mutual_info_score(labels[:-100], found) > 0.9
    tied = parts.fit_tied_states(frames, labels, 12)
    assert parts.fit_lda(parts.splice(frames.numpy(), 1), tied, 5)(np.zeros((2, 12))).shape == (
        2,
        5,
    )
