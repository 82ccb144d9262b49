"""A corpus names its recordings and utterances; it holds no decoded sound."""

import hashlib
import os
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import NamedTuple, TypeAlias

import numpy as np

from beerlike.errors import BeerlikeError
from beerlike.formats.segments import Alignment
from beerlike.storage.cache import digest

UNKNOWN_SPEAKER = "unknown"


class Command(NamedTuple):
    """A shell command that writes a sound file to its standard output."""

    text: str
    folder: Path


class Waveform(NamedTuple):
    """samples: (samples, channels) float32."""

    samples: np.ndarray
    rate: int


class StoredMatrix(NamedTuple):
    """Ready-made features: a .npy file, or the Kaldi matrix at `offset` in an archive."""

    path: Path
    offset: int = 0
    rows: slice | None = None
    columns: slice | None = None


Source: TypeAlias = Path | Command | Waveform | StoredMatrix | np.ndarray | None
"""None: a stored result names the recording, but cannot open it again."""


@dataclass(frozen=True, eq=False, slots=True)
class Recording:
    """channel: counted from 0; None mixes them all."""

    id: str
    source: Source
    channel: int | None = None

    @property
    def has_sound(self) -> bool:
        """False for ready-made features."""
        return isinstance(self.source, Path | Command | Waveform)

    @property
    def is_gone(self) -> bool:
        """Whether it is a sound file that is no longer there."""
        return isinstance(self.source, Path) and not os.path.isfile(self.source)

    @property
    def path(self) -> Path | None:
        source = self.source.path if isinstance(self.source, StoredMatrix) else self.source
        return source if isinstance(source, Path) else None

    @property
    def place(self) -> str:
        """Where it is, as a message or a table names it."""
        if isinstance(self.source, Command):
            return f"{self.source.text} |"
        return str(self.path or "(not a file)")


class Utterance(NamedTuple):
    """start, end: seconds in the recording; an `end` of None is the recording's own."""

    id: str
    speaker: str
    recording: Recording
    start: float = 0.0
    end: float | None = None


@dataclass(frozen=True, eq=False)
class Corpus:
    """The utterances of one input.

    origin: what the user gave, for messages. frame_shift: seconds, for ready-made features.
    turns: for each utterance whose voices have been found, who speaks when. They cover it.
    apart: whether what is made of one recording must not depend on the others.
    """

    utterances: tuple[Utterance, ...]
    origin: str
    frame_shift: float = 0.01
    turns: Alignment = field(default_factory=dict)
    apart: bool = False

    @property
    def has_sound(self) -> bool:
        """False for ready-made features."""
        return all(utterance.recording.has_sound for utterance in self.utterances)

    def subset(self, ids: Iterable[str]) -> "Corpus":
        """The utterances with these ids, in the corpus's order."""
        wanted = set(ids)
        kept = tuple(utterance for utterance in self.utterances if utterance.id in wanted)
        if absent := wanted.difference(utterance.id for utterance in kept):
            raise BeerlikeError(
                f"{self.origin}: has no utterance '{min(absent)}' ({len(absent)} of the ids asked "
                "for are absent). `beerlike check` lists the ids that it has."
            )
        return replace(self, utterances=kept)

    def by_recording(self) -> dict[Recording, list[Utterance]]:
        groups: dict[Recording, list[Utterance]] = {}
        for utterance in self.utterances:
            groups.setdefault(utterance.recording, []).append(utterance)
        return groups

    def fingerprint(self) -> str:
        """Changes with the ids, speakers and times, and with a file's size or date."""
        return digest(
            self.frame_shift,
            [
                (
                    _stamp(recording),
                    recording.channel,
                    [(each.id, each.speaker, each.start, each.end) for each in utterances],
                )
                for recording, utterances in self.by_recording().items()
            ],
        )


def _stamp(recording: Recording) -> object:
    source = recording.source
    if source is None:
        return None
    if isinstance(source, Command):
        return source.text
    if isinstance(source, Waveform):
        return _hash_array(source.samples), source.rate
    if isinstance(source, np.ndarray):
        return _hash_array(source)
    try:
        status = (source if isinstance(source, Path) else source.path).stat()
    except (OSError, ValueError):
        return None
    return status.st_size, status.st_mtime_ns, None if isinstance(source, Path) else str(source[1:])


def _hash_array(array: np.ndarray) -> str:
    return f"{array.shape}{hashlib.sha256(np.ascontiguousarray(array).data).hexdigest()}"
