"""What ELAN writes under "Export As Tab-delimited Text".

A row is `<tier> [<speaker>] <start> <end> [<duration>] <label>`, or, under a header, the times and
then a label for each tier. Each time may stand in several forms side by side.
"""

import re
from collections.abc import Sequence

from beerlike.formats.clock import clock_seconds
from beerlike.formats.segments import Segment
from beerlike.formats.tiers import Tier

# Hours, minutes and seconds; seconds; milliseconds; and frames of video, which are passed over.
_TIME = re.compile(r"(\d{1,3}:\d\d:\d\d[.,]\d+)|(\d+[.,]\d+)|(\d{1,12})|\d\d(?::\d\d){3}")
_TIME_HEADINGS = ("Begin Time", "End Time", "Duration")


def parse_elan_text(text: str) -> list[Tier] | None:
    """The tiers, or None if `text` is not such an export."""
    rows = [
        [_unquoted(cell) for cell in line.split("\t")]
        for line in text.split("\n")
        if line.strip() and not line.lstrip('"').startswith(("#", "file:"))
    ]
    tiers: dict[str, list[Segment]] = {}
    if rows and rows[0][0].startswith(_TIME_HEADINGS):
        header, *rows = rows
        count = sum(name.startswith(_TIME_HEADINGS) for name in header)
        for row in rows:
            if (span := _span(row[:count])) is None:
                return None
            for name, label in zip(header[count:], row[count:], strict=False):
                tiers.setdefault(name, []).extend([Segment(*span, label)] if label else [])
    elif rows and all(len(row) > 3 for row in rows):
        first = 1 if all(_TIME.fullmatch(row[1]) for row in rows) else 2
        # A label may be a number too, but not in every row.
        last = first + min(_count_times(row[first:]) for row in rows)
        last = min(last, max(map(len, rows)) - 1)
        for row in rows:
            if (span := _span(row[first:last])) is None:
                return None
            tiers.setdefault(row[0], []).append(Segment(*span, "".join(row[last : last + 1])))
    # A tier on another's annotations repeats its row for each of them.
    return [Tier(name, list(dict.fromkeys(each))) for name, each in tiers.items()] or None


def _unquoted(cell: str) -> str:
    cell = cell.strip()
    return cell[1:-1].replace('""', '"') if re.fullmatch('".*"', cell) else cell


def _count_times(cells: Sequence[str]) -> int:
    return next((at for at, cell in enumerate(cells) if not _TIME.fullmatch(cell)), len(cells))


def _span(cells: Sequence[str]) -> tuple[float, float] | None:
    """The start and the end, in the form that the first cell has."""
    found = [_TIME.fullmatch(cell) for cell in cells]
    if not found or found[0] is None or (form := found[0].lastindex) is None:
        return None
    times = [_seconds(each[0], form) for each in found if each and each.lastindex == form]
    return (times[0], times[1]) if len(times) in (2, 3) and times[0] <= times[1] else None


def _seconds(text: str, form: int) -> float:
    return int(text) / 1000 if form == 3 else clock_seconds(text)
