import pytest
import yaml

from beerlike.errors import BeerlikeError
from beerlike.formats.yaml_files import read_yaml, write_yaml

ALIASES = "a0: &a0 [x, x]\n" + "".join(f"a{n + 1}: &a{n + 1} [*a{n}, *a{n}]\n" for n in range(40))


def test_scalars_mean_what_people_expect(tmp_path):
    path = tmp_path / "config.yaml"
    path.write_text("a: [no, 007, 1e-3, 12, true, ~, 2020-01-01]\nb: &b {c: 1}\nd: {<<: *b, e: 2}")
    assert read_yaml(path) == {
        "a": ["no", "007", 0.001, 12, True, None, "2020-01-01"],
        "b": {"c": 1},
        "d": {"c": 1, "e": 2},
    }
    path.write_text("a:\n\xa0\xa0b:\xa0c\xa0d", "utf-8")
    assert read_yaml(path) == {"a": {"b": "c\xa0d"}}
    path.write_text("# nothing yet\n")
    assert read_yaml(path) == {}


def test_what_is_written_reads_back(tmp_path):
    text = ["1e3", "007", "09", "0o7", "1_0", "1.e3", "2020-01-01", "no", "null", "", "été: #1"]
    document = {"text": text, "numbers": [1e-7, 1e22, -3]}
    write_yaml(tmp_path / "config.yaml", document)
    assert read_yaml(tmp_path / "config.yaml") == document
    assert yaml.safe_load((tmp_path / "config.yaml").read_bytes()) == document


@pytest.mark.parametrize(
    ("text", "message"),
    [
        pytest.param("a: 1\nb: 2\na: 3", 'line 3: found duplicate key "a"', id="repeat"),
        pytest.param("a:\n\tb: 1", "line 2: YAML takes spaces", id="tab"),
        pytest.param("[" * 5000, "limit of 32 levels", id="depth"),
        pytest.param(ALIASES, "limit of 100000 values", id="aliases"),
        pytest.param("a: &a [*a]", "limit of 100000 values", id="cycle"),
        pytest.param("a: !!python/tuple [1]", "line 1", id="python"),
        pytest.param("#" * 2**21, "limit of 1 MB", id="size"),
    ],
)
def test_bad_yaml_is_refused(tmp_path, text, message):
    (tmp_path / "config.yaml").write_text(text)
    with pytest.raises(BeerlikeError, match=f"config.yaml.*{message}"):
        read_yaml(tmp_path / "config.yaml")
