import shutil
from pathlib import Path
from xml.etree import ElementTree

import pysubs2
import pytest

import beerlike
from beerlike.formats.table import read_table
from beerlike.formats.textgrid import read_textgrid
from beerlike.project import Project
from tests.field import Opened
from tests.praat import run_praat

AWKWARD = "=a <b> & {c} \\N"


@pytest.fixture
def edited(field):
    """Ben has said a third phrase, which has a translation, and one draft is rejected."""
    with field.project() as project:
        _, _, third, fourth, *_ = project.phrases()
        project.edit(third.id, text=AWKWARD, speaker="Ben", translation="a dog", state="checked")
        project.reject(fourth.id)
    return field


def test_edits_in_the_store_reach_each_speakers_tier_and_come_back_unchanged(edited):
    with edited.project() as project:
        project.edit(1, text="won too", end=1.9, translation="1 2")
        project.split(2, 3.0, "three", "four")
        before = project.phrases()
        edited.export()
        with edited.elan() as file:
            assert file.rows("tx") == [
                (200, 1900, "won too"),
                (2200, 3000, "three"),
                (3000, 3600, "four"),
            ]
            assert file.texts("tx@Ben") == [AWKWARD]
            assert (file.texts("translation"), file.texts("translation@Ben")) == (
                ["1 2"],
                ["a dog"],
            )
            assert file.texts("confidence") == ["0.50"] * 4 and "phones" not in file.tiers
            assert file.get_parameters_for_tier("draft")["PARTICIPANT"] == "Ana"
        edited.export()
        assert project.phrases() == before


def test_a_finished_file_has_only_a_persons_tiers_and_is_not_read_back(edited):
    edited.export("deposit", finished=True)
    with edited.elan("deposit/story.eaf") as file:
        assert file.tiers.keys() == {"default", "tx", "notes", "tx@Ben", "translation@Ben"}
        assert "beerlike" not in dict(file.properties)
        file.change("tx", 0, "for the archive")
    edited.transcribe()
    assert edited.texts("given")[0] == "one two"
    edited.export("deposit", "textgrid", finished=True)
    assert {
        tier.name for tier in read_textgrid(file.path.with_suffix(".TextGrid"))
    } == file.tiers.keys()


@pytest.mark.parametrize("finished", [False, True])
def test_no_file_holds_an_absolute_path_and_drafts_are_marked(edited, finished):
    for format in (
        "eaf",
        "textgrid",
        "csv",
        "audacity",
        "srt",
        "vtt",
        "flextext",
        "txt",
        "phrases",
    ):
        edited.export(format, format, finished=finished)
        text = "".join(path.read_text() for path in (edited.root / format).rglob("*.*"))
        assert text.count(str(edited.root)) == (format == "eaf" and not finished)
        assert "one two" in text and ("mach" in text) != finished
        assert ("draft" in text or (edited.root / format / "draft").exists()) != finished


@pytest.mark.parametrize("format", ["srt", "vtt"])
def test_subtitles_have_the_times_and_the_text(edited, format):
    edited.export("out", format)
    path = edited.root / f"out/story.{format}"
    cues = pysubs2.load(path)
    assert [(cue.start, cue.end) for cue in cues][:3] == [(200, 1600), (2200, 3600), (4200, 5520)]
    assert [cue.plaintext.startswith("[draft] ") for cue in cues] == [False] * 3 + [True] * 4
    escaped = "<v Ben>=a &lt;b&gt; &amp; {c} \\N"
    assert f"\n{AWKWARD if format == 'srt' else escaped}\n" in path.read_text()


def test_flextext_a_story_and_a_table_have_speakers_and_translations(edited):
    for format in ("flextext", "txt", "phrases"):
        edited.export("out", format)
    root = ElementTree.parse(edited.root / "out/story.flextext").getroot()
    phrase = root.findall("interlinear-text/paragraphs/paragraph/phrases/phrase")[2]
    (media,) = root.iter("media")
    assert list(phrase.attrib.values()) == ["4200", "5520", media.get("guid"), "Ben"]
    items = {item.get("type"): item.text for item in phrase.iterfind("item")}
    assert items == {"segnum": "3", "txt": AWKWARD, "gls": "a dog"}
    assert (edited.root / "out" / media.get("location")).is_file()
    story = f"Ana: one two\nthree four\n\nBen: {AWKWARD}\n\nAna: [draft] mach"
    assert (edited.root / "out/story.txt").read_text().startswith(story)
    row = read_table(edited.root / "out/phrases.tsv")[2]
    assert list(row.values()) == ["story", "4.200", "5.520", "Ben", AWKWARD, "a dog", "", "given"]


def test_the_vocabulary_counts_checked_and_drafted_words(field):
    with field.project() as project:
        project.accept(3, text="Two, ine!")
    field.export()
    rows = [tuple(row.values()) for row in read_table(field.root / "drafts/vocabulary.tsv")]
    assert rows[:3] == [("ine", "1", "5"), ("machk", "0", "5"), ("two", "2", "0")]


def test_tiers_can_be_chosen(field):
    field.export(tiers=["draft", "phones"])
    assert field.elan().tiers.keys() == {"default", "tx", "notes", "draft", "phones"}
    with pytest.raises(beerlike.BeerlikeError, match="no tier 'word'"):
        field.export(tiers=["word"])


def test_what_praat_saves_is_read_back(field):
    field.export("praat", "textgrid")
    script = """
        Read from file: "story.TextGrid"
        Set interval text: 4, 2, "mended"
        Set interval text: 5, 4, "ok"
        Save as binary file: "story.TextGrid"
    """
    run_praat(script, field.root / "praat")
    second = field.texts("draft")[1]
    field.export()
    assert field.elan().texts("tx")[2:] == ["mended", second]


def test_checked_text_goes_home_into_a_tier_that_hangs_from_another(fresh):
    with fresh.elan("recordings/story.eaf") as file:
        rows = file.rows("tx")
        file.rename_tier("tx", "ref")
        file.add_linguistic_type("tied", "Symbolic_Association", timealignable=False)
        file.add_tier("tx", "tied", parent="ref")
        for number, (start, end, text) in enumerate(rows):
            file.change("ref", number, f"story_00{number}")
            file.add_ref_annotation("tx", "ref", (start + end) // 2, text)
    fresh.transcribe()
    with fresh.project() as project:
        project.accept(3, text="five")
        project.edit(1, end=2.0)
    fresh.export()
    assert fresh.elan().rows("tx") == [(200, 2000, "one two"), rows[1], (4200, 5520, "five")]
    assert fresh.elan().texts("ref") == ["story_000", "story_001", ""]


def test_the_headwords_of_a_lift_file_are_more_text(fresh):
    def entry(word, more="", attributes=""):
        forms = (
            f'<form lang="x-fonipa"><text>ʔ</text></form><form lang="x"><text>{word}</text></form>'
        )
        return f"<entry {attributes}><lexical-unit>{forms}</lexical-unit>{more}</entry>"

    entries = [
        entry("tree", '<sense><gloss lang="en"><text>arbre</text></gloss></sense>'),
        entry("fo", '<citation><form lang="x"><text>for</text></form></citation>'),
        entry("un", '<trait name="morph-type" value="prefix"/>'),
        entry("gone", attributes='dateDeleted="2020-01-01"'),
    ]
    (path := fresh.root / "words.lift").write_text(
        f'<lift version="0.13">{"".join(entries)}</lift>'
    )
    fresh.transcribe(text=path)
    assert fresh.material.more_text[0] == ["tree", "for"]


def test_a_folder_and_an_export_of_d702ab5_open_with_their_corrections(tmp_path):
    for name in ("drafts", "elan", "recordings"):
        shutil.copytree(Path(__file__).parents[1] / "released/d702ab5" / name, tmp_path / name)
    before = read_table(tmp_path / "drafts/phrases.tsv")
    assert beerlike.status(tmp_path / "drafts").recordings["story"].drafted == pytest.approx(12.94)
    beerlike.export(tmp_path / "drafts", "eaf", tmp_path / "elan")
    file, after = Opened(tmp_path / "elan/story.eaf"), read_table(tmp_path / "drafts/phrases.tsv")
    assert after[:6] + after[8:] == before[:6] + before[8:]
    assert file.texts("tx")[6:] == ["bi tatita pimuxu muɹɛ nəɹa ɹubinə ta", "nuʃɛ aʃɛilə."]
    assert file.texts("draft") == [row["text"] for row in before[8:]]
    assert file.rows("translation") == Opened(tmp_path / "recordings/story.eaf").rows("translation")


def test_a_store_and_an_export_of_version_1_and_2_open(tmp_path):
    """Made by `Field`: a phrase was checked in the store, and another in the file since."""
    folder = shutil.copytree(Path(__file__).parents[1] / "stored/project", tmp_path / "project")
    beerlike.export(folder / "drafts", "txt", folder / "text")
    lines = (folder / "text/story.txt").read_text().splitlines()
    assert lines[:5] == [
        "one two",
        "three four",
        "in the store",
        "in the file",
        "[draft] machk s ine",
    ]
    with Project(folder / "drafts") as project:
        assert [each.phrase.text for each in project.history(3)] == ["machk o ine", "in the store"]
