"""Times as ELAN and the report show them, such as 12:03.45 or 1:02:03.45."""

import re

from beerlike.formats.text import parse_seconds

_CLOCK = re.compile(r"(?:(\d+):(?=[0-5]?\d:))?(\d+):([0-5]?\d(?:[.,]\d*)?)")


def clock(seconds: float) -> str:
    minutes, hundredths = divmod(round(100 * seconds), 6000)
    whole = f"{minutes // 60}:{minutes % 60:02}" if minutes >= 60 else minutes
    return f"{whole}:{hundredths / 100:05.2f}"


def read_clock(text: str) -> float:
    """The seconds of such a time, or of a plain number. Raises ValueError for anything else."""
    if ":" not in text:
        return float(text.replace(",", "."))
    if not _CLOCK.fullmatch(text.strip()):
        raise ValueError(text)
    return clock_seconds(text)


def clock_seconds(text: str) -> float:
    """`read_clock` with no check of the form. What is not numbers and colons is NaN."""
    parts = reversed(text.split(":"))
    return round(sum(parse_seconds(part) * 60**place for place, part in enumerate(parts)), 9)
