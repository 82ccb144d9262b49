"""What `words` writes."""

from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path

from beerlike.formats.lexicon_table import (
    LexiconEntry,
    write_classes,
    write_kaldi_lexicon,
    write_lexicon_table,
)
from beerlike.formats.segments import Alignment, Segment
from beerlike.results import files
from beerlike.results.tiers import write_tiers
from beerlike.storage.atomic import write_text
from beerlike.words.lexicon.entries import Occurrence
from beerlike.words.lexicon.stretches import PAUSES


def write_words(
    folder: Path,
    entries: Sequence[LexiconEntry],
    found: Sequence[Occurrence],
    units: Alignment | None,
    lines: int,
) -> None:
    """units: those that the words were cut from, or None for a text of so many `lines`."""
    write_lexicon_table(folder / files.LEXICON_TABLE, entries)
    write_kaldi_lexicon(folder / files.KALDI_LEXICON, entries)
    write_classes(folder / files.WORD_CLASSES, entries)
    by_utterance = defaultdict(list)
    for word in found:
        by_utterance[word.utterance].append(word)

    if units is None:
        rows = (by_utterance[str(number)] for number in range(1, lines + 1))
        text = "".join(" ".join("".join(word.heard) for word in row) + "\n" for row in rows)
        write_text(folder / files.WORDS_TEXT, text)
        return
    names = {entry.units: entry.word for entry in entries}
    words = {
        utterance: sorted(
            [Segment(word.start, word.end, names[word.units]) for word in by_utterance[utterance]]
            + [Segment(*segment[:3]) for segment in segments if segment.label in PAUSES]
        )
        for utterance, segments in units.items()
    }
    write_tiers(folder, {files.WORDS.name: words})
