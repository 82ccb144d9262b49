"""Each way in which a round once lost a person's work, or learnt the model's own text."""

import shutil
from dataclasses import replace

import pytest
import soundfile

import beerlike
from beerlike.corpus.load import Reader
from beerlike.corpus.transcripts.load import load_transcripts
from beerlike.formats.segments import Segment
from beerlike.formats.textgrid import format_textgrid, parse_textgrid
from beerlike.project import status
from beerlike.transcription import job
from tests.elan import elan
from tests.field import GIVEN, record

TEXTS = [text for *_, text in GIVEN]


def correct(field, text="mended", place=0, path="elan/story.eaf"):
    with field.elan(path) as file:
        file.change("draft", place, text)


def learnt(field, **options):
    """What a run learns now. A program with no project must read the same from the file."""
    alone = list(load_transcripts(field.root / "elan", Reader()).texts())
    field.transcribe(**options)
    assert field.texts("given") == alone
    return alone[len(GIVEN) :]


@pytest.mark.parametrize("source", ["recordings", "recordings/story.wav", "elan", "elan/story.eaf"])
def test_any_input_only_adds(field, source, caplog):
    caplog.set_level("INFO", "beerlike")
    record(field.root / "recordings/other.wav", 1)
    correct(field)
    field.transcribe()
    assert "took in 1 new recording, 1 corrected" in caplog.text
    field.transcribe(source, force=True)
    assert field.texts("given") == field.learnt[-1] == [*TEXTS, "mended"]
    assert {row["id"] for row in field.rows()} == {"story", "other"}


def test_a_run_with_nothing_new_learns_nothing(field):
    before = (field.root / "elan/story.eaf").read_bytes()
    field.transcribe()
    field.export()
    assert len(field.learnt) == 1 and (field.root / "elan/story.eaf").read_bytes() == before


def test_add_reads_a_new_recordings_own_file(field):
    record(field.root / "more/new.wav", 1)
    elan(field.root / "more/new.eaf", {"tx": [(0.2, 1.6, "five")], "gloss": [(0.2, 1.6, "5")]})
    beerlike.add(field.root / "drafts", field.root / "more")
    assert field.texts("given") == [*TEXTS, "five"] and len(field.texts("draft")) == 13
    field.export()
    assert field.elan("elan/new.eaf").texts("gloss") == ["5"]


@pytest.mark.parametrize("force", [False, True])
def test_export_takes_corrections_in_and_sends_them_home(field, force):
    correct(field)
    typed = (field.root / "elan/story.eaf").read_bytes()
    field.export(force=force)
    file = field.elan()
    assert file.texts("tx") == field.texts("given") == [*TEXTS, "mended"]
    assert len(file.rows("draft")) == len(file.rows("confidence")) == 5
    assert file.texts("notes") == ["a note"]
    assert (field.root / "elan/backups/story.eaf.1.bak").read_bytes() == typed


def test_a_file_that_cannot_be_taken_in_is_refused_or_kept(field):
    (path := field.root / "elan/story.eaf").write_text("<half a file")
    with pytest.raises(beerlike.BeerlikeError, match="cannot be taken in"):
        field.export()
    field.export(force=True)
    assert (path.parent / "backups/story.eaf.1.bak").read_text() == "<half a file"


def test_a_new_folder_each_round_loses_nothing(field):
    correct(field)
    field.transcribe("elan")
    field.export("round2")
    correct(field, "better", path="round2/story.eaf")
    field.transcribe("elan")
    assert field.texts("given") == [*TEXTS, "mended", "better"]
    field.transcribe("round2", "another")
    assert field.texts("given", "another") == [*TEXTS, "mended", "better"]


def renamed(file):
    file.rename_tier("draft", "tx@Ben")


def copied(file, name="draft-cp"):
    file.add_tier(name)
    for row in file.rows("draft"):
        file.add_annotation(name, *row)


def shifted(file):
    for place, (start, end, _) in reversed(list(enumerate(file.rows("draft")))):
        file.change("draft", place, start=start + 1300, end=end + 1300)


def merged(file):
    (_, _, first), (_, end, second) = file.rows("draft")[2:4]
    file.delete("draft", 3)
    file.change("draft", 2, f"{first} {second}", end=end)


def split(file):
    start, end, text = file.rows("draft")[2]
    file.change("draft", 2, text.partition(" ")[0], end=start + 500)
    file.add_annotation("draft", start + 500, end, text.partition(" ")[2])


def moved_home(file):
    file.add_annotation("tx", *file.rows("draft")[2])
    file.delete("draft", 2)


def replaced_throughout(file):
    for place, text in enumerate(file.texts("draft")):
        file.change("draft", place, text.replace("ch", "ç"))


def without_record(file):
    file.properties = [each for each in file.properties if each[0] != "beerlike"]


@pytest.mark.parametrize(
    "edit",
    [
        *(renamed, copied, lambda file: copied(file, "final"), shifted, merged, split),
        *(moved_home, replaced_throughout, without_record),
    ],
)
def test_an_unchecked_draft_is_never_learnt(field, edit):
    with field.elan() as file:
        file.change("draft", 0, "mended")
        edit(file)
    assert learnt(field) == ["mended"]
    assert field.rows("given")[-1]["start"] == "4.200"
    field.export()
    file = field.elan()
    unchecked = [tier for tier in file.tiers if any("ine" in e for e in file.texts(tier))]
    assert unchecked and all(tier.startswith(("draft", "words")) for tier in unchecked)


def test_a_draft_that_is_joined_to_checked_text_is_kept_unchecked(field):
    with field.elan() as file:
        text = f"three four {file.texts('draft')[0]}"
        file.change("tx", 1, text, end=file.rows("draft")[0][1])
        file.delete("draft", 0)
    field.transcribe()
    assert field.texts("given") == TEXTS[:1] and field.texts("draft")[0] == text


def test_the_untouched_half_of_a_split_draft_is_not_learnt_with_the_other(field):
    with field.elan() as file:
        start, end, text = file.rows("draft")[0]
        file.change("draft", 0, "mended", end=start + 200)
        file.add_annotation("draft", start + 200, end, text.partition(" ")[2])
    assert learnt(field) == ["mended"]


def test_a_draft_is_accepted_with_no_letter_changed_or_with_a_full_stop(field):
    with field.elan() as file:
        first, second, *_ = file.texts("draft")
        file.rate(0, "OK")
        file.change("draft", 1, f"{second}.")
        file.rate(2, "")
    assert learnt(field) == [first, f"{second}."]


def test_a_word_that_is_corrected_in_several_drafts_is_learnt(field):
    with field.elan() as file:
        texts = [text.replace("ine", "ina") for text in file.texts("draft")[:4]]
        for place, text in enumerate(texts):
            file.change("draft", place, text)
    assert learnt(field) == texts


@pytest.mark.parametrize("out", ["drafts", "another"])
def test_moved_edges_stay_and_rejected_drafts_do_not_return(field, out):
    with field.elan() as file:
        file.change("draft", 0, start=4000, end=5900)
        file.change("draft", 2, "")
        file.delete("draft", 1)
    for _ in range(2):
        field.transcribe("elan", out, force=True)
        field.export("next", out=out)
        rows = field.elan("next/story.eaf").rows("draft")
        assert rows[0][:2] == (4000, 5900) and [row[0] // 2000 for row in rows[1:]] == [5, 6, 7]
        assert rows[0][2] == field.texts("draft", out)[0] != file.texts("draft")[0]
    field.transcribe("next", "third")
    assert len(field.rows("draft", "third")) == 4


def test_deleting_the_whole_tier_rejects_nothing(field):
    with field.elan() as file:
        file.remove_tiers(["draft", "confidence"])
    field.transcribe()
    assert len(field.rows("draft")) == 6


def test_what_hangs_from_a_draft_stays_and_does_not_freeze_it(field):
    with field.elan() as file:
        file.add_linguistic_type("note", "Symbolic_Association", timealignable=False)
        file.add_tier("ask", "note", parent="draft")
        for (start, end, _), note in zip(file.rows("draft"), ["", "who?", "why?"], strict=False):
            file.add_ref_annotation("ask", "draft", (start + end) // 2, note)
        file.change("draft", 2, "mended")
    field.transcribe()
    field.export()
    again = field.elan()
    assert [text for text in again.texts("draft") if text] == field.texts("draft")
    assert not set(field.texts("draft")) & set(file.texts("draft"))
    assert again.rows("ask") == file.rows("ask")[1:]
    assert again.texts("tx")[-1] == "mended"


def test_old_copies_add_and_never_take_away(field):
    path = field.root / "elan/story.eaf"
    untouched, left_open = path.read_bytes(), field.elan()
    with field.elan() as file:
        file.change("draft", 0, "mended")
        file.change("tx", 0, "one too")
    field.transcribe()
    field.export()
    (path.parent / "story - Copy.eaf").write_bytes(untouched)
    left_open.change("draft", 1, "later")
    left_open.add_annotation("notes", 6200, 7000, "late note")
    left_open.save(path)
    field.export()
    path.write_bytes(untouched)
    field.transcribe()
    field.export()
    assert field.elan().texts("tx") == ["one too", "three four", "mended", "later"]
    assert field.elan().texts("notes") == ["a note", "late note"]


def test_two_peoples_texts_are_both_kept_and_shown(field):
    field.export("ben")
    correct(field, "by ana")
    correct(field, "by ben", path="ben/story.eaf")
    field.export()
    (current,), (rival,) = field.texts("given")[2:], field.elan().texts("conflicts")
    assert {current, rival} == {"by ana", "by ben"}
    assert f"'{current}' / '{rival}'" in str(status(field.root / "drafts"))
    with field.elan() as file:
        file.delete("conflicts", 0)
    field.export()
    assert not status(field.root / "drafts").conflicts


def test_the_original_and_its_export_may_both_change(field):
    correct(field)
    with field.elan("recordings/story.eaf") as file:
        file.change("tx", 1, "three for")
        file.add_annotation("notes", 2200, 3600, "another")
    assert len(status(field.root / "drafts").unread) == 2
    field.transcribe()
    field.export()
    assert field.elan().texts("tx") == ["one two", "three for", "mended"]
    assert field.elan().texts("notes") == ["a note", "another"]


def test_flags_and_the_speakers_of_folders_are_remembered(fresh):
    record(fresh.root / "recordings/guest/talk.wav", 1)
    with fresh.elan("recordings/story.eaf") as file:
        file.rename_tier("notes", "mine")
    (letters := fresh.root / "letters").write_text("ee i\n")
    (words := fresh.root / "words").write_text("tree\n")
    fresh.transcribe(channel=0, letters=letters, text=words, tiers=["tx"], seed=3)
    beerlike.name(fresh.root / "drafts", {"guest": "spn"})
    assert {row["id"] for row in fresh.rows()} == {"story"}
    fresh.export()
    spelling = fresh.material.spelling
    correct(fresh)
    for source in ("elan", "recordings/guest/talk.wav", "recordings"):
        assert fresh.transcribe(source, force=True).config["seed"] == 3
        utterances = fresh.material.transcripts.corpus.utterances
        assert {each.recording.channel for each in utterances} == {0}
        assert fresh.material.more_text[0] == ["tree"]
        assert fresh.material.spelling.words("three") == spelling.words("three")
        assert {row["id"] for row in fresh.rows()} == {"story"}
    beerlike.name(fresh.root / "drafts", {"guest": "Gus"})
    assert {row["speaker"] for row in fresh.rows("draft")} == {"Ana", "Gus"}


@pytest.fixture
def praat(fresh):
    (fresh.root / "recordings/story.eaf").unlink()
    said = [Segment(0, 0.212345, ""), Segment(0.212345, 1.6, "one two"), Segment(1.6, 16, "")]
    tiers = {"tx": said, "tones": [Segment(0.5, 0.5, "H*")], "ipa": said, "pitch": said[:1]}
    tiers["pitch"] = [Segment(0, 16, "120")]
    (fresh.root / "recordings/story.TextGrid").write_text(format_textgrid(tiers, 16, ["tones"]))
    fresh.transcribe(tiers=["tx"])
    return fresh


def test_a_textgrid_keeps_all_its_tiers(praat):
    own, path = (praat.root / place / "story.TextGrid" for place in ("recordings", "praat"))
    tiers, points = parse_textgrid(own.read_bytes(), own)
    for _ in range(2):
        praat.export("praat", "textgrid")
        exported, marks = parse_textgrid(path.read_bytes(), path)
        assert exported[:4] == tiers and marks[2] == points[2]
        praat.export()
        assert [praat.elan().texts(tier) for tier in ("tones", "ipa")] == [["H*"], ["one two"]]


@pytest.mark.parametrize("out", ["drafts", "another"])
def test_a_correction_in_praat_counts_even_if_the_words_are_corrected_too(praat, out):
    praat.export("praat", "textgrid")
    path, draft = praat.root / "praat/story.TextGrid", praat.texts("draft")[0]
    word = draft.split()[1]
    text = path.read_text().replace(f'"{draft}"', f'"{draft.replace(f" {word} ", " new ")}"')
    path.write_text(text.replace(f'"{word}"', '"new"'))
    shutil.copy(praat.root / "recordings/story.wav", path.parent)
    praat.transcribe("praat", out)
    assert praat.texts("given", out) == ["one two", draft.replace(f" {word} ", " new ")]


def test_a_result_in_its_input_folder_never_learns_its_own_text(fresh):
    record(fresh.root / "recordings/other.wav", 1)
    fresh.transcribe(out="recordings")
    assert "mach" in (fresh.root / "recordings/text").read_text()
    for format in ("srt", "txt", "csv", "audacity", "phrases", "eaf", "textgrid"):
        fresh.export("recordings", format, out="recordings", force=True)
        fresh.transcribe(out="recordings", force=True)
        assert fresh.learnt[-1] == TEXTS


def test_a_copied_project_reads_only_its_own_files(field):
    original, copy = field.root, shutil.copytree(field.root, field.root.with_name("copy"))
    correct(field, "in the original")
    field.root = copy
    correct(field, "in the copy", 1)
    for source in ("elan", "recordings"):
        field.transcribe(source)
        assert field.texts("given")[2:] == ["in the copy"]
    field.export()
    assert str(original) not in (copy / "elan/story.eaf").read_text()


def test_a_result_that_is_moved_alone_finds_its_files(field):
    correct(field)
    (field.root / "old").mkdir()
    (field.root / "drafts").rename(field.root / "old/drafts")
    field.transcribe(out="old/drafts")
    assert field.texts("given", "old/drafts")[2:] == ["mended"]


@pytest.mark.parametrize("name", ["tale.wav", "story.flac"])
def test_a_recording_is_known_by_its_sound(field, name):
    correct(field)
    old = field.root / "recordings/story.wav"
    sound = soundfile.read(old)
    old.unlink()
    old.with_suffix(".eaf").unlink()
    soundfile.write(old.with_name(name), *sound)
    field.transcribe()
    assert [(row["id"], row["text"]) for row in field.rows("given")][2:] == [
        (name.split(".")[0], "mended")
    ]


@pytest.mark.parametrize("change", ["trimmed", "replaced"])
def test_a_changed_recording_loses_its_labels_until_it_returns(field, change, caplog):
    record(field.root / "recordings/other.wav", 1)
    elan(field.root / "recordings/other.eaf", {"tx": [(0.2, 1.6, "five")]})
    correct(field)
    field.transcribe()
    sound = (path := field.root / "recordings/story.wav").read_bytes()
    if change == "trimmed":
        soundfile.write(path, soundfile.read(path)[0][16000:], 16000)
    else:
        record(path, 2)
    field.export("text", "txt")
    assert "story.wav: was trimmed or replaced" in caplog.text
    assert not (field.root / "text/story.txt").exists()
    field.transcribe()
    assert field.learnt[-1] == ["five"]
    path.write_bytes(sound)
    field.transcribe()
    assert field.learnt[-1] == ["five", *TEXTS, "mended"]


def test_a_recording_that_loses_its_end_keeps_the_rest(field):
    correct(field)
    correct(field, "at the end", 5)
    field.export()
    path = field.root / "recordings/story.wav"
    soundfile.write(path, soundfile.read(path)[0][: 12 * 16000], 16000)
    field.transcribe()
    assert field.learnt[-1] == [*TEXTS, "mended"]


def test_another_job_in_the_folder_deletes_no_phrase(field):
    correct(field)
    field.export()
    shutil.rmtree(field.root / "elan")
    config = {"model": "hmm", "inventory": {"units": 3}, "training": {"epochs": 1}}
    beerlike.discover(field.root / "recordings", field.root / "drafts", config=config, force=True)
    assert not (field.root / "drafts/phrases.tsv").exists()
    field.transcribe(force=True)
    assert field.texts("given") == [*TEXTS, "mended"]


def test_text_that_is_typed_into_the_table_is_kept_in_a_copy(field, caplog):
    table = field.root / "drafts/phrases.tsv"
    table.write_text(typed := table.read_text().replace("ine", "ina"))
    field.transcribe(force=True)
    assert (table.parent / "backups/phrases.tsv.1.bak").read_text() == typed
    assert "count only in exported files" in caplog.text


def test_empty_annotations_get_drafts_with_their_edges_and_then_their_text(fresh):
    own = [*GIVEN, (4.123, 5.987, ""), (6.0, 7.0, "???"), (8.0, 10.0, "%ignore%")]
    elan(fresh.root / "recordings/story.eaf", {"tx": own}, speakers=["Ana"])
    fresh.transcribe()
    fresh.export()
    with fresh.elan() as file:
        assert [row[:2] for row in file.rows("draft")][:3] == [
            (4123, 5987),
            (6000, 7000),
            (10200, 11400),
        ]
        file.change("draft", 0, "five")
        file.change("draft", 1, "six")
    fresh.export()
    assert fresh.elan().texts("tx") == [*TEXTS, "five", "six", "%ignore%"]
    assert len(fresh.elan().rows("draft")) == 3


def test_a_long_text_is_cut_once_and_its_parts_can_be_corrected(fresh, monkeypatch):
    def cut(material, *_):
        parts = []
        for each in material.transcripts.phrases["story"]:
            words = () if each.end else enumerate(each.text.split())
            cuts = [each._replace(start=2 * k + 0.2, end=2 * k + 1.6, text=e) for k, e in words]
            parts += cuts or [each]
        transcripts = replace(material.transcripts, phrases={"story": parts})
        return learn(material._replace(transcripts=transcripts))

    learn = job.learn_and_draft
    monkeypatch.setattr(job, "learn_and_draft", cut)
    (fresh.root / "recordings/story.eaf").unlink()
    (fresh.root / "recordings/story.txt").write_text("one two three")
    fresh.transcribe()
    fresh.export()
    with fresh.elan() as file:
        assert file.texts("given") == ["one", "two", "three"]
        file.change("given", 1, "too")
    fresh.transcribe()
    assert fresh.texts("given") == ["one", "too", "three"]
    (fresh.root / "recordings/story.txt").write_text("won two three four")
    for _ in range(2):
        fresh.transcribe(force=True)
        assert fresh.texts("given") == ["won", "too", "three", "four"]


def test_the_segments_of_a_kaldi_directory_keep_their_own_times(fresh):
    (data := fresh.root / "data").mkdir()
    (data / "wav.scp").write_text(f"story {fresh.root}/recordings/story.wav\n")
    (data / "segments").write_text("a story 2 4\nb story 8 10\n")
    (data / "text").write_text("a one two\n")
    fresh.transcribe("data")
    fresh.export()
    with fresh.elan() as file:
        assert file.rows("given") == [(2000, 4000, "one two")] and file.rows("draft")[0][0] == 8200
        file.change("draft", 0, "mended")
    fresh.transcribe("data")
    rows = [(row["id"], row["start"], row["text"]) for row in fresh.rows()]
    assert rows == [("a", "0.000", "one two"), ("b", "0.200", "mended")]
