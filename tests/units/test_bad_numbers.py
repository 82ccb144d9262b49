"""Input that can be read, and would yet ruin a run, gives the clean result or is named."""

import numpy as np
import pytest

import beerlike
from beerlike.corpus.load import load_corpus
from beerlike.errors import BeerlikeError
from beerlike.features.doubts import without_wild_values
from beerlike.features.extract import extract_features
from beerlike.formats.labels import read_labels
from beerlike.formats.segments import Segment
from beerlike.recognisers.collapse import warn_of_collapse
from beerlike.scoring.units import score_units
from tests.sounds import RATE, room, utterance


@pytest.fixture(scope="module")
def matrices(speech):
    corpus = load_corpus(speech)
    features = extract_features(
        corpus.subset(each.id for each in corpus.utterances[:12]), cut=False
    )
    return dict(features.by_utterance(features))


@pytest.fixture(scope="module")
def nmi(speech, matrices):
    reference = {k: v for k, v in read_labels(speech / "phones.ctm").items() if k in matrices}

    def found(source):
        config = {"inventory": {"truncation": 16}}
        units = beerlike.discover(source, model="hmm", epochs=3, config=config).units
        return score_units(reference, units)["nmi"]

    return found


@pytest.fixture(scope="module")
def clean(nmi, matrices):
    return nmi(matrices)


@pytest.mark.parametrize("value", [0, 1, -23.03])
def test_a_constant_column_is_named_and_does_little_harm(matrices, nmi, clean, value, caplog):
    wider = {name: np.insert(matrix, 5, value, axis=1) for name, matrix in matrices.items()}
    assert nmi(wider) > clean - 5 > 40
    assert f"column 5 (always {value})" in caplog.text


def test_an_absurd_frame_is_named_and_replaced(matrices, nmi, clean, caplog):
    name = next(iter(matrices))
    spoilt = matrices | {name: matrices[name].copy()}
    spoilt[name][40] = -1e10
    assert nmi(spoilt) == pytest.approx(clean, abs=3)
    assert f"{name}: absurd values in 1 frames" in caplog.text and "in row 40" in caplog.text
    spoilt[name][:] = -1e10
    with pytest.raises(BeerlikeError, match=f"'{name}' has values of the size 1e"):
        nmi(spoilt)


@pytest.mark.parametrize(
    ("place", "value"),
    [(np.s_[40, 30], -9999), (np.s_[::2, 5], -1e10), (np.s_[90:], -3e38), (np.s_[0], 32767)],
)
def test_only_absurd_values_are_replaced(matrices, place, value):
    matrix = next(iter(matrices.values()))
    spoilt = matrix.copy()
    spoilt[place] = value
    repaired, note = without_wild_values(spoilt)
    assert f"{value:g} in row" in note
    assert np.array_equal(repaired != spoilt, spoilt != matrix)
    assert (np.abs(repaired) <= np.abs(matrix).max(axis=0)).all()


def test_real_features_are_left_alone(matrices):
    pitch = np.r_[np.zeros(50), np.linspace(200, 400, 50)][:, None]
    for matrix in [pitch, np.eye(5) * 255, *(each * 1000 for each in matrices.values())]:
        assert without_wild_values(matrix)[1] is None


@pytest.mark.parametrize(
    ("spoil", "warning"),
    [
        (lambda at, matrix: matrix * 1e-6, "features are too small"),
        (lambda at, matrix: matrix + 1e5, "too little for their size in column 0"),
        (lambda at, matrix: matrix * (1000 if at == 3 else 1), "'3' has values of the size"),
    ],
)
def test_odd_scales_are_named(matrices, spoil, warning, caplog):
    spoilt = {str(at): spoil(at, matrix) for at, matrix in enumerate(matrices.values())}
    extract_features(load_corpus(spoilt))
    assert warning in caplog.text


def test_noise_and_a_mix_of_bandwidths_are_named(caplog):
    sounds = {"wide": (utterance(), RATE), "also-wide": (utterance(seed=1), RATE)}
    extract_features(load_corpus(sounds))
    assert not caplog.text
    extract_features(
        load_corpus(sounds | {"hiss": (room(2), RATE), "call": (utterance(8000), 8000)})
    )
    assert "1 of 4 utterances stay at one loudness" in caplog.text and ": hiss." in caplog.text
    assert "1 of 4 utterances are narrow-band" in caplog.text and ": call." in caplog.text


@pytest.mark.parametrize(
    ("labels", "allowed", "cause"),
    [
        ("sil sil", 50, "nearly all of it is silence"),
        ("sil" + " u1" * 9 + " u2", 50, "one unit has 90%"),
        ("sil u1", 1, ""),
        ("sil u1 u2 u1", 50, ""),
    ],
)
def test_a_collapsed_result_says_so(labels, allowed, cause, caplog):
    rows = [Segment(at, at + 1, label) for at, label in enumerate(labels.split())]
    warn_of_collapse({"a": rows}, allowed)
    assert cause in caplog.text and bool(caplog.text) == bool(cause)


def test_a_huge_model_is_refused_before_any_sound_is_read(tmp_path):
    (tmp_path / "wav.scp").write_text("a missing.wav")
    (tmp_path / "text").write_text("a b a")
    huge = {"loop": {"speech": {"gaussians": 1024, "states": 100}}}
    for job in (beerlike.discover, beerlike.train):
        with pytest.raises(BeerlikeError, match=r"limit of 100,000.*max_gaussians"):
            job(tmp_path, tmp_path / "out", model="hmm", config=huge)
        with pytest.raises(BeerlikeError, match="missing"):
            job(
                tmp_path,
                tmp_path / job.__name__,
                model="hmm",
                config=huge | {"max_gaussians": 10**8},
            )
