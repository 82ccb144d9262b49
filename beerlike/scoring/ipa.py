"""How far a draft in IPA is from a reference, counting base letters alone."""

import unicodedata
from collections.abc import Iterable, Mapping
from itertools import groupby

from rapidfuzz.distance import Levenshtein

from beerlike.formats.segments import Alignment
from beerlike.formats.typed import look_alike
from beerlike.scoring.units import NOT_SPEECH


def ipa_error(
    reference: Alignment, hypothesis: Alignment, phone_map: Mapping[str, str] | None = None
) -> float:
    """Edits over the reference's letters, in percent. phone_map: folds the reference first."""
    errors = length = 0
    for name, segments in reference.items():
        spoken = base_letters((phone_map or {}).get(each.label, each.label) for each in segments)
        heard = base_letters(each.label for each in hypothesis.get(name, ()))
        errors += Levenshtein.distance(spoken, heard)
        length += len(spoken)
    return 100 * errors / max(length, 1)


def base_letters(labels: Iterable[str]) -> list[str]:
    """The letters of the speech without marks and modifiers. A repeated one counts once."""
    text = unicodedata.normalize("NFD", "".join(each for each in labels if each not in NOT_SPEECH))
    letters = (each for each in text if each.isalpha() and unicodedata.category(each) != "Lm")
    return [letter for letter, _ in groupby(map(look_alike, letters))]
