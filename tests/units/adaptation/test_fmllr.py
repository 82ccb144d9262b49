import numpy as np
import pytest
import torch
from scipy.special import softmax

from beerlike import threads
from beerlike.core.aligned import diagonal_statistics, expected_weights
from beerlike.core.kernels.mixtures import Mixtures
from beerlike.core.transforms.affine import AffineTransform
from beerlike.features.feature_set import FeatureSet
from beerlike.features.sampling import sample_by_speaker
from beerlike.units.adaptation import borrowing, fmllr
from beerlike.units.adaptation.fmllr import FmllrSettings, report_unadapted
from beerlike.units.dpgmm.transforms import CanonicalModel, fit_fmllr, fit_mllt
from beerlike.units.start.pseudo_labels import PseudoAlignment

DIM = 3
MEANS = np.random.default_rng(0).normal(0, 5, (8, DIM))
WEIGHTS = np.column_stack([MEANS, np.full((8, DIM), -0.5), -0.5 * (MEANS**2).sum(axis=1)])


def speech(rng, tokens):
    labels = (np.cumsum(rng.integers(1, 8, tokens)) % 8).repeat(5)
    return rng.normal(MEANS[labels]).astype(np.float32), labels


def distortion(rng):
    return AffineTransform(np.eye(DIM, DIM + 1) + rng.normal(0, 0.12, (DIM, DIM + 1)))


def test_posteriors_are_shared_within_each_frames_own_pdf():
    rng = np.random.default_rng(0)
    weights, frames = rng.normal(size=(6, 5)), rng.normal(size=(5, 2))
    pdfs, owners = np.array([2, 1, 0, 1, 2]), np.array([0, 0, 1, 2, 2, 2])
    mixtures = Mixtures(torch.tensor(weights), torch.tensor([0, 2, 3, 6]))
    own = pdfs[:, None] == owners
    expected = own * softmax(np.where(own, diagonal_statistics(frames) @ weights.T, -1e9), axis=1)
    found = expected_weights(mixtures, torch.from_numpy(frames).float(), pdfs)
    np.testing.assert_allclose(found, expected @ weights[:, :-1], atol=1e-5)


def test_brief_speakers_borrow_the_transform_that_undoes_their_own_distortion(monkeypatch):
    monkeypatch.setattr(borrowing, "LEAST_TRIED", 0)
    monkeypatch.setattr(borrowing, "numbers_at_once", lambda device: 1000)
    rng = np.random.default_rng(4)
    # Shrinking brings every frame near one Gaussian, and only its Jacobian speaks against it.
    shrinking = AffineTransform(np.column_stack([0.01 * np.eye(DIM), MEANS[0]]))
    offered = [shrinking, *(AffineTransform(distortion(rng).matrix * size) for size in (1.5, 0.6))]
    right = {str(at): [None, *offered[1:]][at % 3] for at in range(30)}
    heard = {name: speech(rng, 40)[0] for name in right}
    for name, own in right.items():
        if own:
            heard[name] = np.linalg.solve(own.linear, (heard[name] - own.offset).T).T
    choices = dict.fromkeys(right, offered) | {"1": offered[:2], "2": [], "3": offered[2:]}
    features, pieces = FeatureSet.from_arrays(heard), {name: [int(name)] for name in right}
    found = borrowing.likeliest_transforms(torch.tensor(WEIGHTS), features, pieces, choices)
    assert found == {name: own for name, own in right.items() if own and name != "2"}


def test_new_speakers_are_moved_back_and_a_brief_one_is_reported(caplog):
    rng = np.random.default_rng(1)
    clean = {name: speech(rng, size)[0] for name, size in [("a", 600), ("b", 600), ("brief", 9)]}
    distortions = {name: distortion(rng) for name in clean}
    heard = {name: distortions[name](frames) for name, frames in clean.items()}
    features = FeatureSet.from_arrays(heard, {name: name for name in heard})
    transforms = CanonicalModel(WEIGHTS, np.zeros(8)).adapt(features, FmllrSettings())

    first, second, brief = transforms.apply(features)
    for name, moved in ("a", first), ("b", second):
        assert np.abs(moved - clean[name]).mean() < 0.1 < np.abs(heard[name] - clean[name]).mean()
    np.testing.assert_array_equal(brief, heard["brief"])
    undone = -3000 * (distortions["a"].log_determinant + distortions["b"].log_determinant)
    assert transforms.log_jacobian(features) == pytest.approx(undone, abs=0.05 * 6000)
    report_unadapted(transforms, features)
    assert caplog.messages[0].endswith(": brief")


def test_threads_change_no_bit_of_a_transform(monkeypatch):
    monkeypatch.setattr(fmllr, "STEPS_IN_A_BATCH", 0.004)
    rng = np.random.default_rng(5)
    heard = {name: distortion(rng)(speech(rng, 120)[0]) for name in "abcde"}
    features, found = FeatureSet.from_arrays(heard, {name: name for name in heard}), []
    for count in 1, 3:
        with threads.limit(count):
            found.append(CanonicalModel(WEIGHTS, np.zeros(8)).adapt(features, FmllrSettings()))
    assert list(found[0].by_speaker) == list(heard)
    assert found[0].stored().fingerprint() == found[1].stored().fingerprint()


def test_speaker_adaptive_training_leaves_the_speakers_out_of_the_variances():
    rng = np.random.default_rng(2)
    frames, labels = speech(rng, 1200)
    speakers = dict(zip("abcd", np.split(np.arange(len(frames)), 4), strict=True))
    for own in speakers.values():
        frames[own] = distortion(rng)(frames[own])
    alignment = PseudoAlignment.from_labels(labels)
    canonical = fit_fmllr(frames, alignment, np.repeat(list("abcd"), len(frames) // 4)).model
    before = alignment.mixtures(frames).weights.numpy()

    def variance(weights):
        return np.median(-0.5 / weights[:, DIM:-1])

    assert variance(canonical.weights) < 0.8 * variance(before)


def test_mllt_decorrelates_the_frames_of_a_state():
    frames, labels = speech(np.random.default_rng(3), 600)
    mixed = frames @ np.array([[1, 0.8, 0], [0, 1, 0.8], [0, 0, 1]], np.float32)
    transform = fit_mllt(mixed, labels)
    np.testing.assert_allclose(np.corrcoef(transform(mixed[labels == 0]).T), np.eye(DIM), atol=0.2)


def test_a_speakers_sample_just_reaches_the_cap():
    matrices = {f"u{number}": np.zeros((10, 1)) for number in range(12)}
    speakers = {name: "few" if name in ("u0", "u1") else "many" for name in matrices}
    sample = sample_by_speaker(FeatureSet.from_arrays(matrices, speakers), 35)
    assert sample["few"] == [0, 1]
    assert len(set(sample["many"]) - {0, 1}) == 4
