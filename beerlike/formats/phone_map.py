"""A folding of a phone set: a line `<phone> <folded phone>` each."""

from pathlib import Path

from beerlike.choices import SILENCE
from beerlike.errors import BeerlikeError
from beerlike.formats.text import read_lines


def read_phone_map(path: Path) -> dict[str, str]:
    """The last field of each line, by its first; so Kaldi's 61-48-39 table folds to 39 phones.

    A phone that stands alone on its line is dropped, which is to say made silence.
    """
    folding: dict[str, str] = {}
    for number, line in read_lines(path):
        phone, *others = line.split()
        folded = others[-1] if others else SILENCE
        if folding.setdefault(phone, folded) != folded:
            raise BeerlikeError(
                f"{path}, line {number}: '{phone}' is already folded to '{folding[phone]}'. "
                "Keep one line for it."
            )
    return folding
