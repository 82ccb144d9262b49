"""ZeroSpeech's item files: a header, then `file onset offset phone previous next speaker`."""

from pathlib import Path
from typing import NamedTuple

from beerlike.errors import BeerlikeError
from beerlike.formats.text import parse_seconds, read_lines

COLUMNS = ("#file", "onset", "offset", "#phone", "prev-phone", "next-phone", "speaker")


class Item(NamedTuple):
    """One token of a phone in its context. Times are in seconds."""

    utterance: str
    onset: float
    offset: float
    phone: str
    previous: str
    following: str
    speaker: str


def read_items(path: Path) -> list[Item]:
    """A header that names all of COLUMNS gives their order; any other is skipped."""
    items: list[Item] = []
    places, width = list(range(len(COLUMNS))), len(COLUMNS)
    for number, line in read_lines(path):
        fields = line.split()
        if COLUMNS[0] in fields:
            if set(COLUMNS) <= set(fields):
                places, width = [fields.index(column) for column in COLUMNS], len(fields)
            continue
        try:
            if len(fields) != width:
                raise ValueError(f"it has {len(fields)} fields, not {width}")
            utterance, onset, offset, *labels = (fields[place] for place in places)
            start, end = parse_seconds(onset), parse_seconds(offset)
            if not 0 <= start <= end:
                raise ValueError(f"{onset} to {offset} is not a stretch of time")
        except ValueError as error:
            raise BeerlikeError(
                f"{path}, line {number}: {error}. The columns are: {' '.join(COLUMNS)}."
            ) from None
        items.append(Item(utterance, start, end, *labels))
    return items
