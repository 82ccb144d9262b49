"""What a project holds: recordings, their phrases, and the changes to those."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Generic, NamedTuple, Protocol, TypeVar

import numpy as np

from beerlike.corpus.records import UNKNOWN_SPEAKER
from beerlike.formats.segments import Segment

DRAFT, CHECKED, ASIDE = STATES = "draft", "checked", "aside"
REMOVED = "removed"
"""The state of a phrase that another has taken the place of. Only the history shows it."""


class ProjectPhrase(NamedTuple):
    """A phrase of a project, with its times in seconds of its recording.

    state: "draft", "checked" or "aside". Only checked text is learnt.
    fixed: a person has set its edges or speaker, which a new draft keeps.
    typed: a person has changed its text, which no run replaces, even while it is unchecked.
    rivals: other texts that people gave it at the same time.
    voice: the voice whose name it follows. muted: it is set aside because that voice is.
    cut: it is a part of a longer text, and its edges are the model's.
    revision: the step that last changed it. confidence: the model's, if it has heard this text.
    """

    id: int
    recording: str
    start: float
    end: float
    speaker: str = UNKNOWN_SPEAKER
    text: str = ""
    translation: str = ""
    state: str = DRAFT
    fixed: bool = False
    typed: bool = False
    rivals: tuple[str, ...] = ()
    voice: str = ""
    muted: bool = False
    cut: bool = False
    revision: int = 0
    confidence: float | None = None

    @property
    def is_machines(self) -> bool:
        """Whether its text is the model's, for the next run to replace."""
        return (self.state == DRAFT or self.muted) and not self.typed

    @property
    def is_free(self) -> bool:
        """Whether the next run may replace its edges too."""
        return self.is_machines and not self.fixed

    @property
    def segment(self) -> Segment:
        return Segment(self.start, self.end, self.text, self.confidence)


class ProjectRecording(NamedTuple):
    """A recording of a project.

    path: as seen from the project's folder; empty if it is no file. command: its text and folder,
    if a command gives the sound. stamp: that of its file. duration: in seconds, 0 if unreadable.
    utterances: the id, speaker, start and end of each.
    document: the digest of the ELAN file that its exports are made from.
    said: the speaker, if any, of each tier there that holds what is said. ours: our tiers there.
    linked_from: the folder that its links count from.
    replaced: its id before another sound took its place, and otherwise empty.
    """

    id: str
    path: str = ""
    command: Sequence[str] = ()
    channel: int | None = None
    stamp: str = ""
    duration: float = 0.0
    utterances: Sequence[tuple[str, str, float, float | None]] = ()
    document: str = ""
    said: Mapping[str, str] = {}
    ours: Sequence[str] = ()
    linked_from: str = ""
    replaced: str = ""


class Change(NamedTuple):
    """A phrase as one step left it, with the step's time and its source, such as a file."""

    phrase: ProjectPhrase
    time: str
    source: str
    by_person: bool


class Timed(Protocol):
    @property
    def start(self) -> float: ...

    @property
    def end(self) -> float: ...


Item = TypeVar("Item", bound=Timed)


def overlap(first: Timed, second: Timed) -> float:
    """The seconds that they share; less than 0 if they lie apart."""
    return min(first.end, second.end) - max(first.start, second.start)


class Timeline(Generic[Item]):
    """Stretches of one recording, to look up by time."""

    def __init__(self, items: Iterable[Item]) -> None:
        self.items = list(items)
        self._starts, self._ends = np.reshape([(e.start, e.end) for e in self.items], (-1, 2)).T

    def over(self, other: Timed, share: float = 0.5) -> list[Item]:
        """Those that share more than this much of the shorter one with `other`, the most first."""
        shared = np.minimum(self._ends, other.end) - np.maximum(self._starts, other.start)
        least = share * np.minimum(self._ends - self._starts, other.end - other.start)
        places = np.flatnonzero(shared > least)
        return [self.items[at] for at in places[np.argsort(-shared[places], kind="stable")]]
