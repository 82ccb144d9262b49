import pytest

from beerlike.errors import BeerlikeError
from beerlike.project import Project, ProjectRecording
from beerlike.searching import concordance

PHRASES = {"Mwána a-ɡo, mwana.": "The child goes", "[ŋa] amwana go": "", "कि का": "walked"}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    with Project(tmp_path_factory.mktemp("drafts"), create=True) as project:
        project.keep_recording(ProjectRecording("story", duration=10))
        for start, (text, translation) in enumerate(PHRASES.items()):
            (id,) = project.add("story", start, start + 1, text).phrases
            project.edit(id, translation=translation)
        project.reject(*project.add("story", 5, 6, "mwana").phrases)
        return project.folder


@pytest.mark.parametrize(
    ("words", "matches"),
    [
        ("mwana", ["Mwána", "mwana."]),
        ("mwa\u0301na", ["Mwána"]),
        ("*wana", ["Mwána", "mwana.", "amwana"]),
        ("wana", []),
        ("*go", ["a-ɡo,", "go"]),
        ("mwana * mwana", ["Mwána a-ɡo, mwana."]),
        ("[ŋa]", ["[ŋa]"]),
        ("mw?na", []),
        ("कि", ["कि"]),
        ("*a" * 90 + "b", []),
    ],
)
def test_whole_words_are_found_with_stars(folder, words, matches):
    assert [line.match for line in concordance(folder, words)] == matches


def test_a_hit_has_its_context_and_the_other_text(folder):
    (line,) = concordance(folder, "CHILD", translations=True)
    assert line[:7] == ("story", 0, 1, "The", "child", "goes", "Mwána a-ɡo, mwana.")
    with pytest.raises(BeerlikeError, match="give a word"):
        concordance(folder, " ")
