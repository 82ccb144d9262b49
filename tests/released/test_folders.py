"""The folders of release 0.1.0 go on under the same commands, whatever the presets have become."""

import os
import shutil
from pathlib import Path

import pytest

import beerlike
from beerlike.config import flattened
from beerlike.formats.yaml_files import read_yaml
from beerlike.recognisers.loading import model_fingerprint
from beerlike.units.subspaces import SHIPPED
from beerlike.words import settings as words_settings
from tests.made_results import agreement, contents

STORED = Path(__file__).with_name("0.1.0")
DATE = 1_700_000_000
DISCOVER = "discover", "speech", "--config", "small.yaml", "-o"


@pytest.fixture(autouse=True)
def copy(tmp_path, monkeypatch):
    monkeypatch.setitem(words_settings.DEFAULTS, "speech", {"grammar": "unigram", "sweeps": 3})
    folder = shutil.copytree(STORED, tmp_path / "copy")
    for path in folder.rglob("*.wav"):
        os.utime(path, (DATE, DATE))
    monkeypatch.chdir(folder)


def units_config(folder):
    return read_yaml(Path(folder, "config.yaml")) | {"words": None}


def test_a_finished_run_is_known_with_its_words(cli):
    code, messages = cli(*DISCOVER, "finished", "--words")
    assert code == 0, messages
    assert "already holds these units" in messages
    assert "already holds these words" in messages
    assert contents(Path("finished")) == contents(STORED / "finished")


@pytest.mark.parametrize("folder", ["finished", "stopped"])
@pytest.mark.parametrize("flags", [["--seed", 1], ["--preset", "best"], ["--model", "hmm"]])
def test_another_request_is_another_run(cli, folder, flags):
    code, messages = cli(*DISCOVER, folder, *flags)
    assert (code, "another run" in messages) == (1, True)
    assert contents(Path(folder)) == contents(STORED / folder)


def test_a_run_stopped_in_its_guide_goes_on_with_its_own_settings(cli):
    code, messages = cli(*DISCOVER, "stopped")
    assert code == 0, messages
    assert "going on after epoch 2" in messages
    old, stopped = (flattened(units_config(folder)) for folder in ("finished", "stopped"))
    assert stopped.items() >= old.items()
    assert (stopped["encoder"], stopped["voices.find"]) == (None, False)
    assert agreement(*map(beerlike.Result.load, ("stopped", "finished"))) > 0.9
    assert "already holds these units" in cli(*DISCOVER, "stopped")[1]


def test_its_configuration_still_runs_with_todays_defaults_for_what_it_lacks(cli):
    command = "discover", "speech", "--config", "finished/config.yaml", "-o"
    assert cli(*command, "again")[0] == 0
    old, again = (flattened(units_config(folder)) for folder in ("finished", "again"))
    assert again.items() >= old.items()
    assert (again["encoder.name"], again["voices.find"]) == ("shipped:student-2", True)
    assert "already holds these units" in cli(*command, "finished")[1]


def test_force_replaces_it_with_a_run_of_todays_preset(cli):
    assert cli(*DISCOVER, "finished", "--force")[0] == 0
    assert units_config("finished")["loop"]["acoustic_scale"] == 0.25
    assert not Path("finished/words.ctm").exists()
    assert not Path("finished/joint/model.json").exists()


def test_a_finished_run_decodes_exports_and_reports(cli):
    stored = beerlike.Result.load("finished")
    assert agreement(stored, beerlike.decode("finished", "speech")) > 0.9
    beerlike.export("finished", "audacity", "labels")
    tiers = sorted(path.name for path in Path("labels").iterdir() if path.is_dir())
    assert tiers == ["confidence", "ipa", "words"]
    assert cli("report", "finished")[0] == 0
    assert "data:audio" in Path("finished/report.html").read_text("utf-8")


def test_a_finished_run_takes_names_and_more_speech(cli):
    before = Path("finished/units.ctm").read_text()
    unit = next(label for label in before.split()[4::5] if label != "sil")
    Path("names.csv").write_text(f"unit,name\n{unit},mine\n")
    shutil.copy(next(Path("speech").rglob("*.wav")), "more.wav")
    assert cli("name", "finished", "names.csv")[0] == cli("add", "finished", "more.wav")[0] == 0
    assert Path("finished/units.ctm").read_text().startswith(f"{before}more 1 ")
    assert "mine" in Path("finished/lexicon.tsv").read_text()
    assert "\nmore 1 " in Path("finished/words.ctm").read_text()


@pytest.mark.parametrize("name", ["units.ctm", "words.ctm"])
def test_a_cut_tier_is_noticed_without_a_list_of_files(cli, name):
    path = Path("finished", name)
    lines = path.read_bytes().splitlines(keepends=True)
    path.write_bytes(b"".join(lines[: len(lines) // 2]))
    assert f"incomplete: {name}" in cli("export", "finished", "-o", "labels")[1]


def test_a_trained_subspace_is_known_and_serves_discovery(cli):
    flags = "--model", "shmm", "--epochs", 2, "--config", "tiny-subspace.yaml"
    assert "already holds this model" in cli("train", "speech", "-o", "subspace", *flags)[1]
    config = {"inventory": {"truncation": 5}}
    result = beerlike.discover("speech", model="shmm", subspace="subspace", config=config, epochs=1)
    phones = set(beerlike.load_model("subspace").names)
    assert {phone for hint in result.model.hints.values() for phone in hint.split()} <= phones
    assert result.model.hints


@pytest.mark.parametrize(
    ("name", "fingerprint"),
    [
        ("bottleneck-shmm", "5d01d6e29f3945ec95c34a1e13ae4b07"),
        ("mfcc-shmm", "edcc5bb0e4c56faad9e87ceb552cbde7"),
        ("mfcc-hshmm", "600d6f8dbe5e763b988885696968ac4a"),
    ],
)
def test_a_shipped_subspace_keeps_the_fingerprint_that_runs_recorded(name, fingerprint):
    assert model_fingerprint(SHIPPED / name) == fingerprint
