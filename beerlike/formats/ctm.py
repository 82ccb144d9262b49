"""CTM: a row a segment, `<id> <channel> <start> <duration> <label> [<confidence>]`, in seconds."""

from functools import lru_cache
from pathlib import Path

from beerlike.errors import BeerlikeError
from beerlike.formats.segments import Alignment, Segment
from beerlike.formats.text import parse_seconds, read_lines
from beerlike.storage.atomic import write_text

COMMENT = ";;"
_ROW = "A CTM row is '<id> <channel> <start> <duration> <label>', in seconds"


def read_ctm(path: Path) -> Alignment:
    """The rows as they stand, sorted by time; `labels.read_labels` also fills the gaps."""
    alignment: Alignment = {}
    for number, line in read_lines(path):
        if line.startswith(COMMENT):
            continue
        fields = line.split()
        try:
            alignment.setdefault(fields[0], []).append(_parse(fields))
        except ValueError as error:
            raise BeerlikeError(
                f"{path}, line {number}: {error}. {_ROW}, not {line!r:.80}."
            ) from None
    # One blank label is a pause; if all are blank, a column is missing.
    if alignment and not any(row.label for rows in alignment.values() for row in rows):
        raise BeerlikeError(f"{path}: its rows have only four fields. {_ROW}.")
    for segments in alignment.values():
        segments.sort(key=lambda segment: (segment.start, segment.end))
    return alignment


def write_ctm(path: Path, alignment: Alignment, confidence: bool = False) -> None:
    write_text(path, format_ctm(alignment, confidence))


def format_ctm(alignment: Alignment, confidence: bool = False) -> str:
    """Times to the millisecond; with `confidence`, a sixth column where there is one."""
    rows = []
    for utterance, segments in alignment.items():
        for segment in segments:
            # Rounding the edges, not the duration, keeps neighbours touching.
            start, end = round(segment.start * 1000), round(segment.end * 1000)
            label = "_".join(segment.label.split())
            row = f"{utterance} 1 {_seconds(start)} {_seconds(end - start)} {label}"
            if confidence and segment.confidence is not None:
                row += f" {segment.confidence:.3f}"
            rows.append(row + "\n")
    return "".join(rows)


def _parse(fields: list[str]) -> Segment:
    if len(fields) < 4:
        raise ValueError("too few fields")
    start, duration = _time(fields[2], "start"), _time(fields[3], "duration")
    label = fields[4] if len(fields) > 4 else ""
    confidence = None
    if len(fields) > 5 and fields[5] != "NA" and not fields[5].startswith(COMMENT):
        try:
            confidence = float(fields[5])
        except ValueError:
            raise ValueError("the sixth field is no confidence; labels hold no spaces") from None
    return Segment(start, round(start + duration, 9), label, confidence)


def _time(text: str, name: str) -> float:
    seconds = parse_seconds(text)
    if not seconds >= 0:
        raise ValueError(f"the {name} is not a number from 0 up")
    return seconds


@lru_cache(maxsize=4096)  # Times lie on a grid, so the same few come again and again.
def _seconds(milliseconds: int) -> str:
    return f"{milliseconds / 1000:.{3 if milliseconds % 10 else 2}f}"
