"""An experiment's file: its cells, its runs, and the files of conf/."""

import os
import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest

import beerlike
from beerlike.config import parse_overrides
from beerlike.corpus.synthetic import synthesise
from beerlike.experiments.grid import read_experiment, source_folders
from beerlike.formats.table import read_table
from beerlike.settings import merged
from beerlike.units.presets import discovery_request, resolve_settings

CONF = Path(__file__).parents[2] / "conf"
SMALL = """
data: data
discover: {model: hmm, inventory: {truncation: 6}, training: {epochs: 1}}
score: {reference: data/phones.ctm}
"""


@pytest.fixture(autouse=True)
def elsewhere(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in ("b", "a", "c"):
        (tmp_path / "exp" / "sources" / name).mkdir(parents=True)
        (tmp_path / "exp" / "sources" / name / "text").touch()


@pytest.fixture
def data(tmp_path):
    return synthesise(15).write(tmp_path / "data")


def written(text):
    Path("e.yaml").write_text(text)
    return Path("e.yaml")


def cells(text, **overrides):
    return read_experiment(written(f"data: data\n{text}"), overrides)[1]


@pytest.mark.parametrize("path", sorted(CONF.glob("*.yaml")), ids=lambda path: path.stem)
def test_each_file_of_the_papers_has_cells_that_differ_and_can_run(path):
    assert "shared" not in path.read_text()
    found = read_experiment(path, {})[1]
    asked = [discovery_request(cell.values.get("discover"), {}) for cell in found]
    settings = zip(found, map(resolve_settings, asked), strict=True)
    different = {repr((cell.system.train, each, cell.system.words)) for cell, each in settings}
    assert len(different) == len(found) > 1


def test_every_row_takes_every_mix_of_its_grid():
    found = cells(
        "grid: {discover.model: [hmm, shmm], discover.training.epochs: [1, 2]}\n"
        "rows: {plain: , 2019: {discover.tones: 2, grid: null}}"
    )
    assert [cell.folder for cell in found[1:]] == [
        "plain,discover.model=hmm,discover.training.epochs=2",
        "plain,discover.model=shmm,discover.training.epochs=1",
        "plain,discover.model=shmm,discover.training.epochs=2",
        "2019",
    ]
    assert found[2].values["discover"] == {"model": "shmm", "training": {"epochs": 1}}
    assert found[4].values["discover"] == {"tones": 2}


def test_an_override_fixes_an_axis_or_gives_it_other_values():
    grid = "grid: {discover.model: [hmm, shmm]}"
    assert [c.system.discover.model for c in cells(grid, discover={"model": "vqvae"})] == ["vqvae"]
    nested = cells(grid, grid={"discover": {"model": ["hshmm"]}})
    assert [cell.place for cell in nested] == [{"discover.model": "hshmm"}]


def test_an_override_inside_an_axis_fixes_it_too():
    grid = "grid: {discover.inventory: [{truncation: 10}, {truncation: 20}]}"
    (cell,) = cells(grid, discover={"inventory": {"truncation": 5}})
    assert cell.system.discover.inventory.truncation == 5


def test_a_number_in_a_key_is_a_place_in_a_list():
    text = "discover: {dpgmm: {systems: [{}, {}]}}\ngrid: {discover.dpgmm.systems.1.dim: [9]}"
    (cell,) = cells(text, **parse_overrides(["discover.dpgmm.systems.0.context=2"]))
    assert cell.values["discover"]["dpgmm"]["systems"] == [{"context": 2}, {"dim": 9}]


def test_sources_are_taken_all_together_first_or_one_at_a_time():
    def names(text):
        found = cells(f"sources: exp/sources\n{text}")
        return ["".join(f.name for f in source_folders(c.system, Path("e.yaml"))) for c in found]

    assert names("train: {}") == ["abc"]
    assert names("grid: {train.first: [1, 2]}") == ["a", "ab"]
    assert names("grid: {train.sources: each}") == ["a", "b", "c"]


def test_a_cell_stays_inside_the_experiments_folder():
    folders = [cell.folder for cell in cells("rows: {'..': , 'a/b': , 'a:b': , 'ŋ': }")]
    assert len(set(folders)) == 4
    assert all(Path(name).name == name and name.isascii() and name[0] != "." for name in folders)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("grid: {discover.modle: [hmm]}", "did you mean 'model'"),
        ("grid: {discover.model: [hmm, smm]}", "cell discover.model=smm: discover.model: should"),
        ("grid: {discover.model: hmm}", "needs a list"),
        ("grid: {discover.model: []}", "needs a list"),
        ("grid: {discover.model: [hmm, hmm]}", "twice"),
        ("grid: {discover.seed: [1, 2]}", "under `seeds`"),
        ("grid: {seeds: [[1], [2]]}", "same for every cell"),
        ("rows: {a: {seeds: [1]}}", "same for every cell"),
        ("grid: {data: [data, absent]}", "does not exist"),
        ("rows: {a: {}}\nonly: [b]", "no row 'b'"),
        ("measures: [nmj]", "should be 'nmi'"),
        ("train: {}", "give sources"),
        ("sources: exp\ntrain: {}", "has no LANGUAGE/text"),
        ("sources: exp/sources\ntrain: {first: 4}", "only 3"),
        (f"grid: {{discover.training.epochs: {list(range(1001))}}}", "over 1,000 cells"),
    ],
    ids=lambda text: text[:40],
)
def test_a_slip_is_refused_before_anything_runs(text, message):
    Path("data").mkdir()
    with pytest.raises(beerlike.BeerlikeError, match=message):
        beerlike.run_experiment(written(f"data: data\n{text}"))
    assert not Path("exp/e").exists()


def test_an_experiment_scores_each_seed(data, cli):
    rows = beerlike.run_experiment(written(f"{SMALL}seeds: [3, 4]"))
    nmi = {row["run"]: row["nmi"] for row in rows}
    assert list(nmi) == ["seed3", "seed4", "mean", "deviation", "baseline"]
    own = beerlike.score(data / "phones.ctm", "exp/e/seed4")["nmi"]
    assert nmi["seed4"] == pytest.approx(own, abs=0.01)
    assert nmi["mean"] == pytest.approx((nmi["seed3"] + nmi["seed4"]) / 2, abs=0.02)
    assert [row["run"] for row in read_table(Path("exp/e/scores.tsv"))] == list(nmi)
    assert "did you mean 'seeds'" in cli("run", "e.yaml", "--set", "seed=1")[1]


def test_a_quick_trial_is_never_taken_for_the_whole_experiment(data):
    file, trial = written(SMALL), {"discover": {"loop": {"acoustic_scale": 0.1}}}
    tried = beerlike.run_experiment(file, overrides=trial)
    with pytest.raises(beerlike.BeerlikeError, match="acoustic_scale, which is no longer asked"):
        beerlike.run_experiment(file)
    assert beerlike.run_experiment(file, force=True) == beerlike.run_experiment(file) != tried


def test_a_grid_that_grows_runs_only_its_new_cells(data, cli):
    written(f"{SMALL}seeds: [0, 1]\ngrid: {{discover.inventory.truncation: [2]}}")
    assert cli("run", "e.yaml")[0] == 0
    code, messages = cli("run", "e.yaml", "--set", "grid.discover.inventory.truncation=[2, 9]")
    assert (code, messages.count("already holds")) == (0, 2)
    folder = Path("exp/e/discover.inventory.truncation=9")
    scores = [beerlike.score(data / "phones.ctm", folder / f"seed{seed}") for seed in (0, 1)]
    assert all(each["units"] > 3 for each in scores)
    mean = sum(each["nmi"] for each in scores) / 2
    assert f"\n| 9 | {mean:.1f} ± " in Path("exp/e/table.md").read_text("utf-8")


def test_cells_share_their_units_and_score_words_and_posteriorgrams(data):
    text = f"{SMALL}words: {{sweeps: 2, chains: 1}}\ngrid: {{words.grammar: [unigram, morph]}}"
    score = {"words": "data/words.ctm", "abx": True}
    row, *_ = beerlike.run_experiment(written(text), overrides={"score": score})
    assert sorted(str(path.relative_to("exp/e")) for path in Path("exp/e").glob("*/*/")) == [
        "words.grammar=morph/seed0-words",
        "words.grammar=unigram/seed0",
        "words.grammar=unigram/seed0-words",
    ]
    own = beerlike.score_words(data / "words.ctm", "exp/e/words.grammar=unigram/seed0-words")
    assert row["word_boundary_f"] == pytest.approx(own["boundary_f"], abs=0.01)
    assert 0 <= row["abx_across"] < 50


def test_a_trained_model_alone_decodes_and_gets_a_phone_error_rate(data):
    text = f"{SMALL}train: {{sources: [data], settings: {{training: {{epochs: 1}}}}}}"
    row, _ = beerlike.run_experiment(written(text), overrides={"discover": None})
    assert (row["run"], 0 <= row["per"] < 50) == ("decode", True)
    assert "| per |" in Path("exp/e/table.md").read_text("utf-8")


def test_an_override_can_be_null():
    assert parse_overrides(["discover.encoder=null"]) == {"discover": {"encoder": None}}


def test_the_page_on_the_papers_runs(tmp_path):
    """Its commands as they stand, in a checkout with little speech, for one epoch of two seeds."""
    for name in ("conf", "recipes"):
        Path(name).symlink_to(CONF.with_name(name))
    synthesise(12).write(tmp_path / "MBOSHI")
    synthesise(12).write(tmp_path / "SOURCES" / "invented")
    page = (CONF.with_name("docs") / "papers.md").read_text("utf-8")
    written(re.findall(r"```yaml\n(.*?)```", page, re.S)[0]).rename("mine.yaml")
    quick = {"seeds": [0, 1], "discover": {"training": {"epochs": 1}}}
    tiny = {"train": {"settings": {"subspace": {"dim": 4}, "training": {"epochs": 1}}}}
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    for line in "".join(re.findall(r"```sh\n(.*?)```", page, re.S)).splitlines():
        command = shlex.split(line, comments=True)
        if command[0] != "beerlike":
            subprocess.run(command, check=True, env=os.environ | {"PATH": path})
            continue
        overrides = merged(quick, parse_overrides(command[4::2]))
        trains = read_experiment(Path(command[2]), overrides)[0].train
        beerlike.run_experiment(command[2], overrides=overrides | (tiny if trains else {}))
        table = Path("exp", Path(command[2]).stem, "table.md").read_text("utf-8")
        assert " ± " in table.splitlines()[2]
