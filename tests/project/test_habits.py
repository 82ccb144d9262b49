"""What linguists do to their files and folders between rounds, besides correcting drafts."""

import shutil

import pytest

import beerlike
from beerlike.project import status
from beerlike.transcription import job
from tests.elan import elan
from tests.field import GIVEN, record

TEXTS = [text for *_, text in GIVEN]


def rewrite(file, change, shift=0, tier="draft"):
    for place, (start, end, text) in reversed(list(enumerate(file.rows(tier)))):
        file.change(tier, place, change(text), start + shift, end + shift)


def copy_tier(file, tier, name):
    file.add_tier(name)
    for row in file.rows(tier):
        file.add_annotation(name, *row)


def hang(file, name, parent, time, text):
    file.add_linguistic_type("tied", "Symbolic_Association", timealignable=False)
    file.add_tier(name, "tied", parent=parent)
    file.add_ref_annotation(name, parent, time, text)


def respelt(text):
    return text.replace("ch", "ç")


UNCHECKING = {
    "respelt and renamed": lambda e: (rewrite(e, respelt), e.rename_tier("draft", "tx@Ben")),
    "respelt and shifted": lambda e: rewrite(e, respelt, 200),
    "a copy respelt": lambda e: (copy_tier(e, "draft", "new"), rewrite(e, respelt, tier="new")),
    "in capitals": lambda e: rewrite(e, str.upper),
    "capitalised": lambda e: rewrite(e, str.capitalize),
    "renamed as given": lambda e: e.rename_tier("draft", "given"),
    "words renamed": lambda e: e.rename_tier("words", "tx@Ben"),
    "words copied": lambda e: copy_tier(e, "words", "mots"),
}


@pytest.mark.parametrize("edit", UNCHECKING)
def test_what_is_done_to_a_whole_tier_checks_nothing(field, edit):
    with field.elan() as file:
        UNCHECKING[edit](file)
    field.transcribe(force=True)
    assert field.learnt[-1] == TEXTS
    with field.project() as project:
        assert not any(phrase.translation for phrase in project.phrases())


def test_a_capital_in_one_draft_is_a_correction(field):
    with field.elan() as file:
        file.change("draft", 0, text := file.texts("draft")[0].capitalize())
    field.transcribe()
    assert field.learnt[-1] == [*TEXTS, text]


def test_a_draft_that_is_moved_into_given_is_still_a_draft(fresh):
    elan(fresh.root / "recordings/story.eaf", {"given": GIVEN}, "story.wav")
    fresh.transcribe()
    fresh.export()
    with fresh.elan() as file:
        file.add_annotation("given", *file.rows("draft")[0])
        file.delete("draft", 0)
        file.change("given", 0, "won two")
    fresh.transcribe()
    assert fresh.learnt[-1] == ["won two", TEXTS[1]]


@pytest.mark.parametrize("tier, speaker", [("tx@Ben", None), ("Ben", "Ben"), ("Limbu", None)])
def test_a_new_tier_of_speech_is_learnt(fresh, tier, speaker):
    record(fresh.root / "recordings/talk.wav", 1)
    elan(fresh.root / "recordings/talk.eaf", {"Limbu": [(0.2, 1.6, "five")]})
    fresh.transcribe(tiers=["tx", "Limbu"] if "@" in tier else [])
    fresh.export()
    with fresh.elan() as file:
        file.add_tier(tier, part=speaker)
        file.add_annotation(tier, 4100, 5700, "by ben")
    fresh.transcribe()
    assert fresh.learnt[-1] == [*TEXTS, "by ben", "five"]


def test_a_new_tier_that_is_not_learnt_is_told_of(field, caplog):
    with field.elan() as file:
        file.add_tier("Nepali")
        file.add_annotation("Nepali", 4100, 5700, "five")
    field.export()
    assert "the new tier 'Nepali' is kept, but is not learnt" in caplog.text
    with field.elan() as file:
        file.rename_tier("Nepali", "tx@Ben")
    field.export()
    assert field.texts("given") == [*TEXTS, "five"] and "Nepali" not in field.elan().tiers


def test_an_original_that_is_put_back_undoes_nothing(field):
    before = (path := field.root / "recordings/story.eaf").read_bytes()
    with field.elan(path) as file:
        file.change("tx", 0, "won two")
        file.add_annotation("tx", 4200, 5600, "five")
    field.transcribe()
    path.write_bytes(before)
    field.transcribe()
    with field.elan(path) as file:
        file.change("tx", 1, "three for")
    field.transcribe()
    assert field.learnt[-1] == ["won two", "three for", "five"]


def test_a_conflicted_copy_of_an_original_adds_and_replaces_nothing(field):
    file = field.elan("recordings/story.eaf")
    file.add_annotation("tx", 4200, 5600, "five")
    file.change("tx", 0, "won two")
    file.save(field.root / "recordings/story (Ben's conflicted copy).eaf")
    field.transcribe()
    assert field.learnt[-1] == [*TEXTS, "five"]
    assert [each.rivals for each in status(field.root / "drafts").conflicts] == [("won two",)]


def test_an_export_is_followed_into_a_folder_of_done_files(field):
    with field.elan() as file:
        file.change("draft", 0, "mended")
    (field.root / "elan/done").mkdir()
    file.path.rename(field.root / "elan/done/story.eaf")
    field.transcribe()
    assert field.learnt[-1] == [*TEXTS, "mended"]


def test_a_folder_of_exports_that_is_gone_is_told_of(field, caplog):
    (field.root / "elan").rename(field.root / "round 1")
    field.transcribe()
    assert "elan: is gone, so no corrections were read" in caplog.text


@pytest.mark.parametrize("folder", ["recordings", "elan"])
def test_a_working_file_is_still_read_after_a_finished_one_took_its_place(field, folder):
    field.export(folder, finished=True)
    field.transcribe()
    with field.elan(f"{folder}/story.eaf") as file:
        file.change("tx", 0, "won two")
    field.transcribe()
    assert field.learnt[-1] == ["won two", TEXTS[1]]


def test_what_is_saved_while_a_run_reads_is_read_by_the_next(field, monkeypatch):
    def slow(*given, **options):
        found = heard(*given, **options)
        with field.elan("moved/story.eaf") as file:
            file.change("draft", 0, "mended")
        return found

    heard = job.heard_transcripts
    shutil.move(field.root / "elan", field.root / "moved")
    monkeypatch.setattr(job, "heard_transcripts", slow)
    field.transcribe("moved")
    field.export("moved")
    assert field.texts("given") == [*TEXTS, "mended"]


def test_two_peoples_notes_and_translations_are_both_kept(field):
    field.export("ben")
    for folder, start in (("ben", 5500), ("elan", 5000)):
        with field.elan(f"{folder}/story.eaf") as file:
            file.change("notes", 0, f"by {folder}")
            file.add_annotation("notes", start, start + 1000, f"new in {folder}")
            hang(file, "translation", "tx", 900, f"as {folder} has it")
    field.export()
    file = field.elan()
    assert file.texts("notes") == ["by ben / by elan", "new in ben / new in elan"]
    assert file.texts("translation") == ["as ben has it / as elan has it"]


def test_a_change_to_a_note_alone_is_an_edit(field):
    with field.elan() as file:
        file.change("notes", 0, "another note")
    assert status(field.root / "drafts").unread == {file.path: "1 change in other tiers"}


def test_a_note_that_is_changed_in_anothers_export_is_kept(field):
    field.transcribe(out="another")
    with field.elan() as file:
        file.change("notes", 0, "another note")
    field.export(out="another")
    assert field.elan().texts("notes") == ["another note"]


def test_a_renamed_tier_keeps_what_hangs_from_it(field):
    with field.elan() as file:
        hang(file, "gloss", "tx", 900, "1 2")
    field.export()
    with field.elan() as file:
        file.rename_tier("tx", "tx@Ana")
        file.tiers["gloss"][2]["PARENT_REF"] = "tx@Ana"
    field.export()
    file = field.elan()
    assert "tx" not in file.tiers and file.texts("tx@Ana") == TEXTS
    assert file.tiers["gloss"][2]["PARENT_REF"] == "tx@Ana" and file.texts("gloss") == ["1 2"]


def test_vocabularies_links_and_participants_that_are_set_in_an_export_are_kept(field):
    with field.elan() as file:
        file.add_language("eng")
        file.add_controlled_vocabulary("moods")
        file.add_cv_entry("moods", "glad", [("glad", "eng", "pleased")])
        file.add_linguistic_type("mood")
        file.linguistic_types["mood"]["CONTROLLED_VOCABULARY_REF"] = "moods"
        file.add_tier("mood", "mood", language="eng")
        file.add_linked_file("file:///films/story.mp4", mimetype="video/mp4")
        file.tiers["tx"][2]["PARTICIPANT"] = "Anna"
    for _ in range(2):
        field.export()
        again = field.elan()
        assert again.controlled_vocabularies["moods"][1] == file.controlled_vocabularies["moods"][1]
        assert again.linguistic_types["mood"]["CONTROLLED_VOCABULARY_REF"] == "moods"
        assert again.tiers["mood"][2]["LANG_REF"] == "eng" and "eng" in again.languages
        assert again.tiers["tx"][2]["PARTICIPANT"] == "Anna" and again.texts("tx") == TEXTS
        assert [each["MIME_TYPE"] for each in again.media_descriptors][1:] == ["video/mp4"]


def test_status_counts_neither_a_replaced_sound_nor_a_translation_as_news(field):
    with field.project() as project:
        project.edit(1, translation="1 2")
        project.edit(2, text="three for")
    assert status(field.root / "drafts").unlearnt == pytest.approx(1.4)
    record(field.root / "recordings/story.wav", 5)
    assert status(field.root / "drafts").recordings["story"] == (0, 0, 0)


def test_a_decode_onto_a_project_drafts_no_checked_speech(field, caplog):
    folder = field.root / "drafts"
    beerlike.decode(folder, field.root / "recordings", folder, force=True, jobs=1)
    field.export()
    assert field.elan().texts("tx") == TEXTS and field.elan().rows("draft")[0][0] >= 3400
    assert len(status(folder).rounds) == 1 and "has the edits" not in caplog.text


def test_what_is_typed_between_kaldi_segments_is_kept(fresh):
    (data := fresh.root / "data").mkdir()
    (data / "wav.scp").write_text(f"story {fresh.root}/recordings/story.wav\n")
    (data / "segments").write_text("a story 0 2\nb story 8 10\n")
    fresh.transcribe("data")
    fresh.export()
    with fresh.elan() as file:
        file.add_annotation("draft", 12000, 13000, "in a gap")
    fresh.transcribe("data")
    for _ in range(2):
        fresh.export()
        assert fresh.elan().texts("tx") == [*TEXTS, "in a gap"]


@pytest.mark.parametrize("folder", ["recordings", "elan"])
def test_an_export_may_be_the_template_of_another_recordings_file(field, folder):
    record(field.root / "recordings/talk.wav", 1)
    field.transcribe()
    file = field.elan()
    file.media_descriptors = []
    file.add_linked_file("../recordings/talk.wav", mimetype="audio/x-wav")
    for tier in file.tiers:
        file.remove_all_annotations_from_tier(tier)
    file.add_annotation("tx", 300, 1500, "five")
    file.save(field.root / folder / "talk.eaf")
    field.transcribe()
    given = [(row["id"], row["text"]) for row in field.rows("given")]
    assert given == [*(("story", text) for text in TEXTS), ("talk", "five")]
    assert len(field.texts("draft")) == 6 + 7


def test_drafts_that_come_back_as_labels_or_plain_text_are_not_learnt(field):
    record(field.root / "recordings/talk.wav", 1)
    field.transcribe()
    drafts = [row["text"] for row in field.rows() if row["id"] == "talk"]
    field.export("audacity", "audacity")
    (path := field.root / "recordings/talk.txt").write_text("\n".join(drafts))
    field.transcribe(force=True)
    assert field.learnt[-1] == TEXTS
    path.write_text((field.root / "audacity/draft/talk.txt").read_text().replace(drafts[1], "five"))
    field.transcribe()
    assert field.learnt[-1] == [*TEXTS, "five"]


@pytest.mark.parametrize("last", ["story", "walk"])
def test_phrases_follow_their_sounds_when_one_takes_the_name_of_another(field, last):
    folder = field.root / "recordings"
    record(folder / "talk.wav", 1)
    beerlike.add(field.root / "drafts", folder)
    with field.project() as project:
        project.accept(project.phrases("talk")[0].id, text="five")
    (folder / "story.eaf").unlink()
    for old, new in (("talk", "spare"), ("story", "talk"), ("spare", last)):
        (folder / f"{old}.wav").rename(folder / f"{new}.wav")
    field.transcribe()
    given = {row["text"]: row["id"] for row in field.rows("given")}
    assert given == {**dict.fromkeys(TEXTS, "talk"), "five": last}


def test_a_run_with_its_recordings_unplugged_says_so_and_keeps_the_corrections(field):
    with field.elan() as file:
        file.change("draft", 0, "mended")
    (field.root / "recordings").rename(field.root / "away")
    with pytest.raises(beerlike.BeerlikeError, match=r"story\.wav: is out of reach"):
        field.transcribe("elan")
    file.path.unlink()
    field.transcribe("away")
    assert field.learnt[-1] == [*TEXTS, "mended"]


@pytest.mark.parametrize("old, new", [("draft", "tx@Ben"), ("confidence", "sure")])
def test_an_acceptance_counts_whatever_the_tiers_are_called(field, old, new):
    with field.elan() as file:
        text = file.texts("draft")[1]
        file.rate(1, "ok")
        file.rename_tier(old, new)
    field.export("deposit", finished=True)
    assert field.texts("given") == [*TEXTS, text]
    assert "0.50" not in (field.root / "deposit/story.eaf").read_text()


def test_a_translation_that_is_changed_in_anothers_export_is_kept(fresh):
    tiers = {"tx": GIVEN, "translation": [(0.2, 1.6, "1 3")]}
    elan(fresh.root / "recordings/story.eaf", tiers, "story.wav")
    for out in ("another", "drafts"):
        fresh.transcribe(out=out)
    fresh.export()
    with fresh.elan() as file:
        file.change("translation", 0, "1 2")
    fresh.export(out="another")
    assert fresh.elan().texts("translation") == ["1 2"]


def test_of_several_rounds_that_are_read_at_once_the_latest_counts(field):
    with field.elan() as file:
        file.change("draft", 0, "mended")
    field.export("round2")
    with field.elan("round2/story.eaf") as file:
        file.change("tx", 2, "better")
    field.transcribe(".", "../another")
    assert field.learnt[-1] == [*TEXTS, "better"]
