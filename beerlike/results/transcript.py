"""The words of a result that is in its user's own spelling."""

from collections.abc import Sequence
from pathlib import Path

from beerlike.corpus.recordings_table import Row
from beerlike.formats.segments import Alignment
from beerlike.results.files import PHONES, WORDS
from beerlike.results.names import masked, read_unwanted
from beerlike.results.records import MAIN
from beerlike.results.tiers import read_tier


def is_transcribed(folder: Path) -> bool:
    """Whether its words come from transcripts and their drafts, and were not discovered."""
    record = MAIN.result(folder)
    return record is not None and {PHONES.file, WORDS.file} <= set(MAIN.files_of(record))


def read_transcript(folder: Path, recordings: Sequence[Row]) -> Alignment:
    """Its words, with `spn` for those that its names have set aside."""
    return masked(read_tier(folder, WORDS), read_unwanted(folder, recordings))
