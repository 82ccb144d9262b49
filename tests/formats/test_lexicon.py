import pytest

from beerlike.errors import BeerlikeError
from beerlike.formats.lexicon import find_lexicon, read_lexicon

ENTRIES = {"deux": [("d", "ø")], "la": [("l", "a"), ("l", "ɑ")], "villa": [("v", "i", "l", "a")]}
PUBLISHED = {
    "Kaldi": "deux d ø\nla l a\nla l ɑ\nvilla v i l a\nla l a",
    "probabilities": "deux 1.0 d ø\nla 0.5 l a\nla 1e-05 l ɑ\nvilla 1 v i l a",
    "a tab after them": "deux 1.0\td ø\nla 0.5\tl a\nla .5\tl ɑ\nvilla 1.0\tv i l a",
    "a tab before them": "deux\t1 d ø\nla\t0,5 l a\nla\t0,5 l ɑ\nvilla\t1 v i l a",
    "MFA": "deux\t1\t0.0\t0.0\t0.0\td ø\nla\t0.9\t0.1\t1.1\t1\tl a\nla\tl ɑ\nvilla\t1\tv i l a",
    "homophones": "deux d ø #1\nla l a #2\nla l ɑ\nvilla v i . l a",
    "CMUdict": ";;; note\n# note\ndeux  d ø # number, french\nla  l a\nla(2)  l ɑ\nvilla  v i l a",
    "HTK": "deux [DEUX] d ø\nla [] l a\nla l ɑ\nvilla v i l a",
    "GlobalPhone": "{deux} {{d WB} {ø WB}}\n{la} {l a}\n{la(2)} {l ɑ}\n{villa} {{v WB} i l a}",
    "ipa-dict": "deux\t/ˈdø/\nla\t/la/, /lɑ/\nvilla\t/vi.la/",
    "no spaces": "deux dø\nla la\nla lɑ\nvilla vila",
    "a phone a cell": "deux\td\tø\t\t\nla\tl\ta\nla\tl\tɑ\nvilla\tv\ti\tl\ta",
    "glosses": "deux\tnum\td ø\ttwo\nla\tdet\tl a\tthe\nla\tdet\tl ɑ\nvilla\tn\tv i l a\ta house",
    "counts": "deux\td ø\t12\nla\tl a\t7\nla\tl ɑ\t1\nvilla\tv i l a\t3",
    "a header": "Mine\nGloss\tIPA\tWord\n2\td ø\tdeux\nx\tl a\tla\nx\tl ɑ\tla\n\tv i l a\tvilla",
    "a title": "French dictionary\ndeux 1 d ø\nla 1 l a\nla 1 l ɑ\nvilla 1 v i l a",
    "a title over columns": "My word list (2019)\ndeux,d ø\nla,l a\nla,l ɑ\nvilla,v i l a",
    "a title and a header": "Mine\nword phones\ndeux d ø\nla l a\nla l ɑ\nvilla v i l a",
    "CSV": 'word,pronunciation\n"deux","d ø"\nla,l a\n,\nla,l ɑ\nvilla,v i l a',
    "semicolons": "deux;d ø\nla;l a\nla;l ɑ\nvilla;v i l a;",
    "tabs on some lines": "deux\td ø\nla\tl a\nla l ɑ\nvilla\tv i l a",
}


def read(tmp_path, text):
    (tmp_path / "lexicon.txt").write_text(text, "utf-8")
    return read_lexicon(tmp_path / "lexicon.txt")


@pytest.mark.parametrize("form", PUBLISHED)
def test_every_published_form_reads_the_same(tmp_path, form):
    assert read(tmp_path, PUBLISHED[form]) == ENTRIES


@pytest.mark.parametrize("space", [" ", "\t"])
def test_the_signs_of_sampa_stay_phones(tmp_path, space):
    lines = ["de d 2", "eux 2", "œuf 9 f", 'at " { t', "#hash h { S", "x k # d", "<sil> .", "? ?"]
    lexicon = read(tmp_path, "\n".join(line.replace(" ", space, 1) for line in [*lines, "k k"]))
    assert [" ".join([word, *lexicon[word][0]]) for word in lexicon][:-1] == lines


def test_a_word_in_its_own_column_may_have_spaces(tmp_path):
    lexicon = read(tmp_path, "a\tə\na lot\tə l ɒ t\n")
    assert lexicon == {"a": [("ə",)], "a_lot": [("ə", "l", "ɒ", "t")]}


def test_whole_word_models_are_left_as_they_are(tmp_path):
    assert read(tmp_path, "één één\nyes YES") == {"één": [("één",)], "yes": [("YES",)]}


@pytest.mark.parametrize(("text", "cause"), [("a a\nb", "line 2: 'b' has no"), ("# x", "no words")])
def test_a_bad_lexicon_is_named(tmp_path, text, cause):
    with pytest.raises(BeerlikeError, match=f"lexicon.txt.*{cause}"):
        read(tmp_path, text)


def test_a_dictionary_is_known_by_its_name(tmp_path):
    for name in ("notes.txt", "verdict.txt", "lexicon.json"):
        (tmp_path / name).touch()
    assert find_lexicon(tmp_path) is None
    (tmp_path / "dict").mkdir()
    for name in ("dict/lexicon.txt", "french_mfa.dict", "lexiconp.txt", "Lexicon.TXT"):
        (tmp_path / name).touch()
        assert find_lexicon(tmp_path) == tmp_path / name
    for name in ("my dictionary.tsv", "other.lex"):
        (tmp_path / "dict" / name).touch()
    (tmp_path / "dict/lexicon.txt").unlink()
    with pytest.raises(BeerlikeError, match=r"several dictionaries \(my dictionary.tsv, other"):
        find_lexicon(tmp_path / "dict")


@pytest.mark.parametrize("missing", ["", "NaN", "#DIV/0!"])
def test_a_missing_probability_is_no_phone(tmp_path, missing):
    (tmp_path / "a.dict").write_text(f"la\t{missing}\t0.1\t1.0\tl a\nba\t1\t0.2\t1.0\tb a")
    assert read_lexicon(tmp_path / "a.dict") == {"la": [("l", "a")], "ba": [("b", "a")]}
