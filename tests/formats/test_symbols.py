import pytest

from beerlike.formats.symbols import has_times, split_characters


def test_marks_stay_with_their_letter():
    assert split_characters("ɔ̃́n\u0329 ka") == ["ɔ̃́", "n\u0329", "k", "a"]


@pytest.mark.parametrize(
    ("content", "timed"),
    [
        (";; a comment\nfirst 1 0.00 0.25 u1\nfirst 1 0.25 1 u2 0.5\n", True),
        ("12 7 3 41 5\n3 3 9 1 20\n", False),
        ("yuwanttusiD6bUk\n", False),
        ("", False),
    ],
)
def test_a_ctm_is_known_by_its_rows(tmp_path, content, timed):
    (tmp_path / "input").write_text(content)
    assert has_times(tmp_path / "input") == timed
