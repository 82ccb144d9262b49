"""Partial sections, keys that came later, and keys that a model ignores."""

import pytest

import beerlike
from beerlike.config import PRESETS, flattened
from beerlike.corpus.synthetic import synthesise
from beerlike.formats.yaml_files import read_yaml
from beerlike.settings import Section, merged
from beerlike.units.presets import discovery_request, resolve_settings, unasked_settings
from beerlike.units.settings import Settings
from beerlike.units.supervised.settings import TrainSettings

PARTIAL = {"loop": {"silence": {"gaussians": 8}}}


def shape(topology):
    return topology.states, topology.gaussians, topology.shape


def test_a_partial_section_keeps_the_rest_of_its_own_default():
    request = discovery_request({**PARTIAL, "guide": PARTIAL}, {})
    settings, trained = resolve_settings(request), TrainSettings.parse(PARTIAL, "")
    for loop in (settings.loop, settings.guide.loop, trained.loop):
        assert shape(loop.silence) == (5, 8, "connected")
    assert trained.loop.phonotactics == "flat"


def test_arcs_for_three_states_of_silence_need_not_say_so():
    arcs = [["start", 0, 1], [0, 1, 1], [1, 1, 0.5], [1, 2, 0.5], [2, "end", 1]]
    assert TrainSettings.parse({"loop": {"silence": {"arcs": arcs}}}, "").loop.silence.states == 3


def test_stored_settings_match_later_ones_only_while_the_new_keys_are_off():
    class Later(Section):
        old: int = 1
        new: bool = False

    assert Later(old=2).matches({"old": 2})
    assert not Later(old=2, new=True).matches({"old": 2})
    assert not Later(old=2).matches({"old": 3})
    assert not Later(old=2).matches(None)


def test_a_plain_run_takes_the_defaults():
    plain = resolve_settings(discovery_request(None, {}))
    assert plain == Settings(preset="default", model="hmm")


@pytest.mark.parametrize("path", sorted(PRESETS.iterdir()), ids=lambda path: path.stem)
def test_a_preset_lists_only_how_it_differs(path):
    is_preset = path.stem in ("fast", "best", "guided", "hmm")
    below = {"guide": {}} if is_preset else read_yaml(PRESETS / "hmm.yaml")
    if path.stem == "paper":
        below = merged(below, read_yaml(PRESETS / "shmm.yaml"))
    defaults = flattened(Settings.parse(below, path).dump())
    listed = flattened(read_yaml(path))
    assert [key for key, value in listed.items() if value == defaults.get(key, ())] == []


def test_a_run_goes_on_with_its_own_settings_if_what_is_asked_agrees(caplog, tmp_path):
    def run(**arguments):
        return beerlike.discover(speech, tmp_path, model="hmm", **arguments).config

    speech = synthesise(2).audio
    first = run(epochs=1, config={"inventory": {"truncation": 3}})
    assert run(epochs=1) == first
    assert "keeps the settings that it began with (inventory.truncation: 3)" in caplog.text
    with pytest.raises(beerlike.BeerlikeError, match="another run"):
        run(epochs=1, config={"inventory": {"truncation": 100}})
    assert run(epochs=0, force=True)["inventory"]["truncation"] == 100


@pytest.mark.parametrize(
    ("model", "config", "key"),
    [
        ("hmm", {"dpgmm": {"vtln": False}}, "dpgmm"),
        ("hmm", {"subspace": {"finetune": True}}, "subspace"),
        ("hmm", {"training": {"adam_steps": 3}}, "training.adam_steps"),
        ("shmm", {"training": {"adam_steps": 3}}, None),
    ],
)
def test_a_key_that_the_model_ignores_gets_a_warning(caplog, model, config, key):
    config = {**config, "inventory": {"truncation": 3}}
    beerlike.discover(synthesise(2).audio, model=model, config=config, epochs=0)
    warnings = [message for message in caplog.messages if "no effect" in message]
    assert warnings == [f"the settings: {key} has no effect on the model {model}"] * bool(key)


@pytest.mark.parametrize(
    "choice",
    [{"preset": name} for name in ("fast", "default", "best")]
    + [{"model": name} for name in ("hmm", "shmm", "hshmm", "dpgmm", "vae-hmm", "vqvae")],
    ids=str,
)
def test_a_runs_own_configuration_gets_no_warning(caplog, choice):
    request = discovery_request(resolve_settings(discovery_request(None, choice)).dump(), {})
    settings = resolve_settings(request)
    request.warn_of_ignored(
        settings.ignored_keys(), settings, unasked_settings(request), settings.model
    )
    assert caplog.messages == []
