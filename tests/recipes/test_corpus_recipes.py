"""The recipes' own logic, with a stand-in for `beerlike` that records how it is called."""

import os
import shutil
import subprocess
from pathlib import Path

import pytest

from beerlike.config import parse_overrides
from beerlike.experiments.grid import read_experiment
from tests.published import make_mboshi

RECIPES = Path(__file__).resolve().parents[2] / "recipes"
RECORDER = """#!/bin/sh
(IFS='|'; echo "$*") >> calls
[ "$2" != broken ] && [ "$3" != broken ] || exit 1
previous=
for argument; do
    [ "$previous" != -o ] || { mkdir -p "$argument/all"; touch "$argument/phones.ctm"; }
    previous=$argument
done
"""


@pytest.fixture
def run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    recorder = tmp_path / "bin" / "beerlike"
    recorder.parent.mkdir()
    recorder.write_text(RECORDER)
    recorder.chmod(0o755)
    # Git may use local repositories only, so no test can reach the real one.
    changes = {"PATH": f"{recorder.parent}:{os.environ['PATH']}", "GIT_ALLOW_PROTOCOL": "file"}

    def run(recipe, *arguments):
        (tmp_path / "calls").write_text("")
        finished = subprocess.run(
            [RECIPES / recipe / "run.sh", *arguments],
            cwd=tmp_path,
            env=os.environ | changes,
            capture_output=True,
            text=True,
        )
        return finished, (tmp_path / "calls").read_text().splitlines()

    return run


def test_stages_and_options(run):
    finished, calls = run("mboshi", "my copy", "--work", "a b", "--model=hmm", "--seed", "2")
    assert finished.returncode == 0
    assert calls == [
        "prepare|mboshi|my copy|-o|a b/data",
        "check|a b/data",
        "discover|a b/data|-o|a b/hmm-seed2|--model|hmm|--seed|2",
        "score|a b/data/phones.ctm|a b/hmm-seed2/units.ctm|--baseline",
    ]
    _, calls = run("mboshi", "--work", "a b", "--stage", "3", "--stop-stage", "3")
    assert calls == ["discover|a b/data|-o|a b/default"]


@pytest.mark.parametrize("recipe", ["mboshi", "kaldi", "timit"])
def test_a_corpus_is_run_and_scored_once_with_each_seed(run, recipe):
    finished, calls = run(recipe, "copy", "--seeds", "3,4", "--work", "w")
    assert finished.returncode == 0
    runs = [call.split("|", 2)[2] for call in calls if call.startswith("discover")]
    assert runs == [f"-o|w/default-seed{seed}|--seed|{seed}" for seed in (3, 4)]
    scored = {call.split("|")[2] for call in calls if call.startswith("score")}
    assert scored == {f"w/default-seed{seed}/units.ctm" for seed in (3, 4)}


@pytest.mark.parametrize("script", sorted(RECIPES.glob("*/*.sh")), ids=lambda p: p.parent.name)
def test_every_recipe_takes_seeds(script):
    refusal = subprocess.run([script, "--seeds", "x"], capture_output=True, text=True)
    assert "--seeds takes numbers" in refusal.stderr


@pytest.mark.parametrize(
    ("recipe", "arguments", "count"),
    [("dpgmm", ["--rows", "all", "it's", "."], 2), ("subspace", ["it's", "."], 11)],
)
def test_a_papers_recipe_gives_its_files_keys_that_they_take(run, recipe, arguments, count):
    for name in ("english", "french"):
        Path(name).mkdir()
        Path(name, "text").touch()
    english = Path("exp/subspace/data/english")
    english.mkdir(parents=True)
    for name in ("lexicon.txt", "wav.scp", "utt2spk", "text"):
        (english / name).touch()
    Path("exp/dpgmm").mkdir()
    finished, calls = run(recipe, "--seeds", "5 6", *arguments)
    assert finished.returncode == 0, finished.stderr
    runs = [call.split("|") for call in calls if call.startswith("run")]
    assert len(runs) == count
    for _, file, _, _, *keys in runs:
        experiment, cells = read_experiment(Path(file), parse_overrides(keys[1::2]))
        assert experiment.seeds == (5, 6)
        assert not any("exp/mboshi" in str(cell.values) for cell in cells)


def test_mboshis_development_set_is_also_scored_alone(run, tmp_path):
    (tmp_path / "w" / "data").mkdir(parents=True)
    (tmp_path / "w" / "data" / "dev-phones.ctm").touch()
    _, calls = run("mboshi", "copy", "--work", "w")
    assert [call.split("|")[1] for call in calls[-2:]] == [
        "w/data/phones.ctm",
        "w/data/dev-phones.ctm",
    ]


def test_mistakes_and_failures_stop_a_recipe(run):
    for arguments, message in [(["--stag", "1"], "unknown option"), (["--stage", "x"], "a number")]:
        finished, calls = run("mboshi", *arguments)
        assert (finished.returncode, calls) == (1, [])
        assert message in finished.stderr
    finished, calls = run("kaldi", "broken")
    assert (finished.returncode, len(calls)) == (1, 1)
    assert "--stop-stage" in run("timit", "--help")[0].stdout


def test_timit_and_kaldi_directories(run):
    _, calls = run("timit", "TIMIT", "--phones", "39")
    assert calls[0] == "prepare|timit|TIMIT|-o|exp/timit/data|--phones|39"
    assert calls[-1].endswith("timit/default/units.ctm|--map|exp/timit/data/to-39.map|--fold-last")
    _, calls = run("kaldi", "yoruba", "--sample", "9", "--allow-commands", "true")
    assert calls[0] == "prepare|kaldi|yoruba|-o|exp/kaldi/data|--sample|9|--allow-commands"
    assert [call.endswith("--allow-commands") for call in calls] == [True, True, True, False]


@pytest.mark.skipif(not shutil.which("git"), reason="needs git")
def test_mboshi_is_downloaded_once_when_no_copy_is_given(run, tmp_path):
    origin, download = tmp_path / "origin", tmp_path / "exp" / "mboshi" / "download"
    options = ("--repository", origin.as_uri(), "--stop-stage", "1")
    finished, _ = run("mboshi", *options)
    assert "could not be downloaded" in finished.stderr and not download.exists()
    git = ["git", "-C", make_mboshi(origin), "-c", "user.name=test", "-c", "user.email="]
    for command in (["init"], ["add", "."], ["commit", "-m", "Add the corpus"]):
        subprocess.run([*git, *command], check=True, capture_output=True)
    for _ in range(2):
        finished, calls = run("mboshi", *options)
        assert calls == ["prepare|mboshi|exp/mboshi/download|-o|exp/mboshi/data"]
        assert len(list(download.glob("full_corpus_newsplit/all/*.wav"))) == 2
        shutil.rmtree(origin, ignore_errors=True)
