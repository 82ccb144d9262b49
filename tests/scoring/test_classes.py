import json
import random
from itertools import combinations

import pytest
from rapidfuzz.distance import Levenshtein

from beerlike.cli.main import main
from beerlike.formats.ctm import write_ctm
from beerlike.formats.lexicon_table import WordExample
from beerlike.formats.segments import Segment
from beerlike.scoring.classes import good_entries, matching_scores


def tier(labels):
    return {"one": [Segment(at, at + 1, label) for at, label in enumerate(labels)]}


def tokens(*starts, length=1, utterance="one"):
    return [WordExample(utterance, start, start + length) for start in starts]


@pytest.mark.parametrize(
    ("classes", "expected"),
    [
        ([tokens(0, 1, 2), tokens(3, 4, 5)], 2),
        ([tokens(0, 1, 2), tokens(0, 1, 3)], 1),
        ([tokens(0, 1, 3, 4)], 0),
        ([tokens(0, 1) + tokens(0, utterance="other")], 0),
        ([tokens(0, 1, 2) + tokens(*range(9), utterance="other")], 1),
        ([tokens(0, 1, 2, length=0.5)], 0),
        ([tokens(0, 1, 2, length=0.51)], 1),
        ([tokens(0, 1, 2, length=2)], 0),
        ([tokens(6, 7, 8)], 0),
        ([tokens(0, 1, 2)] * 50 + [tokens(3, 4, 5)], 1),
        ([tokens(0, 1, 2)] * 49 + [tokens(0)] * 9 + [tokens(3, 4, 5)], 2),
    ],
)
def test_good_entries_by_hand(classes, expected):
    assert good_entries(tier([*"aaabbb", "sil", "sil", "sil"]), classes) == expected


def test_a_token_holds_a_phone_from_30_ms_or_half_of_it():
    phones = {"one": [Segment(0, 0.1, "a"), Segment(0.1, 0.14, "b"), Segment(0.14, 1, "sil")]}
    spans = (0.07, 0.12), (0.071, 0.12), (0.07, 0.119), (0.071, 0.119)
    found = [matching_scores(phones, [[WordExample("one", *span)]]) for span in spans]
    assert [scores["coverage"] for scores in found] == [100, 50, 50, 0]
    assert found[0]["ned"] is None


@pytest.mark.parametrize("seed", range(5))
def test_ned_is_the_mean_over_all_pairs(seed):
    generator = random.Random(seed)
    text = "".join(generator.choices("ab", k=40))
    spans = [[(at, at + generator.randint(1, 3)) for at in range(n, 36, 4)] for n in range(3)]
    distances = [
        Levenshtein.distance(text[a:b], text[c:d]) / max(b - a, d - c)
        for each in spans
        for (a, b), (c, d) in combinations(each, 2)
    ]
    classes = [[WordExample("one", *span) for span in each] for each in spans]
    ned = matching_scores(tier(text), classes)["ned"]
    assert ned == pytest.approx(100 * sum(distances) / len(distances))


def test_the_command_takes_the_classes_beside_the_words(tmp_path, capsys, cli):
    def scores():
        assert main(list(map(str, command))) == 0
        found = json.loads(capsys.readouterr().out)
        return found["good_entries"], found["ned"], found["coverage"]

    reference, words = tmp_path / "reference.ctm", tmp_path / "words.ctm"
    write_ctm(reference, tier("aaabbb"))
    write_ctm(words, tier("xxxyyy"))
    command = "score", reference, words, "--words", "--phones", reference, "--json"
    assert scores() == (2, 0, 100)
    (tmp_path / "words.classes").write_text("Class 0\none 0 1\none 1 2\none 3 4\n\n")
    assert scores() == (1, pytest.approx(200 / 3), 50)
    (tmp_path / "words.classes").write_text("Class 0\none 0 nan\n")
    code, message = cli(*command)
    assert code == 1 and "words.classes, line 2" in message
