"""The VAE-HMM and the VQ-VAE, used as any other model is."""

import re
from pathlib import Path

import numpy as np
import pytest

import beerlike
from beerlike.choices import SILENCE
from beerlike.corpus.synthetic import synthesise
from beerlike.storage.checkpoints import Checkpoints
from tests.made_results import agreement

STORED = Path(__file__).parents[1] / "stored"
UNITS = 6
SMALL = {
    "vae-hmm": {
        "vae_hmm": {"hidden": 4},
        "loop": {"silence": {"states": 1, "gaussians": 1}},
        "inventory": {"truncation": 8},
        "adaptation": {"epochs": [2], "fmllr": {"min_frames": 50}},
        "training": {"batch_frames": 400},
    },
    "vqvae": {"vqvae": {"hidden": 8, "dim": 4}, "training": {"batch_frames": 200}},
}


def discover(model, source, out=None, **options):
    options = {"config": SMALL[model], "epochs": 3, "units": UNITS} | options
    return beerlike.discover(source, out, model=model, **options)


def labels(result):
    return [segment.label for segments in result.units.values() for segment in segments]


@pytest.fixture(scope="module")
def recordings(tmp_path_factory):
    return synthesise(10).write(tmp_path_factory.mktemp("autoencoders") / "speech")


@pytest.fixture(scope="module", params=SMALL)
def run(request, recordings):
    out = recordings.with_name(request.param)
    return request.param, out, discover(request.param, recordings, out)


def test_it_finds_the_units_asked_for_and_its_stored_model_finds_them_again(run, recordings):
    _, out, result = run
    assert len(set(labels(result)) - {SILENCE}) == UNITS
    assert SILENCE in labels(result)
    assert beerlike.score(recordings / "phones.ctm", out)["speech_nmi"] > 18
    assert beerlike.decode(out, recordings).units == result.units


def test_a_resumed_run_is_the_unbroken_one(run, recordings, tmp_path, monkeypatch):
    model, _, unbroken = run
    keep, kept = Checkpoints.keep, []

    def keep_and_stop(self, name, snapshot):
        keep(self, name, snapshot)
        if self.folder.name == "checkpoints":
            kept.append(name)
            if len(kept) == 2:
                raise KeyboardInterrupt

    monkeypatch.setattr(Checkpoints, "keep", keep_and_stop)
    with pytest.raises(KeyboardInterrupt):
        discover(model, recordings, tmp_path)
    resumed = discover(model, recordings, tmp_path)
    assert len(kept) == 3
    assert resumed.model.fingerprint() == unbroken.model.fingerprint()
    assert resumed.units == unbroken.units


def test_its_result_is_exported_searched_and_added_to(run, tmp_path):
    _, out, result = run
    beerlike.export(out, "textgrid", tmp_path / "grids")
    assert len(list((tmp_path / "grids").rglob("*.TextGrid"))) == len(result.units)
    query = sorted(out.with_name("speech").rglob("*.wav"))[0]
    assert beerlike.search(out, query, start=0.4, end=0.9)
    more = {"more": next(iter(synthesise(2, seed=1).audio.values()))}
    assert beerlike.add(out, more).units.keys() == {*result.units, "more"}


@pytest.mark.parametrize("model", SMALL)
def test_it_takes_matrices_and_then_refuses_those_of_another_size(model):
    frames = np.random.default_rng(0).standard_normal((60, 5), np.float32).repeat(5, axis=0)
    result = discover(model, {"one": frames}, epochs=1)
    assert len(set(labels(result))) > 1
    with pytest.raises(beerlike.BeerlikeError, match="4 dimensions and the model's 5"):
        beerlike.decode(result.model, {"one": frames[:, :4]})


def test_an_epoch_is_a_sample_and_adaptation_may_begin_after_the_starting_hmm(recordings):
    late = {"adaptation": {"epochs": [7], "fmllr": {"min_frames": 50}}}
    config = SMALL["vae-hmm"] | late | {"training": {"epoch_frames": 1}}
    result = discover("vae-hmm", recordings, config=config, epochs=7)
    assert max(row["frames"] for row in result.epochs) < 600
    assert result.model.speakers.transforms.by_speaker


def test_the_duration_penalty_is_on_unless_it_is_turned_off(recordings):
    plain = {"vqvae": {"duration_penalty": 0}}
    on, off = (discover("vqvae", recordings, config=each, epochs=1) for each in (None, plain))
    assert len(labels(off)) > 1.5 * len(labels(on))


@pytest.mark.parametrize("model", SMALL)
def test_it_takes_no_pretrained_encoder(model, recordings):
    with pytest.raises(beerlike.BeerlikeError, match=f"{model} takes no encoder"):
        discover(model, recordings, encoder="shipped")


@pytest.mark.parametrize("model", SMALL)
def test_a_model_of_format_version_1_gives_its_units(model):
    stored = beerlike.Result.load(STORED / model)
    assert len(set(labels(stored))) > 3
    assert agreement(stored, beerlike.decode(STORED / model, synthesise(4).audio)) > 0.9


def test_the_manuals_vae_hmm_learns(recordings, tmp_path, monkeypatch):
    page = (Path(__file__).parents[2] / "docs" / "tutorial.md").read_text("utf-8")
    page = page.partition("## A VAE-HMM")[2]
    monkeypatch.chdir(tmp_path)
    (tmp_path / "recordings").symlink_to(recordings)
    names = {}
    exec("\n".join(re.findall(r"```python\n(.*?)```", page, re.S)), names)
    assert np.mean(names["bounds"][-10:]) > np.mean(names["bounds"][:10]) + 3
    assert len({token.unit for token in names["tokens"]}) > 3
