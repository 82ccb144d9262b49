import pytest

from beerlike.errors import BeerlikeError
from beerlike.formats.grammar import MAX_BYTES, RuleItem, parse_grammar, read_grammar

GOOD = "adapt: Word\nSentence -> Word+\n"


def test_marks_quotes_and_comments():
    grammar = parse_grammar(GOOD + """Word → "#"? Unit* 'ŋ' | Vowel  # the | ends here""", "g")
    assert [rule.items for rule in grammar.productions[1:]] == [
        (
            RuleItem("#", True, False, True),
            RuleItem("Unit", False, True, True),
            RuleItem("ŋ", True),
        ),
        (RuleItem("Vowel"),),
    ]
    assert grammar.adapted == ("Word",)
    assert grammar.needs_vowels


def test_vowels_that_the_grammar_defines_need_no_learning():
    assert not parse_grammar(GOOD + 'Word -> Unit Vowel\nVowel -> "a"', "g").needs_vowels


def test_a_file_from_windows_reads_the_same(tmp_path):
    text = GOOD + "\n\tWord  ->  Unit+ \n"
    (tmp_path / "g").write_bytes(text.replace("\n", "\r\n").encode("utf-16"))
    assert read_grammar(tmp_path / "g") == parse_grammar(text, "g")


@pytest.mark.parametrize(
    ("rest", "line", "cause"),
    [
        ("Word Unit+", 3, "is not a rule"),
        ("Word+ -> Unit", 3, "is not a rule"),
        ("Word -> Unit -> Unit", 3, "is not a rule"),
        ("Word -> (Unit)", 3, "cannot read"),
        ("Word -> Unit |", 3, "can be empty"),
        ("Word -> Unit*", 3, "can be empty"),
        ("Word -> Morph", 3, "'Morph' has no rule"),
        ("Word -> Unit\nadapt: Morph", 4, "'Morph' is adapted but has no rule"),
        ("Word -> Unit\nMorph -> Unit", 4, "cannot be reached"),
        ("Word -> Unit\nWord -> Unit Word", 4, "can contain itself"),
        ("Word -> Unit Tail\nTail -> Unit\nTail -> Word", 5, "can contain itself"),
        ("Word -> Part\nPart -> Unit\nPart -> Part Unit?", 5, "as itself alone"),
        ("Word -> Unit | Part\nPart -> Unit Part", 4, "never ends"),
        ("Word ->" + " Unit" * 13, 3, "limit of 12 items"),
        ("Word -> Unit" + " | Unit" * 2000, 3, "limit of 2000 alternatives"),
        ("Word -> N0\n" + "\n".join(f"N{n} -> N{n + 1}" for n in range(500)), 102, "limit of 100"),
    ],
    ids=lambda value: str(value)[:30],
)
def test_a_mistake_is_refused_with_its_line(rest, line, cause):
    with pytest.raises(BeerlikeError, match=f"^mine.grammar, line {line}: .*{cause}"):
        parse_grammar(GOOD + rest, "mine.grammar")


def test_a_grammar_must_have_rules_and_words():
    with pytest.raises(BeerlikeError, match="holds no rules"):
        parse_grammar("# nothing\n", "g")
    with pytest.raises(BeerlikeError, match="line 1: no 'Word' is adapted"):
        parse_grammar("Sentence -> Unit+", "g")


def test_a_huge_file_is_refused(tmp_path):
    (tmp_path / "g").write_text("#" * (MAX_BYTES + 1))
    with pytest.raises(BeerlikeError, match="larger than the limit"):
        read_grammar(tmp_path / "g")
