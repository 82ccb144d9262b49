"""Real layouts of tiers and spellings, each with a known right result."""

import json
import subprocess
import sys

import pytest

from beerlike.cli.main import main
from beerlike.formats.kaldi import read_transcripts
from beerlike.formats.lexicon import read_lexicon
from beerlike.preparation import inspect_input, prepare

BOATS = "deux vieux bateaux passent sous la villa"


@pytest.fixture
def fieldwork(shared):
    return shared / "awkward/fieldwork"


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("renamed-recording", {"boats_0001": BOATS}),
        ("translation-only", {"one_0001": BOATS}),
        ("backchannel", {"story_0001": BOATS, "story_0002": "mm"}),
        ("txt-toolbox", {"story_0001": BOATS}),
        ("txt-sheet", {"story_0001": BOATS[:18], "story_0002": BOATS[19:]}),
    ],
)
def test_only_what_is_said_is_prepared(fieldwork, tmp_path, name, text):
    prepare("kaldi", fieldwork / name, tmp_path)
    assert {
        key: " ".join(each) for key, each in read_transcripts(tmp_path / "text").items()
    } == text


def test_flex_words_take_their_phrases_times(fieldwork, tmp_path):
    prepare("kaldi", fieldwork / "flex-words", tmp_path)
    assert [len(each) for each in read_transcripts(tmp_path / "text").values()] == [2, 4, 4, 5]
    assert "story_0002 story 2.9 " in (tmp_path / "segments").read_text()


@pytest.mark.parametrize(
    ("name", "entries"),
    [
        ("unclear-marks", {"***": "spn", "???": "spn", "(?)": "spn", "xx": "spn"}),
        ("capitals-listed", {"sa1": "s a1", "tSi3": "t ʃ i3", "Na4": "ŋ a4", "na4": "n a4"}),
        ("curly-glottal", {"k’an": "k ’ a n", "q'a": "q ’ a", "ha’": "h a ’"}),
        ("full-stop-letter", {"tlein.": "t l e i n", "ya.aa": "y a ʔ a a"}),
        ("script-punctuation", {"船很旧，": "船 很 旧", "ሁለት፡": "ሁ ለ ት"}),
    ],
)
def test_spellings(fieldwork, tmp_path, name, entries):
    table = next((fieldwork / name).glob("letters.txt"), None)
    prepare("kaldi", fieldwork / name, tmp_path, letters=True, alphabet=table)
    lexicon = read_lexicon(tmp_path / "lexicon.txt")
    assert {word: " ".join(*lexicon[word]) for word in entries} == entries


def test_every_file_is_read_or_named(fieldwork):
    found = inspect_input(fieldwork / "other-formats")
    assert {each.path.suffix for each in found.transcripts if each.phrases} == {
        ".txt",
        ".srt",
        ".vtt",
    }
    assert {each.path.suffix for each in found.notices} == {".cha", ".trs", ".flextext", ".docx"}
    assert len(inspect_input(fieldwork / "two-tracks").recordings) == 1


def test_real_files_need_neither_a_tier_nor_torch(shared):
    program = (
        "import sys; from beerlike.cli.main import main; main(['check', sys.argv[1]]); "
        "assert 'torch' not in sys.modules"
    )
    story = shared / "jinghpaw/recordings/mc_jinghpaw_chyeju.eaf"
    run = subprocess.run([sys.executable, "-c", program, story], capture_output=True, text=True)
    assert run.returncode == 0 and "reading the tiers 'utterance' (maumwi" in run.stderr


def test_a_folder_with_only_a_transcript_is_reported_as_json(tmp_path, capsys):
    (tmp_path / "story.srt").touch()
    assert main(["check", str(tmp_path), "--json"]) == 0
    found = json.loads(capsys.readouterr().out)
    assert found["recordings"] == [] and found["notices"][0]["path"].endswith("story.srt")
    assert main(["check", str(tmp_path)]) == 1
