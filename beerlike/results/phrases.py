"""The table of a transcribed result's phrases, and the Kaldi `text` of its drafts."""

from bisect import bisect_left
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from beerlike.choices import SILENCE
from beerlike.corpus.recordings_table import Row
from beerlike.formats.drafts import PHRASES
from beerlike.formats.kaldi import write_keyed
from beerlike.formats.segments import Alignment, Segment
from beerlike.formats.tiers import tile
from beerlike.results import files
from beerlike.results.annotations import Annotations, Rows
from beerlike.results.files import PHONES, TEXT, WORDS
from beerlike.results.folder import ResultFolder
from beerlike.results.rows import write_rows
from beerlike.storage.model_files import reading

COLUMNS = files.COLUMNS[PHRASES]
"""The header of the table of phrases."""

GIVEN, DRAFT = "given", "draft"


class TimedPhrase(NamedTuple):
    """One row of the table of phrases, with its words and sounds. Times are in seconds."""

    id: str
    start: float
    end: float
    speaker: str
    text: str
    confidence: float
    origin: str
    words: Sequence[Segment] = ()
    sounds: Sequence[Segment] = ()

    def row(self, *columns: str) -> dict[str, Any]:
        """Its id, times, speaker and text, and these other columns."""
        cells = self._asdict() | {
            name: f"{getattr(self, name):.3f}" for name in ("start", "end", "confidence")
        }
        return {name: cells[name] for name in (*COLUMNS[:5], *columns)}


def annotations(entries: Iterable[TimedPhrase], rows: Sequence[Row]) -> Annotations:
    """The table of phrases, and tiers of words and phones that cover the utterances of `rows`."""
    by_id: dict[str, list[TimedPhrase]] = {row.id: [] for row in rows}
    for entry in sorted(entries, key=lambda entry: entry[1:4]):
        by_id[entry.id].append(entry)
    words: Alignment = {}
    phones: Alignment = {}
    for row in rows:
        if row.kept:
            said, sounded = _one_at_a_time(by_id[row.id], row.duration)
            words[row.id], phones[row.id] = tile(said, row.duration), tile(sounded, row.duration)
    table = [entry.row(*COLUMNS[5:]) for each in by_id.values() for entry in each]
    return Annotations({"phones": phones, "words": words}, {PHRASES: table})


def _one_at_a_time(
    entries: Sequence[TimedPhrase], end: float
) -> tuple[list[Segment], list[Segment]]:
    """A tier cannot hold two voices at once, so a word spoken over an earlier one is left out."""
    every = [(word, entry) for entry in entries for word in entry.words]
    words: list[Segment] = []
    sounds: list[Segment] = []
    for word, entry in sorted(every, key=lambda pair: pair[0].start):
        if (not words or word.start >= words[-1].end) and word.end <= end:
            words.append(word)
            sounds += [each for each in entry.sounds if word.start <= each.start < word.end]
    return words, sounds


def write_phrases(folder: Path, phrases: Rows, recordings: Sequence[Row]) -> None:
    """Write their table, and in `text` a line for each utterance that has no given phrase."""
    write_rows(folder / f"{PHRASES}.tsv", phrases, COLUMNS)
    write_keyed(folder / TEXT, _lines(phrases, [row.id for row in recordings]))


def read_phrase_table(result: ResultFolder) -> list[TimedPhrase]:
    """The phrases of a result, each with its words and sounds."""
    tiers, phrases = [result.tier(WORDS), result.tier(PHONES)], []
    with reading(result.file(name := f"{PHRASES}.tsv")):
        for row in result.table(name, *COLUMNS):
            start, end = float(row["start"]), float(row["end"])
            inside = (within(tier.get(row["id"], ()), start, end) for tier in tiers)
            words, sounds = ([each for each in rows if each.label != SILENCE] for rows in inside)
            cells = row["speaker"], row["text"], float(row["confidence"] or 0), row["origin"]
            phrases.append(TimedPhrase(row["id"], start, end, *cells, words, sounds))
    return phrases


def within(rows: Sequence[Segment], start: float, end: float) -> Sequence[Segment]:
    """Those whose middles lie in this stretch, of segments that are in order."""
    first, last = (
        bisect_left(rows, 2 * time, key=lambda e: e.start + e.end) for time in (start, end)
    )
    return rows[first:last]


def _lines(phrases: Rows, utterances: Iterable[str]) -> dict[str, str]:
    lines: dict[str, list[str]] = {name: [] for name in utterances}
    for row in phrases:
        if row["origin"] != DRAFT:
            lines.pop(row["id"], None)
        elif row["id"] in lines:
            lines[row["id"]].append(row["text"])
    return {name: " ".join(texts) for name, texts in lines.items()}
