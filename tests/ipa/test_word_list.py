"""`discover --text` keeps the IPA to a list's own sounds."""

import numpy as np
import pytest

import beerlike
from beerlike.corpus.synthetic import synthesise
from beerlike.errors import BeerlikeError
from beerlike.formats.ctm import read_ctm
from beerlike.ipa.word_list import read_word_list, readings
from beerlike.words.job import _listed


@pytest.mark.parametrize(
    ("letter", "phones"),
    [
        *(("ɓ", "b"), ("kʰ", "k"), ("ã", "a"), ("kp", "k p"), ("ᵐb", "m b"), ("t͡ʃ", "tʃ")),
        *(("ε", "ɛ"), ("ω", "o"), ("м", "m"), ("ш", "ʃ"), ("р", "r"), ("ക", "k"), ("'", "ʔ")),
    ],
)
def test_a_letter_is_read_as_its_nearest_phones(letter, phones):
    assert readings(letter) == [tuple(phones.split())]


def test_a_list_has_the_tables_sounds_without_tones(tmp_path):
    (text := tmp_path / "text.txt").write_text("Bhá, bha nyö!\r\n\r\n12 bha\r\n", "utf-16")
    (letters := tmp_path / "letters.txt").write_text("bh ɓ\nny ɲ", "utf-8")
    assert read_word_list(text, letters) == {("ɓ", "a"): 3, ("ɲ", "ö"): 1}
    assert read_word_list(text, None) == {tuple("bha"): 3, tuple("nyö"): 1}


@pytest.mark.parametrize(("words", "cause"), [("1 2", "no words"), ("山 水", "--letters")])
def test_a_list_with_no_sounds_is_refused(tmp_path, words, cause):
    (text := tmp_path / "text.txt").write_text(words, "utf-8")
    with pytest.raises(BeerlikeError, match=cause):
        read_word_list(text, None)


def test_listed_words_are_offered_whole():
    stretches, cues = _listed([("m", "a"), ("x", "a"), ("a",)], ("a", "m"))
    assert [[unit.label for unit in each.units] for each in stretches] == [["m", "a"], ["a"]]
    assert np.sign(cues).tolist() == [0, -1, 0]


def test_a_result_in_a_lists_letters_does_all_that_another_does(tmp_path, cli):
    speech, out = synthesise(15).write(tmp_path / "speech"), tmp_path / "out"
    (text := tmp_path / "list.txt").write_text("мама сони уши нос лиса", "utf-8")
    options = "--epochs", 1, "--tones", 2, "--words"
    assert cli("discover", speech, "-o", out, *options, "--text", text)[0] == 0
    written = {row.label for rows in read_ctm(out / "ipa.ctm").values() for row in rows}
    assert {"а", "и"} <= written <= {*"масониушл", "sil"}
    assert read_ctm(out / "tones.ctm") and read_ctm(out / "words.ctm")
    assert cli("decode", out, speech, "-o", tmp_path / "again")[0] == 0
    for name in ("ipa.ctm", "tones.ctm"):
        assert (tmp_path / "again" / name).read_bytes() == (out / name).read_bytes()
    assert beerlike.search(out, text="mama")
    more = next(synthesise(3, seed=1).write(tmp_path / "more").rglob("*.wav"))
    assert "new" in beerlike.add(out, more.rename(tmp_path / "new.wav")).tiers["ipa"]

    code, message = cli("discover", speech, "-o", out, *options)
    assert code and "differ in text" in message
    code, message = cli("discover", speech, "-o", out, "--letters", text)
    assert code and "Give --text too" in message
