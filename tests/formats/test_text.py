import unicodedata
from pathlib import Path

import pytest

from beerlike.errors import BeerlikeError
from beerlike.formats.ids import as_id, file_ids, visible_files
from beerlike.formats.kaldi import read_keyed, read_transcripts
from beerlike.formats.text import read_lines, read_text

TEXT = "one été\n\ntwo  naïve \n"


@pytest.mark.parametrize(
    "content",
    [
        TEXT.encode(),
        TEXT.rstrip().encode(),
        TEXT.replace("\n", "\r\n").encode("utf-8-sig"),
        TEXT.replace("\n", "\r").encode(),
        TEXT.replace("two", "\ufefftwo").encode(),
        unicodedata.normalize("NFD", TEXT).encode(),
        *(TEXT.encode(name) for name in ("utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252")),
    ],
)
def test_every_saved_form_reads_the_same(tmp_path, content):
    (tmp_path / "text").write_bytes(content)
    assert list(read_lines(tmp_path / "text")) == [(1, "one été"), (3, "two  naïve")]
    assert read_transcripts(tmp_path / "text") == {"one": ["été"], "two": ["naïve"]}


@pytest.mark.parametrize(
    ("text", "encoding", "name"),
    [
        ("u1 мама мыла раму\nu2 сегодня хорошая погода\n", "cp1251", "1251"),
        ("u1 привет\n", "koi8-r", "KOI8"),
        ("u1 příliš žluťoučký kůň\nu2 večer půjdeme domů\n", "cp1250", "1250"),
        ("u1 καλημέρα κόσμε τι κάνεις\n", "cp1253", "1253"),
        ("u1 今日はいい天気ですね\n", "cp932", "932"),
        ("u1 ngá mwána ábvè\nu2 bísí léyaá\n", "cp1252", "1252"),
        ("unit,name\nu1,é\nu2,ø\n", "cp1252", "1252"),
    ],
)
def test_a_legacy_encoding_is_read_and_named(tmp_path, caplog, text, encoding, name):
    (tmp_path / "text").write_text(text, encoding)
    assert read_text(tmp_path / "text") == text
    assert name in caplog.text.partition("is read as")[2]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (bytes(range(256)), "not a text file"),
        ("ɛ ɔ ŋ\n".encode() + b"caf\xe9\n", "line 2: is not UTF-8"),
        (b"x" * 2000, "larger than the limit"),
    ],
)
def test_bad_text_is_named(tmp_path, content, message):
    (tmp_path / "bad").write_bytes(content)
    with pytest.raises(BeerlikeError, match=f"bad.*{message}"):
        read_text(tmp_path / "bad", max_bytes=1000)


def test_a_table_refuses_a_repeated_or_bare_key(tmp_path):
    path = tmp_path / "table"
    path.write_text("é 1\nb 2\ne\u0301 3\n")
    with pytest.raises(BeerlikeError, match="line 3: the id 'é' is already on line 1"):
        read_keyed(path)
    path.write_text("a 1\nb\n")
    with pytest.raises(BeerlikeError, match="line 2: nothing follows"):
        read_keyed(path)


def test_folders_go_in_front_only_where_ids_collide():
    expected = {
        "a/take.wav": "a_take",
        "b/take.wav": "b_take",
        "b/alone.1.wav": "alone.1",
        "x/day/two.wav": "x_day_two",
        "y/day/two.wav": "y_day_two",
        "same.wav": "same_wav",
        "same.flac": "same_flac",
        "my take.wav": "my_take",
        "my_take.wav": "my_take_2",
    }
    root = Path("/corpus")
    ids = file_ids([root / name for name in expected], root)
    assert list(ids.values()) == list(expected.values())


def test_ids_are_nfc_even_from_bytes_that_are_not_utf8():
    assert as_id("e\u0301te\u0301\u00a01") == as_id("\udce9t\udce9 1") == "été_1"


def test_hidden_files_are_skipped_and_a_loop_of_links_ends(tmp_path):
    for name in ("a/one.wav", "a/._one.wav", ".trash/two.wav", "__MACOSX/three.wav"):
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).touch()
    (tmp_path / "a" / "loop").symlink_to(tmp_path)
    assert visible_files(tmp_path) == [tmp_path / "a" / "one.wav"]
