from beerlike.formats.lexicon_table import (
    LexiconEntry,
    Variant,
    WordExample,
    read_lexicon_table,
    write_classes,
    write_kaldi_lexicon,
    write_lexicon_table,
)

ENTRIES = [
    LexiconEntry(
        "a_b",
        8,
        ("a", "b"),
        (Variant(("a", "b"), 0.625), Variant(("a",), 0.25), Variant(("a", "c"), 0.125)),
        (WordExample("one", 0.5, 0.75), WordExample("two;", 1.0, 1.25)),
    ),
    LexiconEntry(
        '(;"', 1, ("(", ";", '"'), (Variant(("(", ";", '"'), 1.0),), (WordExample("3", 0, 3),)
    ),
]


def test_the_table_reads_back_whatever_the_symbols(tmp_path):
    write_lexicon_table(tmp_path / "lexicon.tsv", ENTRIES)
    assert read_lexicon_table(tmp_path / "lexicon.tsv") == ENTRIES


def test_a_spelling_and_a_confidence_come_back_beside_the_five_fields(tmp_path):
    write_lexicon_table(tmp_path / "lexicon.tsv", [ENTRIES[0].rated("=ab", 0.25)])
    [entry] = read_lexicon_table(tmp_path / "lexicon.tsv")
    assert (len(entry), entry.spelling, entry.confidence) == (5, "=ab", 0.25)


def test_kaldi_gets_the_variants_that_recur(tmp_path):
    write_kaldi_lexicon(tmp_path / "lexicon.txt", ENTRIES)
    assert (tmp_path / "lexicon.txt").read_text() == 'a_b a b\na_b a\n(;" ( ; "\n'


def test_every_class_ends_in_a_blank_line(tmp_path):
    write_classes(tmp_path / "words.classes", ENTRIES)
    expected = "Class 0\none 0.5 0.75\ntwo; 1.0 1.25\n\nClass 1\n3 0 3\n\n"
    assert (tmp_path / "words.classes").read_text() == expected
