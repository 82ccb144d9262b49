import unicodedata

import numpy as np
import pytest

from beerlike.errors import BeerlikeError
from beerlike.formats.ctm import read_ctm, write_ctm
from beerlike.formats.segments import Segment

TEXT = "007 1 0.00 0.21 sil\n007 1 0.21 0.10 nan\n007 1 0.31 0.125 á\n"
ROWS = {"007": [Segment(0, 0.21, "sil"), Segment(0.21, 0.31, "nan"), Segment(0.31, 0.435, "á")]}


@pytest.mark.parametrize(
    "content",
    [
        TEXT.encode(),
        TEXT.replace("\n", "\r\n").encode("utf-8-sig"),
        TEXT.encode("utf-16"),
        TEXT.encode("latin-1"),
        TEXT.replace(" ", "\t").replace("\n", " \n\n").strip().encode(),
        TEXT.replace(".", ",").encode(),
        "".join(reversed(TEXT.splitlines(keepends=True))).encode(),
        unicodedata.normalize("NFD", TEXT).encode(),
        (";; a comment\n" + TEXT.replace(" 1 ", " A ").replace("\n", " NA lex\n")).encode(),
    ],
)
def test_reads_files_as_people_save_them(tmp_path, content):
    (tmp_path / "a.ctm").write_bytes(content)
    assert read_ctm(tmp_path / "a.ctm") == ROWS


def test_writes_five_columns_or_six(tmp_path):
    sure = {"007": [segment._replace(confidence=0.5) for segment in ROWS["007"]]}
    write_ctm(tmp_path / "a.ctm", sure)
    assert (tmp_path / "a.ctm").read_text(encoding="utf-8") == TEXT
    write_ctm(tmp_path / "a.ctm", sure, confidence=True)
    assert read_ctm(tmp_path / "a.ctm") == sure


def test_rows_still_touch_after_rounding(tmp_path):
    edges = np.cumsum(np.random.default_rng(0).uniform(0.01, 0.2, 200)).tolist()
    write_ctm(tmp_path / "a.ctm", {"a": list(map(Segment, edges, edges[1:], "x" * 200))})
    rows = read_ctm(tmp_path / "a.ctm")["a"]
    assert [row.end for row in rows[:-1]] == [row.start for row in rows[1:]]
    assert [row.end for row in rows] == pytest.approx(edges[1:], abs=0.00051)


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("a 0.5 x", "too few fields"),
        ("a 0.5 0.1 x", "the duration is not a number"),
        ("a 1 nan 0.1 x", "the start is not a number"),
        ("a 1 0.5 -0.1 x", "the duration is not a number"),
        ("a 1 0.5 0.1 two words", "labels hold no spaces"),
    ],
)
def test_names_the_malformed_line(tmp_path, row, cause):
    (tmp_path / "a.ctm").write_text(f"a 1 0 0.5 x\n\n{row}\n")
    with pytest.raises(BeerlikeError, match=rf"a\.ctm, line 3: .*{cause}"):
        read_ctm(tmp_path / "a.ctm")


def test_a_missing_column_is_not_read_as_silence(tmp_path):
    (tmp_path / "a.ctm").write_text("a 0.0 0.5 17\nb 0.0 0.5 4\n")
    with pytest.raises(BeerlikeError, match="only four fields"):
        read_ctm(tmp_path / "a.ctm")
    (tmp_path / "a.ctm").write_text("a 1 0 0.5\na 1 0.5 0.5 x\n")
    assert read_ctm(tmp_path / "a.ctm") == {"a": [Segment(0, 0.5, ""), Segment(0.5, 1, "x")]}
