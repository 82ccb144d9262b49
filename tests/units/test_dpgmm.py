import json
import shutil
from pathlib import Path

import numpy as np
import pytest
from sklearn.metrics import adjusted_rand_score

import beerlike
from beerlike.corpus.load import load_corpus
from beerlike.corpus.synthetic import synthesise
from beerlike.errors import BeerlikeError
from beerlike.formats.kaldi_matrices import read_matrix
from beerlike.scoring.abx import abx
from beerlike.units.dpgmm import stages as dpgmm

STORED = Path(__file__).parents[1] / "stored" / "dpgmm"
SYSTEMS = [{"dim": 8}, {"transform": "pca", "dim": 6, "context": 1, "kind": "mfcc"}]
SMALL = {"model": "dpgmm", "dpgmm": {"systems": SYSTEMS, "sampler": {"sweeps": 18}}}


@pytest.fixture(scope="module")
def out(speech, tmp_path_factory):
    folder = tmp_path_factory.mktemp("dpgmm") / "out"
    beerlike.discover(speech, folder, config=SMALL, epochs=3)
    return folder


def matrices(seed, count=4, shift=0.0):
    rng, means = np.random.default_rng(seed), 8 * np.eye(3)
    labels = rng.integers(3, size=(count, 30)).repeat(8, axis=1)
    frames = rng.normal(means[labels] + shift).astype(np.float32)
    return {f"m{at}": each for at, each in enumerate(frames)}, labels.ravel()


def test_units_are_phones_and_pauses_are_silence(speech, out):
    assert beerlike.score(speech / "phones.ctm", out)["speech_nmi"] > 50
    units = beerlike.Result.load(out).units.values()
    assert all(segments[0].label == segments[-1].label == "sil" for segments in units)


def test_a_copy_of_the_corpus_is_met_afresh_and_gets_the_same_units(speech, out, tmp_path):
    copy = shutil.copytree(speech, tmp_path / "copy", copy_function=shutil.copy)
    assert load_corpus(copy).fingerprint() != load_corpus(speech).fingerprint()
    description = json.loads((out / "model.json").read_text())
    model = beerlike.load_model(out)
    assert len(description["warping"]["warps"]) == len(description["system0"]["speakers"]) > 1
    model.warping.warps.clear()
    model.systems[0].mapper.speakers.by_speaker.clear()
    beerlike.decode(model, copy, tmp_path / "again")
    assert (tmp_path / "again" / "units.ctm").read_text() == (out / "units.ctm").read_text()


def test_a_stopped_run_goes_on_to_the_same_units(speech, out, tmp_path, monkeypatch):
    def stop(*_):
        raise KeyboardInterrupt

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(dpgmm, "fit_lda", stop)
        beerlike.discover(speech, tmp_path, config=SMALL, epochs=3)
    clustered, cluster = [], dpgmm.fit_dpgmm

    def counted(frames, *rest, **options):
        clustered.append(frames.shape[1])
        return cluster(frames, *rest, **options)

    monkeypatch.setattr(dpgmm, "fit_dpgmm", counted)
    beerlike.discover(speech, tmp_path, config=SMALL, epochs=3)
    assert clustered == [8, 6]
    for name in "units.ctm", "model.safetensors":
        assert (tmp_path / name).read_bytes() == (out / name).read_bytes()


def test_posteriorgrams_cover_the_frames_and_tell_phones_apart(speech, out, tmp_path, cli):
    assert cli("posteriors", out, speech, "-o", tmp_path)[0] == 0
    classes = (tmp_path / "classes.txt").read_text().split()
    for name, segments in beerlike.Result.load(out).units.items():
        posteriors = np.load(tmp_path / f"{name}.npy")
        assert posteriors.shape == (int(100 * segments[-1].end + 0.5), len(classes))
        np.testing.assert_allclose(posteriors.sum(axis=1), 1, atol=1e-4)
    assert abx(tmp_path, reference=speech / "phones.ctm", distance="kl").across < 20


def test_models_of_any_kind_combine_into_an_archive(tmp_path, cli):
    frames, labels = matrices(0)
    for name, matrix in frames.items():
        np.save(tmp_path / f"{name}.npy", matrix)
    hmm, archive = tmp_path / ".hmm", tmp_path / ".archive"
    beerlike.discover(frames, hmm, model="hmm", config={"inventory": {"truncation": 6}}, epochs=3)
    cli("posteriors", STORED, tmp_path, "-o", archive, "--combine", hmm, "--format", "kaldi")
    with (archive / "feats.ark").open("rb") as file:
        assert file.read(3) == b"m0 "
        posteriors = read_matrix(file)
    assert posteriors.shape[1] == len(beerlike.load_model(STORED).names)
    assert len(set(zip(posteriors.argmax(axis=1), labels, strict=False))) == 3
    alone = ["posteriors", hmm, tmp_path, "-o", archive]
    assert "another run (they differ in model and format)" in cli(*alone)[1]
    assert cli(*alone, "--force")[0] == 0 and not (archive / "feats.ark").exists()
    assert np.load(archive / "m0.npy").shape[1] == len(beerlike.load_model(hmm).names)


def test_the_exact_sampler_is_a_setting(tmp_path):
    frames, labels = matrices(0)
    # After two sweeps the paper's sampler still has one cluster, which scores 0.
    settings = {"systems": [{"transform": "none"}], "sampler": {"exact": True, "sweeps": 2}}
    beerlike.discover(frames, tmp_path, config={"model": "dpgmm", "dpgmm": settings}, epochs=1)
    model = beerlike.load_model(tmp_path)
    found = np.concatenate(list(model.posteriorgrams(model.prepare(load_corpus(frames)))))
    assert adjusted_rand_score(labels, found.argmax(axis=1)) > 0.8


def test_the_stored_model_adapts_to_a_new_speaker():
    model, (clean, labels) = beerlike.load_model(STORED), matrices(1)
    shifted = matrices(1, shift=1.5)[0]
    usual, moved = (model.prepare(load_corpus(each)) for each in (clean, shifted))
    np.testing.assert_allclose(np.concatenate(moved), np.concatenate(usual), atol=0.2)
    found = np.concatenate(list(model.posteriorgrams(moved))).argmax(axis=1)
    assert len(set(zip(found, labels, strict=True))) == 3


@pytest.mark.parametrize("seconds", [2, 7])
def test_a_tiny_corpus_gets_units(seconds, caplog):
    audio = synthesise(seconds).audio
    result = beerlike.discover(audio, model="dpgmm", epochs=1)
    assert result.units.keys() == audio.keys()
    assert all({segment.label for segment in each} > {"sil"} for each in result.units.values())
    assert seconds > 2 or "too little speech to adapt to" in caplog.text


def test_features_that_do_not_suit_are_refused():
    with pytest.raises(BeerlikeError, match="768 dimensions"):
        beerlike.discover({"wide": np.ones((50, 768))}, model="dpgmm")
    with pytest.raises(BeerlikeError, match="`kind` needs audio"):
        beerlike.discover(matrices(0)[0], config=SMALL)
    with pytest.raises(BeerlikeError, match="5 dimensions and the model's 3"):
        beerlike.decode(STORED, {"other": np.ones((50, 5))})
