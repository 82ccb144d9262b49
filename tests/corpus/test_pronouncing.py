import pytest

from beerlike.corpus.pronouncing import Dictionary, alike_phones

WORDS = "la La bato bato: villa villa' l' eau 's cœur ha'a haa ışık ΟΔΟΣ <unk> ? अवन् ni =ni അവൻ"
LEXICON = Dictionary({word: [(word,)] for word in WORDS.split()})


def entries(text):
    return " ".join(" ".join(word.pronunciations[0]) for word in LEXICON.words(text))


@pytest.mark.parametrize(
    ("typed", "found"),
    [
        (WORDS, WORDS),
        ("« bato, villa. » — … ¿la? (...)", "bato villa la"),
        ("La, BATO Bato:, “Villa” ‘eau’", "La bato bato: villa eau"),
        ("ba\u200bto\u200e vil\u00adla \u2060", "bato villa"),
        ("ha’a haʼa villa’ batoː", "ha'a ha'a villa' bato:"),
        ("v\u0456ll\u0430 coeur ｌａ", "villa cœur la"),
        ("IŞIK οδος അവന്\u200d अवन्।", "ışık ΟΔΟΣ അവൻ अवन्"),
        (
            "la [en français], (rit) {toux} xxx <UNK> bato[rire]",
            "la spn spn spn spn <unk> bato spn",
        ),
        ("l’eau villa-bato eau's la,eau bato=ni", "l' eau villa bato eau 's la eau bato =ni"),
        ("la sil (eau", "la sil eau"),
    ],
)
def test_words_are_found_as_they_were_typed(typed, found):
    assert entries(typed) == found


def test_a_word_keeps_its_own_spelling_and_an_unknown_one_has_no_phones():
    words = LEXICON.words("Bato, «bateau» ha-a")
    assert words == [("Bato", [("bato",)]), ("bateau", []), ("ha-a", [])]
    assert LEXICON.words("LA")[0].pronunciations == [("la",), ("La",)]


def test_a_phone_is_renamed_only_to_the_one_that_looks_like_it():
    known = ["ɡ", "aː", "t͡s", "a", "ə", "ǝ"]
    assert alike_phones(["g", "a:", "ts", "a", "ә", "q"], known) == {
        "g": "ɡ",
        "a:": "aː",
        "ts": "t͡s",
    }
