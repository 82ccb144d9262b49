"""A model of one's own from YAML, and what may and may not import it."""

import sys
from functools import partial
from pathlib import Path

import pytest

import beerlike
from beerlike import parts
from beerlike.corpus.synthetic import synthesise
from beerlike.units.building import Builder, imported

MODULE = """
import torch
from beerlike import parts

class Tempered(parts.Emissions):
    def __init__(self, inner, power):
        super().__init__()
        self.inner, self.power = inner, power

    def forward(self, frames):
        return self.power * self.inner(frames)

class Mine(parts.PhoneLoop):
    def __init__(self, start, power=1.0):
        super().__init__(start.inventory, Tempered(start.emissions, power), start.phonotactics)

def bigram(loop):
    loop.phonotactics = parts.HierarchicalBigram(loop.phonotactics)

def tempered(loop):
    loop.emissions = Tempered(loop.emissions, 0.5)

def rescaled(loop):
    loop.acoustic_scale = 0.1
"""
SMALL = "training: {epochs: 3, adam_steps: 3}\ninventory: {units: 6}\n"


@pytest.fixture(scope="module")
def audio(tmp_path_factory):
    return synthesise(12).write(tmp_path_factory.mktemp("building") / "speech")


@pytest.fixture
def config(tmp_path):
    (tmp_path / "own_models.py").write_text(MODULE)
    (tmp_path / "own.yaml").write_text("model: own_models:Mine\noptions: {power: 0.5}\n" + SMALL)
    yield tmp_path / "own.yaml"
    sys.modules.pop("own_models", None)


def test_only_the_given_file_imports_and_a_stopped_run_goes_on(audio, config, cli, monkeypatch):
    out, whole = config.parent / "out", beerlike.discover(audio, config=config)
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(parts.Trainer, "_announce", interrupt)
        beerlike.discover(audio, out, config=config)
    build = sys.modules.pop("own_models").Mine
    monkeypatch.syspath_prepend(config.parent)

    code, message = cli("discover", audio, "-o", out, "--model", "hmm")
    assert code != 0 and "give the same --config" in message and "own_models" not in sys.modules
    assert cli("discover", audio, "-o", out, "--config", config)[0] == 0
    del sys.modules["own_models"]
    result = beerlike.Result.load(out)
    assert [row["elbo"] for row in result.epochs] == [row["elbo"] for row in whole.epochs]
    assert cli("export", out, "-o", out.parent / "grids")[0] == cli("report", out)[0] == 0
    code, message = cli("decode", out, audio, "-o", out.parent / "again")
    assert code != 0 and "your own Tempered" in message and "own_models" not in sys.modules

    model = beerlike.load_model(out, build)
    assert model.loop.emissions.power == 0.5 and len(model.loop.inventory) == 7
    assert beerlike.decode(model, audio).tokens() == whole.tokens()
    assert beerlike.decode(out, audio, config=config).tokens() == whole.tokens()
    grams = out.parent / "grams"
    assert cli("posteriors", out, audio, "-o", grams, "--config", config)[0] == 0
    more = {"more": next(iter(synthesise(3, seed=1).audio.values()))}
    added = beerlike.add(out, more, config=config)
    assert added.tokens()["more"] == beerlike.decode(model, more).tokens()["more"]
    further = parts.Trainer(model.loop, model.prepare(parts.load_corpus(audio)), epochs=1).run()
    assert further[0].elbo_per_frame > whole.epochs[-1]["elbo"]

    del sys.modules["own_models"]
    (config.parent / "own_models.py").write_text(MODULE.replace("self.power *", "2 * self.power *"))
    code, message = cli("discover", audio, "-o", out, "--config", config)
    assert code != 0 and "code of `build`" in message


def test_models_of_one_name_are_told_apart(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for folder in "ab":
        (tmp_path / folder).mkdir()
        (tmp_path / folder / "random.py").write_text(f"def build(loop): return '{folder}'")
    builds = [imported("a/random.py:build", None), imported("random:build", "b/own.yaml")]
    assert [build(None) for build in builds] == ["a", "b"]

    def closure(power):
        return lambda loop: power

    def plain(loop, power):
        return power

    for bind in (closure, lambda power: partial(plain, power=power)):
        one, again, other = (Builder(bind(power), {}).fingerprint() for power in (1, 1, 2))
        assert one == again != other


def interrupt(_):
    raise KeyboardInterrupt


def test_an_experiment_compares_it_with_ours(audio, config):
    path = config.with_name("experiment.yaml")
    path.write_text(
        f"data: {audio}\nscore: {{reference: {audio / 'phones.ctm'}}}\n"
        "discover: {training: {epochs: 2}, inventory: {truncation: 6}}\n"
        "grid: {discover.model: [hmm, own_models.py:bigram]}\n"
    )
    beerlike.run_experiment(path, config.parent / "exp")
    loops = [
        beerlike.load_model(each.parent).loop for each in path.parent.glob("exp/**/model.json")
    ]
    assert sorted(loop.phonotactics().ndim for loop in loops) == [1, 2]


@pytest.mark.parametrize("name", ["bigram", "tempered", "rescaled"])
def test_a_trained_model_keeps_the_parts_that_are_put_into_it(audio, config, name):
    change = imported(f"own_models:{name}", config)
    small = {"inventory": {"truncation": 6}, "adaptation": {"epochs": [1]}}
    model = beerlike.discover(audio, model="hmm", config=small, epochs=1).model
    change(model.loop)
    model.save(config.parent / "changed")
    again, new = beerlike.load_model(config.parent / "changed", change), synthesise(3, seed=1).audio
    assert beerlike.decode(again, new).units == beerlike.decode(model, new).units


def test_it_can_start_from_a_subspace_model(audio, config):
    config.write_text("model: shmm\nbuild: own_models.bigram\n" + SMALL)
    out = config.parent / "out"
    tokens = beerlike.discover(audio, out, config=config).tokens()
    assert beerlike.decode(out, audio).tokens() == tokens
    loop = beerlike.load_model(out, sys.modules["own_models"].bigram).loop
    assert loop.emissions.banks[0].embeddings.mean.shape == (6, 100)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("model: absent:Mine", "cannot import 'absent:Mine'"),
        ("model: own_models:Absent", "has no attribute"),
        ("model: own_models:Mine\noptions: {powr: 2}", "unexpected keyword argument 'powr'"),
        ("model: vqvae\nbuild: own_models:Mine", "takes no build"),
    ],
)
def test_a_slip_is_named_before_any_work(audio, config, text, cause):
    config.write_text(text)
    with pytest.raises(beerlike.BeerlikeError, match=cause):
        beerlike.discover(audio, config.parent / "out", config=config)
    assert not (config.parent / "out").exists()


def test_a_stored_one_of_version_1_decodes_and_takes_its_parts_again():
    def build(loop):
        loop.phonotactics = parts.HierarchicalBigram(loop.phonotactics)

    folder, audio = Path(__file__).parents[1] / "stored" / "built", synthesise(4).audio
    tokens = beerlike.decode(folder, audio).tokens()
    assert len({unit for each in tokens.values() for unit in each.units}) > 2
    assert beerlike.decode(beerlike.load_model(folder, build), audio).tokens() == tokens
