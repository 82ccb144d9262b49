"""Partial sections, keys that came later, and keys that a model ignores."""

import pytest

import beerlike
from beerlike.corpus.synthetic import synthesise
from beerlike.settings import Section
from beerlike.units.presets import discovery_request, released_settings, resolve_settings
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
    released = released_settings(request)
    for loop in (released.loop, released.guide.loop):
        assert shape(loop.silence) == (3, 8, "left-to-right")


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


def test_a_whole_configuration_takes_nothing_that_a_preset_has_gained(changed_presets):
    whole = released_settings(discovery_request(None, {})).dump()
    del whole["loop"]["acoustic_scale"]  # As if it were a key that came later.
    assert resolve_settings(discovery_request(whole, {})).loop.acoustic_scale == 0.45
    assert resolve_settings(discovery_request(None, {})).loop.acoustic_scale == 0.123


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
    + [{"model": name} for name in ("hmm", "shmm", "hshmm", "dpgmm")],
    ids=str,
)
def test_a_runs_own_configuration_gets_no_warning(caplog, choice):
    request = discovery_request(resolve_settings(discovery_request(None, choice)).dump(), {})
    settings = resolve_settings(request)
    request.warn_of_ignored(settings.ignored_keys(), settings, settings.model)
    assert caplog.messages == []
