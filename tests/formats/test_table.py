import csv

import pytest

from beerlike.errors import BeerlikeError
from beerlike.formats.table import format_csv, read_table, write_table


def test_any_text_survives_a_table(tmp_path):
    names = ["007", "nan", 'say "a"', '"', "a\tb", "two\nlines", "=1+1", " é "]
    write_table(tmp_path / "a.tsv", ["name", "none"], [(name, None) for name in names])
    assert read_table(tmp_path / "a.tsv") == [{"name": name, "none": ""} for name in names]


def test_a_missing_column_is_named(tmp_path):
    write_table(tmp_path / "a.tsv", ["id"], [])
    with pytest.raises(BeerlikeError, match=r"a\.tsv: has no column 'path'"):
        read_table(tmp_path / "a.tsv", ["id", "path"])


def test_no_text_in_a_csv_is_a_formula():
    text = format_csv(["a"], [["=1+1", "+a", "-a", "@a", " =a", "\ta", "a=", -1.5]])
    assert list(csv.reader(text.splitlines())) == [
        ["\ufeffa"],
        ["'=1+1", "'+a", "'-a", "'@a", "' =a", "'\ta", "a=", "-1.5"],
    ]


def test_a_clitic_is_text_in_a_spreadsheet_and_itself_to_us(tmp_path):
    words = ["=ni", "-kanu", "'=ni", "'a", "-1.5"]
    write_table(tmp_path / "a.tsv", ["word"], zip(words))
    assert [row["word"] for row in read_table(tmp_path / "a.tsv")] == words
    seen = csv.reader((tmp_path / "a.tsv").read_text().splitlines()[1:])
    assert [cell for (cell,) in seen] == ["'=ni", "'-kanu", "''=ni", "'a", "-1.5"]
    (tmp_path / "released.tsv").write_text("\n".join(["word", *words]))
    assert [row["word"] for row in read_table(tmp_path / "released.tsv")] == words


def test_a_table_that_a_spreadsheet_has_saved(tmp_path):
    (tmp_path / "a.tsv").write_text("ID \tName\r\na\tb\r\n\t\r\n  \r\n", "utf-16")
    assert read_table(tmp_path / "a.tsv", ["id", "name"]) == [{"id": "a", "name": "b"}]
