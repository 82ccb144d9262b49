import pytest

from beerlike.corpus.alphabet import Alphabet, spaced
from beerlike.corpus.spelling import Spelling


@pytest.mark.parametrize(
    ("text", "table", "letters"),
    [
        ("ngá ε̌", {}, "n g á ε̌"),
        ("ngá xa-ha", {"ng": ("ŋ",), "x": ("k", "s"), "h": ()}, "ng á x a - h a"),
        ("ma55 tʰi˩˥", {}, "m a55 tʰ i˩˥"),
        ("കാക്ക", {}, "ക ാ ക ് ക"),
        ("한글", {}, "\u1112 \u1161 \u11ab \u1100 \u1173 \u11af"),
    ],
)
def test_text_comes_back_from_its_letters(text, table, letters):
    spelling = Spelling.of([text], table)
    alphabet = Alphabet.of(spelling, [text])
    numbers = spaced(alphabet.spell(spelling, word) for word in spelling.words(text))
    assert [alphabet.letters[k].written for k in numbers if k] == letters.split()
    assert alphabet.text(numbers) == text


def test_letters_share_their_bases_and_their_tones():
    spelling = Spelling.of(["aáú"])
    alphabet = Alphabet.of(spelling, ["aáú"])
    a, high_a, high_u = (set(traits) for traits in alphabet.traits()[1:])
    assert (len(a & high_a), len(high_a & high_u), len(a & high_u)) == (1, 1, 0)
    assert alphabet.spell(spelling, spelling.words("u")[0]) is None
