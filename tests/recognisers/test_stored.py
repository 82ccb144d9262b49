"""Files of format version 1, as a release wrote them. They must open in every later one."""

import shutil
from dataclasses import replace
from pathlib import Path

import pytest

import beerlike
from beerlike.corpus.synthetic import synthesise
from beerlike.formats.yaml_files import read_yaml
from beerlike.results.output import claim
from tests.made_results import agreement

STORED = Path(__file__).parents[1] / "stored"
CONFIG = {
    "model": "hshmm",
    "loop": {
        "silence": {"states": 1, "gaussians": 1},
        "phonotactics": "bigram",
        "learn_durations": True,
    },
    "inventory": {"truncation": 5},
    "adaptation": {"epochs": [2], "fmllr": {"min_frames": 50}},
    "training": {"epochs": 2, "adam_steps": 5, "bigram_from": 2},
}


def audio():
    return synthesise(4).audio


@pytest.fixture(scope="module")
def result():
    return beerlike.Result.load(STORED / "result")


def test_a_result_opens_whole_and_its_model_gives_its_units(result):
    assert [row["epoch"] for row in result.epochs] == [1, 2]
    assert len({segment.label for segments in result.units.values() for segment in segments}) > 2
    assert result.model.hints.keys() == set(result.model.names) - {"sil"}
    assert agreement(result, beerlike.decode(result.model, audio())) > 0.9


def test_its_configuration_and_a_stored_subspace_repeat_it(result):
    config = read_yaml(STORED / "result" / "config.yaml")
    config["subspace"]["start"] = "random"
    again = beerlike.discover(audio(), config=config, subspace=STORED / "subspace")
    # The stored bound also counts the KL of the frozen subspace, 0.565 nats a frame.
    assert again.epochs[-1]["elbo"] == pytest.approx(result.epochs[-1]["elbo"] + 0.565, abs=0.02)


def test_a_checkpoint_is_taken_up(result, tmp_path):
    """Its record is written anew. tests/released/ has a checkpoint with its own."""
    options = {"config": CONFIG, "subspace": STORED / "subspace"}
    identity = beerlike.discover(audio(), **options).identity
    with claim(tmp_path, identity) as output:
        shutil.copy(STORED / "checkpoints" / "epoch.safetensors", output.begin().folder)
    resumed = beerlike.discover(audio(), tmp_path, **options)
    assert resumed.epochs == result.epochs
    assert agreement(result, resumed) > 0.9


@pytest.mark.parametrize(("name", "vowel"), [("sounds", "a"), ("listed", "а")])
def test_a_result_on_the_shipped_encoder_opens_and_drafts_as_it_did(name, vowel):
    stored = beerlike.Result.load(STORED / name)
    again = beerlike.decode(STORED / name, audio())
    assert agreement(stored, again) > 0.9
    for tier in ("ipa", "tones"):
        then, now = (replace(each, units=each.tiers[tier]) for each in (stored, again))
        assert agreement(then, now) > 0.9 * agreement(then, then)
    assert {row["ipa"] for row in stored.tables["inventory"]} > {vowel}
