import shutil

import numpy as np
import pytest

import beerlike
from beerlike.corpus.synthetic import synthesise
from beerlike.formats.textgrid import read_textgrid
from tests.stories import story

SMALL = {
    "loop": {"speech": {"gaussians": 1}},
    "flat_start": {"epochs": 5},
    "training": {"epochs": 2},
}


@pytest.fixture(scope="module")
def long(speech, tmp_path_factory):
    """Two minutes with one untimed transcript, which skips eight utterances; and its words."""
    folder = tmp_path_factory.mktemp("long")
    utterances = story(synthesise(100, seed=3), folder / "story.wav")
    words = [word for each in (*utterances[:12], *utterances[20:]) for word in each]
    (folder / "story.txt").write_text(" ".join(word[2] for word in words))
    shutil.copy(speech / "lexicon.txt", folder)
    return folder, words


def check(segments, words):
    found = [each for each in segments if each.label != "sil"]
    assert [each.label for each in found] == [word[2] for word in words]
    misses = np.abs([each.start - word[0] for each, word in zip(found, words, strict=True)])
    assert np.mean(misses < 0.1) > 0.9


def test_one_long_recording_trains_aligns_and_exports(long, tmp_path, cli):
    folder, words = long
    model = beerlike.train([folder], tmp_path / "model", config=SMALL)
    check(beerlike.align(model, folder, tmp_path / "out").words["story"], words)
    assert not (tmp_path / "out/units.ctm").exists() and (tmp_path / "out/report.html").exists()
    assert cli("report", tmp_path / "out")[0] == 0
    assert cli("export", tmp_path / "out", "--format", "textgrid", "-o", tmp_path / "grids")[0] == 0
    check(dict(read_textgrid(tmp_path / "grids/story.TextGrid"))["words"], words)


def test_what_it_skips_is_drafted(long):
    folder, words = long
    result = beerlike.transcribe(folder, encoder="shipped", config={"effort": 0.04, "rounds": 1})
    rows = result.tables["phrases"]
    given = [row["text"] for row in rows if row["origin"] == "given"]
    assert " ".join(given).split() == [word[2] for word in words]
    assert 7 <= len(rows) - len(given) <= 9
