"""Files that other programs wrote, each with its known right result."""

import numpy as np
import pytest

from beerlike.corpus.load import load_corpus
from beerlike.errors import BeerlikeError
from beerlike.features.extract import extract_features, inspect_corpus
from tests.sounds import speech_span


@pytest.fixture(scope="module")
def awkward(shared):
    return shared / "awkward"


@pytest.fixture(scope="module")
def clean(awkward):
    return extract_features(load_corpus(awkward / "audio/clean.wav"))[0]


def test_lossless_forms(awkward, clean):
    features = extract_features(load_corpus(awkward / "audio/same"))
    speakers = {row.id: row.speaker for row in features.recordings if row.status == "ok"}
    assert len(speakers) == len(features.recordings) == 14
    assert {"007.10", "l'été_à_Pointe_Noire_[1]_#2_&_50%"} < set(speakers)
    assert (speakers["speaker-a_take"], speakers["speaker-b_take"]) == ("speaker-a", "speaker-b")
    assert all(np.array_equal(matrix, clean) for matrix in features)


def test_similar_forms(awkward, clean):
    corpus = load_corpus(awkward / "audio/similar")
    assert len(corpus.utterances) == 14
    for name, *_ in corpus.utterances:
        features = extract_features(corpus.subset([name]))
        (row,), padding = features.recordings, float(name == "zero-padded")
        assert row.status == "ok"
        assert 0 <= row.duration - 2 - 2 * padding <= (0.03 if name == "aac" else 0)
        assert np.isfinite(features[0]).all()
        assert speech_span(features) == pytest.approx((0.21 + padding, 1.62 + padding), abs=0.025)
        assert features.narrow_band == (name == "rate-8k-ulaw")
        if name in ("dc-offset", "low-gain", "zero-padded", "opposite-phase", "left-silent"):
            assert np.abs(features[0] - clean).mean() < 0.02
    left = load_corpus(awkward / "audio/similar/left-silent.flac", channel=0)
    assert inspect_corpus(left)[0].status == "silent"


def test_broken_files(awkward):
    corpus = load_corpus(awkward / "audio/broken")
    rows = inspect_corpus(corpus)
    assert {row.id: row.status.partition(":")[0] for row in rows if not row.kept} == {
        "all-zeros": "silent",
        "empty": "empty",
        "header-only": "empty",
        "text": "not audio",
        "too-short": "too short",
        "unfinished": "unreadable",
    }
    assert [(row.id, row.duration) for row in rows if row.kept] == [("nan", 2), ("truncated", 1)]
    with pytest.raises(BeerlikeError, match="6 of 8 files"):
        extract_features(corpus)


def test_kaldi_directories(awkward):
    folders = {folder.name: folder for folder in (awkward / "kaldi").iterdir()}
    with pytest.raises(BeerlikeError, match=r"wav.scp, line 2: the id 'rec'"):
        load_corpus(folders.pop("duplicate-id"))
    with pytest.raises(BeerlikeError, match="--allow-commands"):
        load_corpus(folders["pipe"])
    missing = extract_features(load_corpus(folders.pop("missing-audio")))
    assert (len(missing), missing.recordings[5].status) == (5, "missing")
    plain = extract_features(load_corpus(folders["plain"]))
    assert plain.pieces == [("a", "s1", 0, 100), ("b", "s2", 0, 100)]
    for name, folder in folders.items():
        features = extract_features(load_corpus(folder, allow_commands=name == "pipe"))
        assert features.pieces == plain.pieces
        assert all(map(np.array_equal, features, plain))
