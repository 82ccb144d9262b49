"""What every decoder gives."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

BLOCK_SAMPLES = 2**19
MOST_CHANNELS = 64
RATES = range(1_000, 768_001)


class UnusableAudio(Exception):
    """The text is the cause alone, such as "empty"; whoever catches it names the file."""


class Span(NamedTuple):
    """A stretch of a recording, in seconds. By default it is all of it."""

    start: float = 0.0
    end: float = 1e9

    def samples(self, rate: int) -> tuple[int, int]:
        return round(self.start * rate), round(self.end * rate)


WHOLE = Span()


class Run(NamedTuple):
    """Sound with no gap in it. end: in seconds. samples: (samples, channels) float32."""

    end: float
    samples: np.ndarray
    rate: int


@dataclass
class Stream:
    """blocks: (samples, channels) float32, full scale 1. `damage` is final once they run out.

    choice: which sound was taken, where there were several. first_channel: the number of the
    blocks' first channel, among those of all the file's tracks.
    """

    rate: int
    blocks: Iterator[np.ndarray] = field(default_factory=lambda: iter(()))
    damage: str | None = None
    choice: str | None = None
    first_channel: int = 0


def checked_rate(rate: int) -> int:
    if rate not in RATES:
        raise UnusableAudio(f"unreadable: its header gives a rate of {rate} Hz")
    return rate
