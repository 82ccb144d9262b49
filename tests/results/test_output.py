"""A result folder can be trusted: one run at a time, whole or named as not, never half replaced."""

import json
import os
import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from itertools import count

import pytest

import beerlike
from beerlike.core.trainer import Trainer
from beerlike.corpus.identity import PIPED, input_identity
from beerlike.corpus.load import load_corpus
from beerlike.corpus.synthetic import synthesise
from beerlike.errors import BeerlikeError
from beerlike.formats.yaml_files import read_yaml, write_yaml
from beerlike.results.folder import ResultFolder
from beerlike.results.output import claim
from beerlike.storage.atomic import finish_replacing
from tests.made_results import contents

TINY = {"inventory": {"truncation": 5}, "loop": {"silence": {"gaussians": 1}}}
HOLDER = """
import sys, pathlib
from beerlike.storage.lock import locked
with locked(pathlib.Path(sys.argv[1])):
    print(flush=True)
    sys.stdin.read()
"""


@pytest.fixture(scope="module")
def project(tmp_path_factory):
    root = tmp_path_factory.mktemp("project")
    synthesise(8).write(root / "speech")
    write_yaml(root / "tiny.yaml", TINY)
    beerlike.discover(root / "speech", root / "out", model="hmm", config=TINY, epochs=2)
    return root


@pytest.fixture
def out(project, tmp_path):
    return shutil.copytree(project / "out", tmp_path / "out")


@pytest.fixture
def discover(project, cli):
    def run(folder, *flags, source=project / "speech", model=("--model", "hmm")):
        usual = *model, "--config", project / "tiny.yaml", "--epochs", 2
        return cli("discover", source, "-o", folder, *usual, *flags)

    return run


@pytest.fixture
def stopped(discover, monkeypatch):
    """As `discover`, but interrupted once it has a checkpoint."""

    def interrupt(_):
        raise KeyboardInterrupt

    def run(*arguments, **options):
        with monkeypatch.context() as patch:
            patch.setattr(Trainer, "_announce", interrupt)
            assert discover(*arguments, **options)[0] == 130

    return run


def test_a_living_run_keeps_its_folder_and_a_killed_one_does_not(discover, out):
    before = contents(out)
    command = [sys.executable, "-c", HOLDER, out]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as holder:
        assert holder.stdout.readline()
        code, message = discover(out, "--seed", 1, "--force")
        holder.kill()
    assert (code, "in use by another run" in message) == (1, True)
    assert contents(out) == before | {".lock": b""}  # The killed run's, which holds nothing.
    assert discover(out, "--seed", 1, "--force")[0] == 0
    assert ".lock" not in contents(out)


def test_a_run_holds_its_folder_while_it_trains(discover, project, tmp_path, monkeypatch):
    refusals = []

    def second_run():
        with pytest.raises(BeerlikeError, match="in use by another run") as refusal:
            beerlike.discover(project / "speech", tmp_path, model="hmm", seed=1, force=True)
        refusals.append(refusal)

    with ThreadPoolExecutor(1) as pool:
        monkeypatch.setattr(Trainer, "_announce", lambda _: pool.submit(second_run).result())
        assert discover(tmp_path)[0] == 0
    assert len(refusals) == 2
    assert read_yaml(tmp_path / "config.yaml")["seed"] == 0


def test_a_claim_that_writes_nothing_leaves_no_folder(tmp_path):
    with claim(tmp_path / "new" / "out", {"job": "decode"}):
        pass
    assert list(tmp_path.iterdir()) == []


@pytest.mark.parametrize("name", ["epoch.safetensors", "run.json"])
def test_force_starts_afresh_after_a_damaged_checkpoint(discover, stopped, project, tmp_path, name):
    stopped(tmp_path)
    path = tmp_path / "checkpoints" / name
    path.write_bytes(path.read_bytes()[:200])
    code, message = discover(tmp_path)
    assert (code, f"{path}: is damaged" in message, "--force" in message) == (1, True, True)
    code, message = discover(tmp_path, "--force")
    assert (code, "going on" in message) == (0, False)
    assert (tmp_path / "units.ctm").read_text() == (project / "out" / "units.ctm").read_text()


def test_an_interrupted_forced_run_goes_on(discover, stopped, out):
    stopped(out, "--seed", 1, "--force")
    assert "going on after epoch 1" in discover(out, "--seed", 1, "--force")[1]


def test_a_run_goes_on_after_its_preset_has_changed(discover, stopped, tmp_path, request):
    stopped(tmp_path, model=("--preset", "fast"))
    record = json.loads((tmp_path / "checkpoints" / "run.json").read_text())
    request.getfixturevalue("changed_presets")
    assert "going on after epoch 1" in discover(tmp_path, model=("--preset", "fast"))[1]
    assert read_yaml(tmp_path / "config.yaml")["guide"] == record["identity"]["settings"]["guide"]
    assert "already holds" in discover(tmp_path, "--seed", 0, model=("--preset", "fast"))[1]


def lines(text):
    return text.splitlines(keepends=True)


CUTS = {
    "in half": lambda text: text[: len(text) // 2],
    "after a row": lambda text: "".join(lines(text)[: len(lines(text)) // 2]),
    "in a row": lambda text: "".join(lines(text)[:-1]) + "spea",
    "in the last utterance": lambda text: "".join(lines(text)[:-2]),
    "to nothing": lambda text: "",
    "deleted": None,
}
EDITS = {
    "renamed": lambda text: text.replace(" sil", " pause"),
    "without silence": lambda text: "".join(row for row in lines(text) if " sil" not in row),
    "a row fewer": lambda text: "".join(lines(text)[:2] + lines(text)[3:]),
    "saved on Windows": lambda text: "\ufeff" + text.replace("\n", "\r\n").rstrip(),
    "sorted": lambda text: "".join(reversed(lines(text))),
}


@pytest.mark.parametrize("cut", CUTS)
def test_a_cut_result_is_named_as_incomplete(discover, cli, project, out, tmp_path, cut):
    path = out / "units.ctm"
    whole = path.read_text()
    path.write_text(CUTS[cut](whole)) if CUTS[cut] else path.unlink()
    for code, message in (
        discover(out),
        cli("export", out, "-o", tmp_path / "labels"),
        cli("report", out),
        cli("words", out, "-o", tmp_path / "words"),
        cli("score", project / "speech" / "phones.ctm", out),
    ):
        assert (code, f"{out}: is incomplete: units.ctm" in message) == (1, True), message
    assert not (tmp_path / "labels").exists()
    assert discover(out, "--force")[0] == 0
    assert path.read_text() == whole


@pytest.mark.parametrize("edit", EDITS)
def test_an_edited_result_is_read(discover, cli, out, tmp_path, edit):
    edited = EDITS[edit]((out / "units.ctm").read_text())
    (out / "units.ctm").write_bytes(edited.encode())
    assert cli("export", out, "-o", tmp_path / "labels")[0] == 0
    assert "already holds" in discover(out)[1]
    labels = [row.label for rows in beerlike.Result.load(out).units.values() for row in rows]
    assert sorted(labels) == sorted(row.split()[-1] for row in lines(edited))


@pytest.mark.parametrize("command", ["cat take.wav", "sh fetch.sh"])
def test_other_sound_behind_a_piped_line_is_another_run(discover, project, tmp_path, command):
    first, second, *_ = sorted((project / "speech").rglob("*.wav"))
    shutil.copy(first, tmp_path / "take.wav")
    (tmp_path / "fetch.sh").write_text("cat take.wav")
    (tmp_path / "wav.scp").write_text(f"take {command} |\n")

    def run():
        return discover(tmp_path / "out", "--allow-commands", source=tmp_path / "wav.scp")

    assert run()[0] == 0
    assert "already holds" in run()[1]
    shutil.copy(second, tmp_path / "take.wav")
    assert "another run (they differ in piped input)" in run()[1]


def test_a_command_that_dithers_its_file_is_the_same_input(project, tmp_path):
    shutil.copy(next((project / "speech").rglob("*.wav")), tmp_path / "take.wav")
    (tmp_path / "wav.scp").write_text("take cat take.wav ; echo $$ |\n")
    corpus = load_corpus(tmp_path, allow_commands=True)
    assert input_identity(corpus)[PIPED] == input_identity(corpus)[PIPED]


def test_a_kill_at_any_step_of_a_replacement_leaves_one_whole_result(
    project, tmp_path, monkeypatch
):
    """The folder is copied at the moment of the kill, before any handler can tidy it."""
    old = shutil.copytree(project / "out", tmp_path / "old")
    (old / "words.json").write_text(json.dumps({"kind": "run", "version": 1, "identity": {}}))
    shutil.copy(old / "units.ctm", old / "words.ctm")
    new = beerlike.discover(project / "speech", model="hmm", config=TINY, epochs=1, seed=1)
    folder, moments = shutil.copytree(old, tmp_path / "out"), count()

    def watched(step):
        def copy_first(*arguments, **options):
            shutil.copytree(folder, tmp_path / f"killed{next(moments)}")
            return step(*arguments, **options)

        return copy_first

    with monkeypatch.context() as patch:
        for name in ("replace", "unlink"):
            patch.setattr(os, name, watched(getattr(os, name)))
        new.save(folder, force=True)

    outcomes = []
    for killed in tmp_path.glob("killed*"):
        ResultFolder(killed).tiers()
        visible = {name: each for name, each in contents(killed).items() if name[0] != "."}
        outcomes.append([contents(old), contents(folder)].index(visible))
    assert min(outcomes.count(0), outcomes.count(1)) > 10
    assert "words.ctm" not in contents(folder)


def test_a_stored_list_of_files_cannot_reach_outside_its_folder(discover, out, tmp_path):
    mine = tmp_path / "mine.txt"
    mine.write_text("mine")
    record = json.loads((out / "run.json").read_text())
    record["files"] += ["../mine.txt", str(mine)]
    (out / "run.json").write_text(json.dumps(record))
    assert discover(out, "--force")[0] == 0

    (out / "link").symlink_to(tmp_path)
    (out / ".finished-files" / "link").mkdir(parents=True)
    (out / ".finished-files" / "link" / "mine.txt").write_text("replaced")
    finish_replacing(out)
    assert mine.read_text() == "mine"
