import unicodedata

import pytest

from beerlike.errors import BeerlikeError
from beerlike.formats.segments import Segment
from beerlike.searching.typed_query import checked, spelt_hits, typed_sounds


@pytest.mark.parametrize(
    ("typed", "sounds"),
    [
        ("/ˈŋgá.t͡ʃʰi/", "ŋ ɡ a tʃ i"),
        ("[ᵐbóómε]", "m b oː m ɛ"),
        ("Ta:ʧ a˥˩", "t aː tʃ a"),
        ("ça?ɾ", "ç a ʔ r"),
    ],
)
def test_ipa_is_read_as_people_type_it(typed, sounds):
    for form in ("NFC", "NFD"):
        found = typed_sounds(checked(unicodedata.normalize(form, typed)))
        assert [sound + "ː" * is_long for sound, is_long in found] == sounds.split()


@pytest.mark.parametrize(
    ("typed", "cause"),
    [
        ("слово", "'с' is not among"),
        (" \u200b", "no letters"),
        ("12", "no sounds"),
        ("a" * 201, "200"),
    ],
)
def test_what_cannot_be_sought_gets_a_message(typed, cause):
    with pytest.raises(BeerlikeError, match=cause):
        typed_sounds(checked(typed))


def test_a_spelling_finds_itself_and_then_what_a_draft_may_have_made_of_it():
    said = {"a": "sil mopa wa kyema", "b": "kyé ma spn kyéma", "c": "kyé spn ma"}
    words = {
        name: [Segment(at, at + 1, word) for at, word in enumerate(text.split())]
        for name, text in said.items()
    }
    hits = list(spelt_hits("Kye\u0301ma,", words))
    assert [hit[:3] for hit in hits[:3]] == [("b", 3, 4), ("b", 0, 2), ("a", 3, 4)]
    assert hits[0].score == 1 > hits[1].score
    assert [hit[:3] for hit in hits[3:]] == [("c", 0, 1)]
    assert next(spelt_hits("mopa wa", words)) == ("a", 1, 3, 1.0)
