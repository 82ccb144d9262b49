"""Progress of long work: a bar on a terminal, plain lines in a log."""

import logging
import sys
import time
from collections.abc import Iterable, Iterator
from typing import TypeVar

from tqdm import tqdm

Item = TypeVar("Item")

log = logging.getLogger("beerlike")

SECONDS_BETWEEN_LINES = 15.0


def track(items: Iterable[Item], description: str, total: int) -> Iterator[Item]:
    """Yield `items` and show the time left. Silent unless the logger is at INFO level."""
    if not log.isEnabledFor(logging.INFO):
        yield from items
    elif sys.stderr.isatty():
        yield from tqdm(items, desc=description, total=total, leave=False, delay=0.5)
    else:
        for done, item in enumerate(items, 1):
            yield item
            now = time.monotonic()
            if done == 1:  # It may have waited for the compiler, and says nothing of the pace.
                started = reported = now
            elif now - reported >= SECONDS_BETWEEN_LINES and done < total:
                left = tqdm.format_interval((now - started) / (done - 1) * (total - done))
                log.info("%s: %d of %d, %s left", description, done, total, left)
                reported = now
