import json

import pytest

from beerlike.cli.main import main
from beerlike.formats.ctm import write_ctm
from beerlike.formats.segments import Segment
from beerlike.scoring.ipa import base_letters, ipa_error


def rows(labels):
    return {"a": [Segment(at, at + 1, label) for at, label in enumerate(labels.split())]}


def test_only_base_letters_count():
    labels = ["sil", "t͡ʃʰ", "áː", "a", "spn", "ᵐb", "ɡʷ", "ˈe˥˩", "ç", "sil", "c"]
    assert base_letters(labels) == ["t", "ʃ", "a", "b", "ɡ", "e", "c"]


def test_the_map_applies_to_the_reference_alone():
    assert ipa_error(rows("A b"), rows("a b"), {"A": "a"}) == 0
    assert ipa_error(rows("A b"), rows("A b"), {"A": "a"}) == 50
    assert ipa_error(rows("a b"), {}) == 100


def test_a_result_is_judged_by_its_draft_and_its_units(tmp_path, capsys):
    write_ctm(tmp_path / "reference.ctm", rows("m a t a"))
    write_ctm(tmp_path / "out" / "units.ctm", rows("u1 u2 u3 u2"))
    command = ["score", str(tmp_path / "reference.ctm"), str(tmp_path / "out"), "--ipa"]
    assert main(command) == 1
    assert "has no ipa.ctm" in capsys.readouterr().err
    write_ctm(tmp_path / "out" / "ipa.ctm", rows("m a d a"))
    assert main([*command, "--json"]) == 0
    scores = json.loads(capsys.readouterr().out)
    assert (scores["ipa_error"], scores["nmi"]) == (25, pytest.approx(100))
    assert main([*command, "--baseline"]) == 0
    assert "ipa_error" in capsys.readouterr().out
