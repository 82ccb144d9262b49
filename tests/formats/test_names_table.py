import pytest

from beerlike.errors import BeerlikeError
from beerlike.formats.names_table import read_names_table
from beerlike.formats.table import format_table

NAMES = {"u1": "ɛ́", "u2": "=a", "u3": "spn", "v1": "Marie, the aunt"}


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (format_table(("unit", "name"), [*NAMES.items(), ("u4", "")]), "utf-8-sig"),
        ('Unit,Name\r\nu1,ɛ́\r\nu2,\'=a\r\n,\r\nu3,Spn\r\nv1,"Marie, the aunt"\r\nu4\r\n', "utf-8"),
        ("sep=;\nname;n;unit\nɛ́;1;u1\n=a;2;u2\nspn ;3; u3\nMarie,  the aunt;;v1\nɛ́;;u1", "utf-8"),
        ("Sounds\n\nunit\tname\t\nu1\tɛ́\nu2\t=a\nu3\tSPN\tcock\nv1\tMarie, the aunt\n", "utf-16"),
    ],
)
def test_it_is_read_as_spreadsheets_save_it(tmp_path, text, encoding):
    (tmp_path / "names").write_bytes(text.encode(encoding))
    assert read_names_table(tmp_path / "names").names == NAMES


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "no columns 'unit' and 'name'"),
        (b"unit,ipa\nu1,a\n", "no columns 'unit' and 'name'"),
        (b"unit,name\nu1,a\nu1,b\n", "line 3: u1 is named both 'a' and 'b'"),
        (b"unit,name\n,a\n", "line 2: the name 'a' has no unit"),
        (b"unit,name\nu1,#NAME?\n", "spreadsheet's error"),
        (b'unit,name\nu1,"a\nu2,b\n', "stray quote"),
        (b"PK\x03\x04\x14\x00", "is a workbook"),
    ],
)
def test_a_bad_table_is_refused_with_its_cause(tmp_path, content, message):
    (tmp_path / "names").write_bytes(content)
    with pytest.raises(BeerlikeError, match=message):
        read_names_table(tmp_path / "names")


def test_letters_that_a_spreadsheet_could_not_save_get_a_warning(tmp_path, caplog):
    (tmp_path / "names").write_text("unit,name\nu1,?\n")
    assert read_names_table(tmp_path / "names").names == {"u1": "?"}
    assert "CSV UTF-8" in caplog.text
