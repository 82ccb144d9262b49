"""The table of a transcribed result's phrases, and the Kaldi `text` of its drafts."""

from collections import Counter
from collections.abc import Iterable, Sequence
from pathlib import Path

from beerlike.corpus.recordings_table import Row
from beerlike.formats.ctm import read_ctm
from beerlike.formats.drafts import PHRASES
from beerlike.formats.kaldi import read_transcripts, write_keyed
from beerlike.results.annotations import Rows
from beerlike.results.files import TEXT, WORDS
from beerlike.results.folder import ResultFolder
from beerlike.results.rows import write_rows

COLUMNS = ("id", "start", "end", "speaker", "text", "confidence", "origin")
"""The header of the table of phrases."""

GIVEN, DRAFT = "given", "draft"


def write_phrases(folder: Path, phrases: Rows, recordings: Sequence[Row]) -> None:
    """Write their table, and in `text` a line for each utterance that has no given phrase."""
    write_rows(folder / f"{PHRASES}.tsv", phrases, COLUMNS)
    write_keyed(folder / TEXT, _lines(phrases, [row.id for row in recordings]))


def are_edited(folder: Path) -> bool:
    """Whether someone has typed into the drafts of a result, so that its files disagree."""
    table, text, timed = (folder / name for name in (f"{PHRASES}.tsv", TEXT, WORDS.file))
    if not all(map(Path.is_file, (table, text, timed))):
        return False
    phrases, words = ResultFolder(folder).table(table.name, "id", "text", "origin"), read_ctm(timed)
    written = {name: " ".join(line) for name, line in read_transcripts(text).items()}
    drafts = [row for row in phrases if row["origin"] == DRAFT]
    drafted = Counter((row["id"], word) for row in drafts for word in row["text"].split())
    known = Counter((name, word.label) for name in words for word in words[name])
    return written != _lines(phrases, written) or not drafted <= known


def _lines(phrases: Rows, utterances: Iterable[str]) -> dict[str, str]:
    lines: dict[str, list[str]] = {name: [] for name in utterances}
    for row in phrases:
        if row["origin"] != DRAFT:
            lines.pop(row["id"], None)
        elif row["id"] in lines:
            lines[row["id"]].append(row["text"])
    return {name: " ".join(texts) for name, texts in lines.items()}
