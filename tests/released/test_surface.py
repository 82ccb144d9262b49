"""A program written against a release keeps working: its calls, its flags and its YAML keys."""

import json
from pathlib import Path

import pytest

from tests.released import surface

RELEASED = json.loads((Path(__file__).with_name("0.1.0") / "surface.json").read_text())


def takes_every_call(old, new):
    """Whether all that could be passed to the parameters `old` means the same to `new`."""
    if new is None:
        return False
    positional = [each[0] for each in old if each[1].startswith("POSITIONAL")]
    now = {name: (kind, default) for name, kind, default in new}
    kept = all(
        name in now
        and now[name][0] in (kind, "POSITIONAL_OR_KEYWORD")
        and default in (now[name][1], surface.REQUIRED)
        for name, kind, default in old
    )
    added = [now[name] for name in now.keys() - {each[0] for each in old}]
    optional = all(default != surface.REQUIRED or "VAR" in kind for kind, default in added)
    return kept and optional and list(now)[: len(positional)] == positional


def keeps_choices(old, new):
    return new["choices"] is None or set(old["choices"] or [None]) <= set(new["choices"])


@pytest.mark.parametrize(
    "new",
    [
        None,
        [["b", "KEYWORD_ONLY", "1"]],
        [["a", "KEYWORD_ONLY", "(required)"], ["b", "KEYWORD_ONLY", "1"]],
        [["a", "POSITIONAL_OR_KEYWORD", "(required)"], ["b", "KEYWORD_ONLY", "2"]],
        [
            ["a", "POSITIONAL_OR_KEYWORD", "(required)"],
            ["b", "KEYWORD_ONLY", "1"],
            ["c", "KEYWORD_ONLY", "(required)"],
        ],
    ],
)
def test_the_comparison_notices_a_break(new):
    old = [["a", "POSITIONAL_OR_KEYWORD", "(required)"], ["b", "KEYWORD_ONLY", "1"]]
    assert takes_every_call(old, [*old, ["c", "KEYWORD_ONLY", "None"]])
    assert not takes_every_call(old, new)


def test_every_call_still_works():
    now, old = surface.signatures(), RELEASED["signatures"]
    assert [name for name in old if not takes_every_call(old[name], now.get(name))] == []


def test_every_flag_still_works():
    now, old = surface.flags(), RELEASED["flags"]
    assert old.keys() - now.keys() == set()
    for name, flag in old.items():
        assert (now[name]["nargs"], now[name]["default"]) == (flag["nargs"], flag["default"]), name
        assert flag["required"] >= now[name]["required"], name
        assert keeps_choices(flag, now[name]), name
    commands = {name.split()[0] for name in old}
    added = [name for name in now.keys() - old.keys() if name.split()[0] in commands]
    assert [name for name in added if now[name]["required"]] == []


def test_every_key_keeps_its_default_and_its_choices():
    """Stored runs are matched against these defaults. A preset is the place for a new one."""
    now, old = surface.keys(), RELEASED["keys"]
    assert old.keys() - now.keys() == set()
    for name, key in old.items():
        assert now[name]["default"] == key["default"], name
        assert keeps_choices(key, now[name]), name
