import json

import pytest

from beerlike.cli.main import main
from beerlike.corpus.recordings_table import Row, write_recordings
from beerlike.corpus.records import Recording, Utterance
from beerlike.formats.segments import Segment
from tests.praat import write_textgrid


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "phones.ctm").write_text("one 1 0 1 a\none 1 1 1 á\ntwo 1 0 1 b\n", "utf-8")
    (tmp_path / "out").mkdir()
    (tmp_path / "out" / "units.ctm").write_text("one 1 0 1 u1\none 1 1 1 u2\n")
    (tmp_path / "out" / "confidence.ctm").write_text("one 1 0 1 u1 1\none 1 1 1 u2 1\n")


def score(capsys, *arguments):
    assert main(["score", *arguments, "--json"]) == 0
    printed = capsys.readouterr()
    return json.loads(printed.out), printed.err


def test_reports_what_the_hypothesis_lacks(capsys):
    scores, warning = score(capsys, "phones.ctm", "out")
    assert scores["missing"] == ["two"]
    assert "lacks 1 of the reference's 2 utterances" in warning
    assert list(scores)[:9] == [
        *("nmi", "speech_nmi", "pnmi", "boundary_precision", "boundary_recall", "boundary_f"),
        *("r_value", "equivalent_per", "units"),
    ]


def test_a_list_restricts_and_a_map_folds(capsys, tmp_path):
    (tmp_path / "list").write_text("one\n")
    scores, warning = score(capsys, "phones.ctm", "out/units.ctm", "--utterances", "list")
    assert (scores["nmi"], scores["units"], scores["missing"], warning) == (100, 2, [], "")
    (tmp_path / "map").write_text("á  ignored  a\nq\n", "utf-8")
    scores, _ = score(capsys, "phones.ctm", "phones.ctm", "--map", "map")
    assert (scores["pnmi"], scores["equivalent_per"]) == pytest.approx((100, 0))
    assert scores["nmi"] < 80


def test_the_map_may_fold_last(capsys, cli, tmp_path):
    (tmp_path / "fine.ctm").write_text("u 1 0 4 s\nu 1 4 3 ao\nu 1 7 3 aa\nu 1 10 1 s\n")
    (tmp_path / "found.ctm").write_text("u 1 0 10 x\nu 1 10 1 y\n")
    (tmp_path / "map").write_text("ao aa\n")
    pair = "fine.ctm", "found.ctm"
    for order, errors in ([], 1), (["--fold-last"], 2):
        scores, _ = score(capsys, *pair, "--map", "map", *order)
        assert scores["equivalent_per"] == pytest.approx(100 * errors / 3)
    assert "Add a map" in cli("score", *pair, "--fold-last")[1]
    assert "is for phones" in cli("score", *pair, "--fold-last", "--words")[1]


def test_a_map_that_folds_nothing_is_an_error(cli, tmp_path):
    (tmp_path / "map").write_text('"á" "a"\nsil sil\n', "utf-8")
    code, message = cli("score", "phones.ctm", "out", "--map", "map")
    assert code == 1 and "map: folds none of the reference's phones (a, b, á)" in message


def test_either_side_may_be_the_folder_of_an_alignment(capsys, tmp_path):
    (tmp_path / "words.ctm").write_text("one 1 0 2 aá\ntwo 1 0 1 b\n", "utf-8")
    assert score(capsys, ".", ".")[0]["units"] == 3
    assert score(capsys, ".", "words.ctm", "--words")[0]["token_f"] == 100


def test_words_cannot_be_scored_before_they_are_found(cli):
    code, message = cli("score", "phones.ctm", "out", "--words")
    assert code == 1 and "out: holds units but no words" in message


def test_the_tier_is_the_references_and_an_export_keeps_its_own(capsys, tmp_path):
    halves, whole = [Segment(0, 1, "a"), Segment(1, 2, "b")], [Segment(0, 2, "c")]
    write_textgrid(tmp_path / "by hand" / "one.TextGrid", {"phones": whole, "mine": halves}, 2)
    write_textgrid(tmp_path / "export" / "one.TextGrid", {"mine": whole, "units": halves}, 2)
    assert score(capsys, "by hand", "export", "--tier", "mine")[0]["boundary_f"] == 100
    assert score(capsys, "by hand", "export")[0]["boundary_f"] == 0


def test_the_table_shows_the_baseline_beside_the_score(capsys):
    assert main(["score", "phones.ctm", "phones.ctm", "--baseline"]) == 0
    assert ["speech_nmi", "100.0", "0.0"] in map(str.split, capsys.readouterr().out.splitlines())


def test_ids_that_never_agree_are_an_error(capsys, tmp_path):
    (tmp_path / "other.ctm").write_text("one.wav 1 0 1 a\n")
    assert main(["score", "phones.ctm", "other.ctm"]) == 1
    assert "like 'one.wav', and the reference's like 'one'" in capsys.readouterr().err


@pytest.mark.parametrize("name", ["tape", "side A"])
def test_a_recordings_labels_are_cut_as_its_utterances_were(capsys, tmp_path, name):
    tape = Recording("tape", tmp_path / "side A.wav")
    write_recordings(tmp_path / "out", [Row(Utterance("one", "", tape, 5, 7), 2, "ok", True, 9)])
    phones = [Segment(0, 4, "c"), Segment(4, 6, "a"), Segment(6, 9, "b")]
    write_textgrid(tmp_path / f"{name}.TextGrid", {"phones": phones}, 9)
    scores, _ = score(capsys, f"{name}.TextGrid", "out")
    assert (scores["nmi"], scores["boundary_f"], scores["missing"]) == (100, 100, [])


@pytest.mark.parametrize("step", [8, 80, 1280], ids=["frames", "milliseconds", "samples"])
def test_times_in_a_smaller_unit_are_refused(cli, tmp_path, step):
    rows = (f"one 1 {at * step} {step} {'ab'[at % 2]}\n" for at in range(2000))
    (tmp_path / "wrong.ctm").write_text("".join(rows))
    for pair in (("wrong.ctm", "out"), ("phones.ctm", "wrong.ctm")):
        code, said = cli("score", *pair)
        assert code == 1 and "wrong.ctm" in said and "milliseconds, frames or samples" in said


def test_a_pause_by_another_name_is_named_and_can_be_folded(capsys, tmp_path):
    (tmp_path / "htk.ctm").write_text("one 1 0 .5 sp\none 1 .5 .5 sil\none 1 1 1 a\n")
    (tmp_path / "map").write_text("sp sil\n")
    assert "'sp sil'" in score(capsys, "htk.ctm", "out")[1]
    scores, warning = score(capsys, "htk.ctm", "out", "--map", "map")
    assert (scores["nmi"], warning) == (100, "")


def test_tiers_with_no_labels_are_named(cli, tmp_path):
    write_textgrid(tmp_path / "grids/two.TextGrid", {"phones": [Segment(0, 1, " ")]}, 1)
    assert "error: grids: the tier has no labels" in cli("score", "grids", "phones.ctm")[1]
    write_textgrid(tmp_path / "grids/one.TextGrid", {"phones": [Segment(0, 1, "sil")]}, 1)
    assert "nothing but silence" in cli("score", "grids", "phones.ctm")[1]
    write_textgrid(tmp_path / "grids/one.TextGrid", {"phones": [Segment(0, 1, "a")]}, 1)
    code, said = cli("score", "grids", "phones.ctm")
    assert code == 0 and "two.TextGrid: the tier has no labels" in said


def test_an_invisible_mark_makes_no_new_phone(capsys, tmp_path):
    (tmp_path / "pasted.ctm").write_text(
        "one 1 0 .5 a\none 1 .5 .5 a\u200e\none 1 1 1 b\n", "utf-8"
    )
    assert score(capsys, "pasted.ctm", "out")[0]["nmi"] == 100
