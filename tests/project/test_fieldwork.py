"""Exports of d702ab5 as ELAN and Praat leave them, and files as linguists keep them."""

import pytest

import beerlike
from beerlike.corpus.load import Reader
from beerlike.corpus.transcripts.documents import read_document
from beerlike.corpus.transcripts.load import load_transcripts
from beerlike.formats.table import read_table
from beerlike.formats.textgrid import read_textgrid
from beerlike.project import Project, take_in
from tests.elan import elan
from tests.field import Opened


@pytest.fixture
def cases(shared):
    return shared / "awkward" / "fieldwork"


def taken(folder, out):
    with Project(out, create=True) as project:
        take_in(project, folder)
        return project.phrases()


@pytest.mark.parametrize(
    ("name", "count"),
    [("draft-tier-renamed", 8), ("drafts-replace-all", 7), ("draft-backup-copy", 9)],
)
def test_only_corrections_are_given(cases, tmp_path, name, count):
    assert len(list(load_transcripts(cases / name, Reader()).texts())) == count
    assert sum(each.state == "checked" for each in taken(cases / name, tmp_path)) == count


def test_a_textgrid_that_shows_no_drafts_origin_keeps_their_text(cases, tmp_path, caplog):
    assert sum(e.state == "checked" for e in taken(cases / "textgrid-both-tiers", tmp_path)) == 7
    assert "may not have been checked" in caplog.text
    beerlike.export(tmp_path, "textgrid", tmp_path / "round2")
    drafts = dict(read_textgrid(tmp_path / "round2/story.TextGrid"))["draft"]
    assert "ngá ábhísi idómí" in [row.label for row in drafts]


def test_moved_deleted_and_ignored_stretches_are_known(cases, tmp_path):
    phrases = taken(cases / "drafts-moved-deleted", tmp_path / "one")
    assert [each[2:4] for each in phrases if each.state == "draft"] == [(26.1, 28.4)]
    assert sum(each.state == "aside" for each in phrases) == 2
    phrases = [each for each in taken(cases / "saymore-ignore", tmp_path / "two") if not each.typed]
    assert [(each.state, each.fixed) for each in phrases] == [("aside", True)] + [
        ("draft", True)
    ] * 4
    assert phrases[0][2:4] == (23.32, 25.91)


def test_a_draft_ends_where_the_voice_changes_and_has_its_speaker(cases, tmp_path):
    folder, out = cases / "interviewer-dropped", tmp_path / "out"
    beerlike.transcribe(folder, out, encoder="shipped", config=folder / "quick.yaml")
    assert {row["speaker"] for row in read_table(out / "phrases.tsv")} == {"Ana", "v2"}
    beerlike.name(out, folder / "names.tsv")
    assert {row["speaker"] for row in read_table(out / "phrases.tsv")} == {"Ana"}
    beerlike.export(out, "eaf", tmp_path / "round2")
    drafts = Opened(tmp_path / "round2/story.eaf").rows("draft")
    assert any(34_000 < start < end < 36_200 for start, end, _ in drafts)
    assert not any(start < 38_000 < end for start, end, _ in drafts)


def test_with_no_record_the_phones_show_a_word_that_was_corrected_in_both_tiers(tmp_path):
    words = [(second, second + 1, "ma") for second in range(23)]
    phones = [
        (start + at, start + at + 0.5, e) for start, *_ in words for at, e in ((0, "m"), (0.5, "a"))
    ]
    words[21] = 21, 22, "pa"
    tiers = {"draft": [(20, 22, "ma pa"), (22, 23, "ma")], "words": words, "phones": phones}
    elan(tmp_path / "a.eaf", tiers)
    document = read_document(tmp_path / "a.eaf")
    assert [row.label for row in document.corrected[0].segments] == ["ma pa"]
    assert [row.label for row in document.drafts[0].segments] == ["ma"] and not document.doubtful
