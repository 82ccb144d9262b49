"""The tables of a transcribed result, as its report shows them."""

from collections.abc import Callable
from pathlib import Path

from beerlike.formats.drafts import PHRASES
from beerlike.report.content import ShownPhrase, ShownPhrases, StatedError
from beerlike.results.files import HELD_OUT, MISFITS, NEXT, QUALITY
from beerlike.results.rows import read_rows
from beerlike.storage.model_files import reading


def read_transcription(find: Callable[[str], Path]) -> ShownPhrases | None:
    """None for a result with no phrases. find: gives the path of one of its files."""
    phrases = _read_phrases(find(f"{PHRASES}.tsv"))
    if not phrases:
        return None
    return ShownPhrases(
        phrases,
        _read_error(find(f"{QUALITY}.tsv")),
        next=_read_phrases(find(f"{NEXT}.tsv"), "draft"),
        misfits=_read_phrases(find(f"{MISFITS}.tsv")),
        held_out=_read_phrases(find(f"{HELD_OUT}.tsv")),
    )


def _read_phrases(path: Path, origin: str = "given") -> list[ShownPhrase]:
    """origin: that of the phrases in a table with no such column."""
    rows = read_rows(path, "id", "start", "end", "speaker", "text")
    with reading(path):
        return [
            ShownPhrase(
                row["id"],
                float(row["start"]),
                float(row["end"]),
                row["speaker"],
                row["text"],
                float(row["confidence"]) if row.get("confidence") else None,
                row.get("origin", origin) == "draft",
                row.get("draft", ""),
            )
            for row in rows
        ]


def _read_error(path: Path) -> StatedError | None:
    rows = read_rows(path, *StatedError._fields)
    if not rows:
        return None
    with reading(path):
        cer, cer_margin, wer, wer_margin = (float(rows[0][key]) for key in StatedError._fields[:4])
        return StatedError(cer, cer_margin, wer, wer_margin, int(rows[0]["phrases"]))
