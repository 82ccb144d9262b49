import random

import pytest

from beerlike.corpus.alphabet import Alphabet, spaced
from beerlike.corpus.spelling import Spelling
from beerlike.errors import BeerlikeError
from beerlike.formats.letters import read_letters
from beerlike.formats.lexicon import read_lexicon, write_lexicon


def spelt(text, table=None):
    words = Spelling.of([text], table).words(text)
    return " | ".join(" ".join(word.pronunciations[0]) for word in words)


@pytest.mark.parametrize(
    ("text", "sounds"),
    [
        ("ha'a haa 'a k'", "h a ' a | h a a | ' a | k '"),
        ("t͡sa kʰʷa baː ᵐba aⁿda dⁿ ˀa", "t͡s a | kʰʷ a | b aː | ᵐb a | a ⁿd a | dⁿ | ˀa"),
        (
            "ma55 ma21 ni3hao3 ma⁵¹ tʰi˩˥ tʰi˧",
            "m a55 | m a21 | n i3 h a o3 | m a⁵¹ | tʰ i˩˥ | tʰ i˧",
        ),
        ("ba7a 3ain ba:la bato:", "b a 7 a | 3 a i n | b a: l a | b a t o:"),
        ("ba?a ba? ?a !xo", "b a ? a | b a ? | ? a | ! x o"),
        ("« Deux, » ba? - … Ọ̀RỌ̀. ΤΗΣ", "d e u x | b a | ọ̀ r ọ̀ | τ η ς"),
        ("vil\u00adla\u200b", "v i l l a"),
    ],
)
def test_letters_keep_their_contrasts(text, sounds, caplog):
    assert spelt(text) == sounds
    assert not caplog.text


@pytest.mark.parametrize(
    ("text", "sounds", "warning"),
    [
        ("ˈpa", "p a", "no sound: ˈ in ˈpa"),
        ("ka-ka kaka", "k a k a | k a k a", "same sounds: ka-ka = kaka"),
        ("ba: @ba", "b a | b a", "no sound: : in ba:, @ in @ba"),
        ("a'a e'e i’i", "a ' a | e ' e | i ' i", "’ (U+2019) as ' (U+0027)"),
        ("-ba ba", "b a | b a", "no sound: - in -ba"),
        ("ga ga ɡa", "g a | g a | g a", "ɡ (U+0261) as g"),
        ("taH", "t a h", "capitals inside words are read as small letters: taH"),
        ("(rit) [en français]. 2 a{toux}", "spn | spn | spn | a | spn", "(rit), [en français]., 2"),
    ],
)
def test_what_is_lost_is_named(text, sounds, warning, caplog):
    assert spelt(text) == sounds
    assert warning in caplog.text


def test_two_words_share_their_sounds_only_with_a_warning(caplog):
    generator = random.Random(0)
    for _ in range(300):
        first, second = (
            "".join(["b", *generator.choices("aAk'’ʰ:ː5˥7-.?@ˈ\u0301", k=2), "a"]) for _ in "12"
        )
        caplog.clear()
        spelling = Spelling.of([first, second])
        one, other = (spelling.words(word)[0] for word in (first, second))
        assert "".join(text for text, _ in spelling.letters(one.text)) == one.text
        assert first == second or one.pronunciations != other.pronunciations or caplog.text


@pytest.mark.parametrize(
    "text",
    [
        "# ours\nng\nSh ʃ\nx k s\nh -\naa = aː\nH x\n? ʔ\n",
        "Grapheme\tIPA\tExample\nng\t\nsh\t/ʃ/\tship\nx\tk s\nh\t∅\naa\taː\nH\tx\n?\tʔ",
        "Our alphabet\nIPA;Letter\nng;ng\nʃ;sh\nk s;x\n-;h\naː;aa\nx;H\nʔ;?",
        "Orth,Phon\nng,ng\nsh,ʃ\nx,k s\nh,-\naa,aː\nH,x\n?,ʔ",
    ],
)
def test_a_table_groups_and_names_the_sounds(tmp_path, text):
    (tmp_path / "letters").write_text(text, "utf-8")
    table = read_letters(tmp_path / "letters")
    assert spelt("Ngashi haxa? taH ńga", table) == "ng a ʃ i | a k s a ʔ | t a x | ńg a"
    assert spelt("baa báa", table) == "b aː | b aː\u0301"


def test_an_alphabet_on_one_line_and_a_bad_table(tmp_path):
    path = tmp_path / "letters"
    path.write_text("a, b, ch, ng, ng'")
    assert spelt("chang'a ng’a", read_letters(path)) == "ch a ng' a | ng' a"
    path.write_text("c k\nc s")
    with pytest.raises(BeerlikeError, match="line 2: 'c' already sounds 'k'"):
        read_letters(path)


@pytest.mark.parametrize(
    ("text", "sounds"),
    [
        # Apostrophes, as letters and as quotation marks.
        ("k’an kan ha’ q'a", "k ’ a n | k a n | h a ’ | q ’ a"),
        ("‘aa ha’a ha’", "’ a a | h a ’ a | h a ’"),
        ("k‘a k’a k’i", "k ‘ a | k ’ a | k ’ i"),
        ("‘ba ki’, 'mo' na", "b a | k i | m o | n a"),
        ("k’a ‘ba ki.’ ha’", "k ’ a | b a | k i | h a ’"),
        # What could not be made out.
        ("a *** ??? (?) [??] (...) xx ba(?)", "a | spn | spn | spn | spn | spn | b a"),
        # Punctuation.
        ("两条，从下。「船」旧", "两 条 | 从 下 | 船 旧"),
        ("ሁለ፡አሮ።", "ሁ ለ | አ ሮ"),
        ("你好?我好!他", "你 好 | 我 好 | 他"),
        ("با،تا؟ क।ख॥ a—b", "ب ا | ت ا | क | ख | a | b"),
        ("ཀ་ཁ་ག། ո՞ւր։", "ཀ ཁ ག | ո ւ ր"),
        ("ሀ:ለ:: بـا", "ሀ | ለ | ب ا"),
        ("ka·ni", "k a · n i"),
        # Clicks.
        ("#a //a /a a !a ||a", "# a | // a | / a | a | ! a | || a"),
        ("a!u !a ba!", "a ! u | ! a | b a"),
        ("/ba/ ki// na", "b a | k i | n a"),
        ("n/a a//a ju/'a", "n / a | a // a | j u / ' a"),
        # Capitals.
        ("кӀа кӏа", "к Ӏ а | к Ӏ а"),
        ("İki Irak ılık", "i k i | ı r a k | ı l ı k"),
        ("Ðe ɖe", "ɖ e | ɖ e"),
        ("ᏣᎳ кӀа", "Ꮳ Ꮃ | к Ӏ а"),
        ("tSi tsi Ba", "t S i | t s i | b a"),
        # Letters that only look alike.
        ("تى تي", "ت ى | ت ي"),
    ],
)
def test_no_contrast_is_lost_and_no_punctuation_sounds(text, sounds):
    assert spelt(text) == sounds


@pytest.mark.parametrize(
    ("table", "text", "sounds"),
    [
        ("S ʃ\nN ŋ", "tSi3 Na4 na4 sa1 Ba", "t ʃ i3 | ŋ a4 | n a4 | s a1 | b a"),
        ("S ʃ", "sa", "s a"),
        ("Th ʈ", "Tha tha Ta", "ʈ a | t h a | t a"),
        ("E ɛ", "bÉ bé", "b ɛ́ | b é"),
        ("N", "aNa ana", "a N a | a n a"),
        ("A B Ch N Ng", "Nga cha", "ng a | ch a"),
        (". ʔ", "ya.a na. at tlein.", "y a ʔ a | n a ʔ | a t | t l e i n"),
        (". ʔ", "na. Ya.a ki..", "n a | y a ʔ a | k i ʔ"),
        ("# clicks\n# ǂ\n// ǁ\n/ ǀ\n= ǃ", "#a //a /a =a", "ǂ a | ǁ a | ǀ a | ǃ a"),
        ("#\tǂ\n#h\tǂʰ\n//\tǁ", "#ha a#a //a", "ǂʰ a | a ǂ a | ǁ a"),
        ("#\n#h\n//", "#ha a//a", "#h a | a // a"),
        ("x k s # two sounds", "xa", "k s a"),
        ("ã ɑ̃", "ã́", "ɑ̃́"),
        ("A spelling table\nsh ʃ", "Asha", "a ʃ a"),
        ("My letters\nsh\tʃ\nng\tŋ", "my sha", "m y | ʃ a"),
        ("<sh> /ʃ/ as in ship\nng=ŋ", "shang", "ʃ a ŋ"),
        ("sh: ʃ\nng: ŋ", "shang", "ʃ a ŋ"),
        ("a: aː\ne: ɛː", "ba:ba", "b aː b a"),
        ("xx χ", "xx", "χ"),
        ("- ˩\n፡ ʔ", "-ba ሁ፡ለ", "˩ b a | ሁ ʔ ለ"),
    ],
)
def test_a_table_is_obeyed_to_the_letter(tmp_path, table, text, sounds):
    (tmp_path / "letters").write_text(table, "utf-8")
    assert spelt(text, read_letters(tmp_path / "letters")) == sounds


def test_a_lexicon_of_clicks_reads_back_as_it_was_written(tmp_path):
    text = "a#u a//i #a //a /a"
    entries = Spelling.of([text]).entries([text])
    write_lexicon(tmp_path / "lexicon.txt", ((word, each[0]) for word, each in entries.items()))
    assert read_lexicon(tmp_path / "lexicon.txt") == entries


def test_joiners_that_shape_a_letter_are_written_and_have_no_sound():
    text = "അവന്\u200d അവന് می\u200cرو"
    spelling = Spelling.of([text])
    alphabet, words = Alphabet.of(spelling, [text]), spelling.words(text)
    assert alphabet.text(spaced(alphabet.spell(spelling, word) for word in words)) == text
    assert words[0].pronunciations == words[1].pronunciations
