import subprocess
import sys
from dataclasses import replace

import pytest

from beerlike import BeerlikeError
from beerlike.formats.segments import Segment
from beerlike.project import Project, project_corpus, speakers_at, status, take_in
from tests.field import record


def drafts(project):
    return [each for each in project.phrases("story") if each.state == "draft"]


def test_a_project_can_be_edited_before_any_transcript_or_model(fresh):
    (fresh.root / "recordings/story.eaf").unlink()
    with Project(fresh.root / "drafts", create=True) as project:
        assert take_in(project, fresh.root / "recordings").recordings == 1
        assert project.recordings()[0].duration == 16
        first, *_ = project.propose("story", [(0.1, 1.7), (2.1, 3.7)]).phrases
        project.accept(first, text=" e\u0301  a ")
    fresh.export()
    assert fresh.elan().texts("given") == ["é a"]
    fresh.transcribe()
    assert fresh.texts("given") == ["é a"] and len(fresh.texts("draft")) == 7


def test_edits_during_a_run_win_and_the_other_drafts_are_renewed(field):
    with field.project() as project:
        before = drafts(project)

        def edit():
            project.edit(before[0].id, text="half typed")
            project.accept(before[1].id)
            project.reject(before[2].id)
            project.edit(before[3].id, start=10.0, speaker="Ben", translation="a gloss")

        field.during = edit
        field.transcribe(force=True)
        after = [project.phrase(each.id) for each in before]
    assert [(each.state, each.text) for each in after[:4]] == [
        ("draft", "half typed"),
        *zip(("checked", "aside", "draft"), (each.text for each in before[1:]), strict=False),
    ]
    assert all(a.text != b.text for a, b in zip(before[4:], after[4:], strict=True))
    field.during = lambda: None
    field.transcribe()
    assert "half typed" in field.texts("draft") and before[1].text in field.learnt[-1]
    (moved,) = (row for row in field.rows() if row["speaker"] == "Ben")
    assert moved["start"] == "10.000" and moved["text"] != before[3].text


def test_a_draft_is_accepted_as_it_was_seen(field):
    with field.project() as project:
        seen = drafts(project)[0]
        field.transcribe(force=True)
        project.accept(seen.id, seen.revision)
        assert project.phrase(seen.id)[2:6] == seen[2:6]


def test_two_editors_lose_nothing(field):
    with field.project() as one, field.project() as other:
        seen, revision = drafts(one)[0], one.revision
        one.edit(seen.id, seen.revision, text="first", translation="1st")
        other.edit(seen.id, seen.revision, text="second")
        (phrase,) = one.conflicts()
        assert (phrase.text, phrase.rivals, phrase.translation) == ("second", ("first",), "1st")
        assert one.changes(revision) == [phrase]
        assert not other.edit(seen.id, seen.revision, text="second").phrases
        one.edit(seen.id, phrase.revision, rivals=())
        assert not one.conflicts()
        assert [e.phrase.text for e in one.history(seen.id)][:3] == [seen.text, "first", "second"]


def test_steps_are_undone_and_done_again(field):
    with field.project() as project:

        def shown():
            return [each[1:8] for each in project.phrases()]

        first, second, *_ = drafts(project)
        states, steps = [shown()], []
        for edit in (
            lambda: project.split(first.id, 5.0, *first.text.split(" ", 1)),
            lambda: project.accept(first.id, text="mine"),
            lambda: project.merge(second.id, max(steps[0].phrases)),
            lambda: project.add("story", 15.7, 15.9, "last"),
        ):
            steps.append(edit())
            states.append(shown())
        merged = project.phrases()[3]
        assert (merged.start, merged.end, merged.typed) == (5.0, second.end, False)
        with pytest.raises(BeerlikeError, match="has been changed since"):
            project.undo(steps[0].id)
        for step, state in zip(steps[::-1], states[-2::-1], strict=True):
            last = project.undo(step.id)
            assert shown() == state
        project.undo(last.id)
        assert shown() == states[1]


@pytest.mark.parametrize(
    "change", [{"start": 99}, {"end": float("nan")}, {"state": "done"}, {"text": "a" * 200_000}]
)
def test_a_bad_edit_is_refused_and_changes_nothing(field, change):
    with field.project() as project:
        revision = project.revision
        with pytest.raises(BeerlikeError):
            project.edit(1, **change)
        assert project.revision == revision


def test_status_shows_the_store_the_unread_edits_and_the_rounds(field, capsys):
    record(field.root / "recordings/other.wav", 1)
    field.transcribe()
    with field.project() as project:
        project.reject(drafts(project)[1].id)
    with field.elan() as file:
        file.change("draft", 0, "mended")
    found = status(field.root / "drafts")
    assert found.recordings["story"] == pytest.approx((2.8, 5.79, 1.23))
    assert found.unread == status(field.root / "drafts").unread == {file.path: "1 corrected"}
    assert [row["cer"] for row in found.rounds] == [40, 39]
    assert "story       0.05     0.10       0.02" in str(found)


def test_a_project_loads_no_torch(field):
    code = (
        "import sys, beerlike; beerlike.status('drafts'); beerlike.export('drafts', 'eaf', 'elan');"
        "assert 'torch' not in sys.modules"
    )
    subprocess.run([sys.executable, "-c", code], cwd=field.root, check=True)


def test_a_damaged_store_is_named(field):
    (field.root / "drafts/project.sqlite").write_text("not a database" * 100)
    with pytest.raises(BeerlikeError, match=r"project\.sqlite: cannot be used .* from a copy"):
        field.transcribe()


def test_neither_a_fleeting_voice_nor_a_speakers_second_one_ends_a_draft(field):
    edges, voices = [0, 2, 6, 6.5, 9, 9.8, 12, 16], ["v1", "v2", "v3", "v2", "v3", "v1", "v4"]
    turns = {"story": [Segment(*each) for each in zip(edges, edges[1:], voices, strict=False)]}
    with field.project() as project:
        corpus = replace(project_corpus(project, project.recordings()), turns=turns)
        assert speakers_at(project, corpus)["story"] == [
            Segment(0, 12, "Ana"),
            Segment(12, 16, "v4"),
        ]
        project.remember(names={"v3": "spn"})
        assert [each.start for each in speakers_at(project, corpus)["story"]] == [
            0,
            6,
            6.5,
            9,
            9.8,
            12,
        ]
