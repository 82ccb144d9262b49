"""What commit d702ab5 stored opens whole, and goes on under the same commands."""

import os
import shutil
from pathlib import Path

import pympi
import pytest

import beerlike
from beerlike.encoders.encoder import SHIPPED
from beerlike.encoders.finding import find_trained
from beerlike.formats.table import read_table
from beerlike.scoring.text import text_errors
from beerlike.storage.model_files import MODEL, read_model
from tests.made_results import agreement

STORED = Path(__file__).with_name("d702ab5")
DATE = 1_700_000_000
CORRECTIONS = ["bi tatita pimuxu muɹɛ nəɹa ɹubinə ta", "nuʃɛ aʃɛilə."]
FINGERPRINTS = {
    "bottleneck-shmm": "5d01d6e29f3945ec95c34a1e13ae4b07",
    "mfcc-hshmm": "600d6f8dbe5e763b988885696968ac4a",
    "mfcc-shmm": "edcc5bb0e4c56faad9e87ceb552cbde7",
    "multilingual-hshmm": "4053d4e44962488eeb44a785ace7e8bd",
    "multilingual-shmm": "b1bd16100db560b1b210271d96b0b0c0",
    "student": "feb90bfdc40a5ef4bea5b10af89042fe",
    "student-shmm": "2062ca803e1f2a60be58be1a9311cf0a",
    "whisper-small": "964df0357f4d38c4528ccb540a1fe03a",
    "whisper-small-shmm": "754a1302e1f7b313947295e1edc717d9",
    "whisper-small-top": "68332d1a94cf0863759652bddfc5d09a",
    # These have shipped since.
    "student-2": "9ebc0595259acf70bfd1b19b1f6b8fca",
    "student-2-shmm": "9db7b6dcc3ad59843ed598824e5c31f8",
    "whisper-small-8": "696d89c2f9294b18ac6bbcabf7f76dcb",
    "whisper-small-8-shmm": "7113d6499c7c31b6c7f5d48954951bd2",
}


@pytest.fixture(autouse=True)
def copy(tmp_path, monkeypatch):
    folder = shutil.copytree(STORED, tmp_path / "copy")
    for path in folder.rglob("*.flac"):
        os.utime(path, (DATE, DATE))
    monkeypatch.chdir(folder)


def texts(folder, origin):
    rows = read_table(Path(folder, "phrases.tsv"))
    return [row["text"] for row in rows if row["origin"] == origin]


@pytest.mark.parametrize(
    ("name", "fingerprint"),
    [
        ("shipped:student", "feb90bfdc40a5ef4bea5b10af89042fe"),
        ("shipped:whisper-small", "be8e249c22086fc1f5a6e52f68c3624c"),
    ],
)
def test_an_encoder_that_results_name_keeps_its_fingerprint(name, fingerprint):
    assert find_trained(name).fingerprint == fingerprint


@pytest.mark.parametrize(("name", "fingerprint"), FINGERPRINTS.items())
def test_a_shipped_folder_never_changes(name, fingerprint):
    assert read_model(SHIPPED / name, MODEL).fingerprint() == fingerprint


def test_a_transcriber_drafts_as_it_did():
    again = beerlike.decode("drafts", "recordings").tables["phrases"]
    drafts = " ".join(row["text"] for row in again if float(row["start"]) > 19.5)
    assert text_errors([(" ".join(texts("drafts", "draft")), drafts)]).cer < 15


def test_its_drafts_are_exported_with_the_users_tiers():
    beerlike.export("drafts", "eaf", "again")
    own, exported = (pympi.Eaf(f"{place}/story.eaf") for place in ("recordings", "again"))
    for tier in ("tx", "translation"):
        assert set(own.get_annotation_data_for_tier(tier)) <= set(
            exported.get_annotation_data_for_tier(tier)
        )
    page = Path("again/story.eaf").read_text("utf-8")
    assert all(f">{text}<" in page for text in texts("drafts", "draft"))


def test_the_corrections_in_its_export_are_learnt():
    beerlike.transcribe("elan", "round2", encoder="shipped", config={"effort": 0.01, "rounds": 1})
    assert texts("round2", "given") == texts("drafts", "given") + CORRECTIONS


@pytest.mark.parametrize("folder", ["ssl", "named"])
def test_a_model_gives_the_units_that_it_stored(folder):
    assert agreement(beerlike.Result.load(folder), beerlike.decode(folder, "speech")) > 0.9


def test_names_and_words_are_kept_and_exported(cli):
    beerlike.export("named", "eaf", "out")
    exported = pympi.Eaf("out/talk.eaf")
    assert "ŋ" in {each[2] for each in exported.get_annotation_data_for_tier("names")}
    assert exported.get_annotation_data_for_tier("words")
    before = Path("named/lexicon.tsv").read_bytes()
    code, messages = cli("discover", "speech", "-o", "named", "--config", "small.yaml", "--words")
    assert code == 0, messages
    assert Path("named/lexicon.tsv").read_bytes() == before


def test_its_project_keeps_the_encoder_that_the_word_meant(cli):
    code, messages = cli("transcribe", "recordings", "-o", "drafts", "--encoder", "shipped")
    assert code == 0, messages
    assert beerlike.load_model("drafts").encoder.shipped == "student"


def test_a_stopped_run_goes_on(cli):
    code, messages = cli("discover", "speech", "-o", "stopped", "--config", "small.yaml")
    assert code == 0, messages
    assert "epoch 1 " not in messages
    assert agreement(beerlike.Result.load("named"), beerlike.Result.load("stopped")) > 0.9
