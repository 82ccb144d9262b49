"""Progress of long work: a bar on a terminal, plain lines in a log, or JSON for a program."""

import json
import logging
import os
import sys
import time
from collections.abc import Iterable, Iterator
from typing import NamedTuple, Self, TypeVar

from tqdm import tqdm

Item = TypeVar("Item")

log = logging.getLogger("beerlike")

SECONDS_BETWEEN_LINES = 15.0
FOR_A_PROGRAM = {"BEERLIKE_PROGRESS": "json"}
"""With this in its environment, a command writes each Headway to standard error, on a line."""
_SECONDS_BETWEEN_JSON = 0.5


class Headway(NamedTuple):
    """How far one stage of a job has come. seconds_left: None until its pace is known."""

    stage: str
    done: int
    total: int
    seconds_left: float | None = None

    @classmethod
    def of_line(cls, line: str) -> Self | None:
        """None for a line of any other kind."""
        try:
            return cls(**json.loads(line))
        except (ValueError, TypeError):
            return None


def track(items: Iterable[Item], description: str, total: int) -> Iterator[Item]:
    """Yield `items` and show the time left. Silent unless the logger is at INFO level."""
    as_json = FOR_A_PROGRAM.items() <= os.environ.items()
    if not log.isEnabledFor(logging.INFO):
        yield from items
    elif sys.stderr.isatty() and not as_json:
        yield from tqdm(items, desc=description, total=total, leave=False, delay=0.5)
    else:
        tell = _write_json if as_json else _write_line
        tell(Headway(description, 0, total))
        for done, item in enumerate(items, 1):
            yield item
            now = time.monotonic()
            if done == 1:  # It may have waited for the compiler, and says nothing of the pace.
                started = reported = now
            elif now - reported >= (_SECONDS_BETWEEN_JSON if as_json else SECONDS_BETWEEN_LINES):
                tell(
                    Headway(description, done, total, (now - started) / (done - 1) * (total - done))
                )
                reported = now


def _write_json(headway: Headway) -> None:
    sys.stderr.write(json.dumps(headway._asdict()) + "\n")


def _write_line(headway: Headway) -> None:
    stage, done, total, seconds_left = headway
    if seconds_left and done < total:
        log.info("%s: %d of %d, %s left", stage, done, total, tqdm.format_interval(seconds_left))
