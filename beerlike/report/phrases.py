"""The tables of a transcribed result, as its report shows them."""

from beerlike.formats.drafts import PHRASES
from beerlike.report.content import ShownPhrase, ShownPhrases, StatedError
from beerlike.results.files import HELD_OUT, MISFITS, NEXT, QUALITY
from beerlike.results.folder import ResultFolder
from beerlike.storage.model_files import reading


def read_transcription(result: ResultFolder) -> ShownPhrases | None:
    """None for a result with no phrases."""
    phrases = _read_phrases(result, PHRASES)
    if not phrases:
        return None
    return ShownPhrases(
        phrases,
        _read_error(result),
        next=_read_phrases(result, NEXT, "draft"),
        misfits=_read_phrases(result, MISFITS),
        held_out=_read_phrases(result, HELD_OUT),
    )


def _read_phrases(result: ResultFolder, name: str, origin: str = "given") -> list[ShownPhrase]:
    """origin: that of the phrases in a table with no such column."""
    rows = result.table(f"{name}.tsv", "id", "start", "end", "speaker", "text")
    with reading(result.file(f"{name}.tsv")):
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


def _read_error(result: ResultFolder) -> StatedError | None:
    rows = result.table(f"{QUALITY}.tsv", *StatedError._fields)
    if not rows:
        return None
    with reading(result.file(f"{QUALITY}.tsv")):
        cer, cer_margin, wer, wer_margin = (float(rows[0][key]) for key in StatedError._fields[:4])
        return StatedError(cer, cer_margin, wer, wer_margin, int(rows[0]["phrases"]))
