"""Whatever in a folder might be or hold sound is read, or is named with the cause."""

import gzip
import mimetypes
import shutil

import pytest

from beerlike.corpus.load import load_corpus
from tests.sounds import encode, save, utterance


def listed(folder):
    return [each.id for each in load_corpus(folder).utterances]


@pytest.fixture
def folder(tmp_path):
    save(tmp_path / "take.wav")
    return tmp_path


def test_sound_is_found_under_any_name(folder, caplog, monkeypatch):
    mimetypes.init()
    monkeypatch.setitem(mimetypes.types_map, ".xyz", "chemical/x-xyz")  # As Debian has it.
    encode(folder / "camera.XYZ", "mpegts", "mp2", video=True)
    save(folder / "old.sf", format="IRCAM")
    save(folder / "misnamed.jpg", utterance(seed=1))
    for name, content in {
        "notes": b"in the rain\n" * 200,
        "photo.png": b"\x89PNG\r\n\x1a\n\0\1",
        "words.txt.gz": gzip.compress(b"words"),
        "._take.wav": b"\0\5\x16\7",
        ".Trashes/gone.wav": b"",
    }.items():
        (folder / name).parent.mkdir(exist_ok=True)
        (folder / name).write_bytes(content)
    assert listed(folder) == ["camera", "misnamed", "old", "take"]
    assert not caplog.text


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("more.tar.gz", b"\x1f\x8b", "an archive"),
        ("more.wav.gz", b"\x1f\x8b", "compressed"),
        ("call.alaw", b"U\xd5" * 999, "no header"),
        ("call.x", b"U\xd5" * 999, "not known"),
        ("edit.aup3", b"SQLite", "a project"),
        ("a.Sound", b'File type = "ooTextFile"\nObject class = "Sound 2"', "Praat"),
        (".more.wav", b"", "hidden"),
        (".more/a.wav", b"", "hidden"),
        (".more.wav.icloud", b"", "iCloud"),
        ("take.wav_Annotations/0_to_1_Translation.wav", b"", "oral translation"),
        ("take.wav.oralAnnotations.wav", b"", "SayMore's mix"),
    ],
)
def test_what_is_not_read_is_named(folder, caplog, name, content, cause):
    (folder / name).parent.mkdir(exist_ok=True)
    (folder / name).write_bytes(content)
    assert listed(folder) == ["take"]
    assert name.split("/")[0] in caplog.text and cause in caplog.text


@pytest.mark.parametrize("name", ["take (1).wav", "take.mp4"])
def test_speech_that_would_count_twice_is_named(folder, caplog, name):
    shutil.copy(folder / "take.wav", folder / name)
    assert len(listed(folder)) == 2
    assert "the same speech" in caplog.text and name in caplog.text


@pytest.mark.parametrize("target", ["unplugged/ana", "mount", "recordings/ana"])
def test_a_link_that_leads_to_nothing_is_named(tmp_path, caplog, target):
    save(tmp_path / "recordings" / "take.wav")
    (tmp_path / "mount").mkdir()
    (tmp_path / "recordings" / "ana").symlink_to(tmp_path / target)
    assert listed(tmp_path / "recordings") == ["take"]
    assert f"ana: a link to {tmp_path / target}" in caplog.text


def test_a_folder_that_may_not_be_read_is_named(folder, caplog, monkeypatch):
    save(folder / "ana" / "story.wav")
    # Permissions would not stop the root user, who often runs the tests.
    monkeypatch.setattr("os.access", lambda path, mode: path.name != "ana")
    assert listed(folder) == ["take"]
    assert "ana: you may not read it" in caplog.text
