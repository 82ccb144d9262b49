"""The commands of docs/guide.md, in order, with what a linguist does between them."""

import re
import shlex
from pathlib import Path

import pympi
import pytest

from beerlike.corpus.synthetic import synthesise
from beerlike.formats.ctm import read_ctm
from beerlike.formats.table import read_table
from tests.elan import elan
from tests.stories import story

GUIDE = Path(__file__).parents[1] / "docs" / "guide.md"
OFFLINE_AND_QUICK = ["--encoder", "shipped", "--config", "quick.yaml"]


@pytest.fixture
def follow(cli, tmp_path, monkeypatch):
    """Runs the commands of one numbered step. No step with commands may be left out."""
    monkeypatch.chdir(tmp_path)
    Path("quick.yaml").write_text("{effort: 0.01, rounds: 1}")
    commands = {}
    for section in GUIDE.read_text("utf-8").split("\n### ")[1:]:
        shell = "".join(re.findall(r"```sh\n(.*?)```", section, re.S))
        if lines := re.findall(r"^beerlike (.*)", shell, re.M):
            commands[int(section.partition(".")[0])] = [shlex.split(line) for line in lines]

    def run(step, count=None):
        for _ in range(count or len(commands[step])):
            command = commands[step].pop(0)
            code, messages = cli(*command, *OFFLINE_AND_QUICK * (command[0] == "transcribe"))
            assert code == 0, messages

    yield run
    assert not any(commands.values())


def texts(path, tier):
    return [each[2] for each in sorted(pympi.Eaf(path).get_annotation_data_for_tier(tier))]


def test_a_linguist_can_follow_the_guide(follow):
    words = story(synthesise(20, speakers=1), Path("recordings/story.wav"))
    story(synthesise(6, speakers=1, seed=1), Path("recordings/market.mp3"))
    phrases = [(own[0][0] - 0.1, own[-1][1] + 0.1, " ".join(w[2] for w in own)) for own in words]
    follow(1)
    assert Path("sounds/report.html").is_file()

    unit = next(row["unit"] for row in read_table(Path("sounds/units.tsv")) if row["unit"] != "sil")
    Path("names.tsv").write_text(f"unit\tname\n{unit}\tŋ͡m\nv1\tAna\n", "utf-8")
    follow(2)
    assert "ŋ͡m" in texts("sounds-for-elan/story.eaf", "names")

    elan(Path("recordings/story.eaf"), {"tx": phrases[:5]}, "story.wav")
    follow(3)
    document, correction = pympi.Eaf("elan/story.eaf"), phrases[5][2] + "."
    start, end, _ = min(document.get_annotation_data_for_tier("draft"))
    document.remove_annotation("draft", (start + end) // 2)
    document.add_annotation("draft", start, end, correction)
    Path("elan/story.eaf").unlink()  # Or pympi leaves a copy beside it.
    document.to_file("elan/story.eaf")
    before = Path("sounds/units.ctm").read_bytes()
    story(synthesise(6, speakers=1, seed=2), Path("recordings/song.flac"))
    follow(4)
    rows = read_table(Path("drafts/phrases.tsv"))
    assert correction in [row["text"] for row in rows if row["origin"] == "given"]
    assert Path("sounds/units.ctm").read_bytes().startswith(before)
    assert read_ctm(Path("sounds/names.ctm")).keys() == {"story", "market", "song"}
    assert texts("elan/story.eaf", "tx") == [*(each[2] for each in phrases[:5]), correction]
    assert texts("elan/market.eaf", "draft") and texts("elan/song.eaf", "draft")
