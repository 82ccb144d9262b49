import pytest

from beerlike.scoring.text import text_errors


def test_what_does_not_count():
    typed = "« Ke\u0301ma,\u200b  YA\u200d-ba ! » J\u030c"
    assert text_errors([(typed, "kéma ya-ba ǰ")]) == (0, 12, 0, 3)


def test_tones_spaces_and_apostrophes_count():
    errors = text_errors([("bá ώ", "ba ώ"), ("a b", "ab"), ("'a ɛ́", "a ɛ"), ("to", "")])
    assert errors == (1 + 1 + 2 + 2, 4 + 3 + 5 + 2, 1 + 2 + 2 + 1, 7)
    assert (errors.cer, errors.wer) == pytest.approx((100 * 6 / 14, 100 * 6 / 7))
