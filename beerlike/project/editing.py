"""A project, as a person edits it."""

import math
import unicodedata
from collections.abc import Iterable, Sequence
from os import PathLike
from pathlib import Path
from typing import Any

from beerlike.corpus.records import UNKNOWN_SPEAKER
from beerlike.errors import BeerlikeError
from beerlike.project.adoption import adopt, has_phrases
from beerlike.project.recordings import follow_move
from beerlike.project.records import (
    ASIDE,
    CHECKED,
    DRAFT,
    REMOVED,
    STATES,
    ProjectPhrase,
    Timeline,
)
from beerlike.project.store import PhraseStore, Step

MOST_CHARACTERS = 100_000
_EDIT = "edit"


class Project(PhraseStore):
    """The phrases in the output folder of `transcribe`, to read and to edit.

    Each edit is on the disk when it returns, and gives the `Step` that `undo` takes back. Its
    `revision` is that of the phrase as its editor saw it, so that nobody else's change is lost.
    create: make the project if the folder has none.
    """

    def __init__(
        self, folder: str | PathLike[str], *, create: bool = False, in_memory: bool = False
    ) -> None:
        folder = Path(folder)
        if not (create or has_phrases(folder)):
            raise BeerlikeError(
                f"{folder}: has no phrases. Give a folder of `beerlike transcribe`."
            )
        if not in_memory:
            folder.mkdir(parents=True, exist_ok=True)
        super().__init__(folder, in_memory=in_memory)
        follow_move(self)
        adopt(self)

    def edit(
        self,
        id: int,
        revision: int | None = None,
        *,
        text: str | None = None,
        start: float | None = None,
        end: float | None = None,
        speaker: str | None = None,
        translation: str | None = None,
        state: str | None = None,
        rivals: Sequence[str] | None = None,
    ) -> Step:
        """Change a phrase. New text in a draft is kept, but is learnt only once it is checked.

        rivals: `()` ends a conflict.
        """
        with self.step(_EDIT) as step:
            phrase, seen = self._as_seen(id, revision)
            changes: dict[str, Any] = {"start": start, "end": end, "speaker": speaker}
            changes |= {"translation": translation, "text": text, "state": state}
            changes = {
                key: _tidy(value) if isinstance(value, str) else value
                for key, value in changes.items()
                if value is not None
            }
            changes = {k: v for k, v in changes.items() if v != getattr(seen, k) or k == "state"}
            if "text" in changes:
                is_lost = phrase.typed and phrase.text not in ("", seen.text)
                others = (*phrase.rivals, *[phrase.text] * is_lost)
                changes["rivals"] = tuple(each for each in others if each != changes["text"])
                changes["typed"] = bool(changes["text"])
            if rivals is not None:
                unseen = (e for e in changes.get("rivals", phrase.rivals) if e not in seen.rivals)
                changes["rivals"] = (*rivals, *unseen)
            if "speaker" in changes:
                changes["voice"] = ""
            if changes:
                if phrase.muted and state is None:
                    changes["state"] = DRAFT
                self._place(step, phrase._replace(**changes))
            return step

    def accept(self, id: int, revision: int | None = None, text: str | None = None) -> Step:
        """Mark a phrase as checked, with its text or with another."""
        return self.edit(id, revision, text=text, state=CHECKED)

    def reject(self, id: int, revision: int | None = None) -> Step:
        """Set a phrase aside. Its stretch is not drafted again."""
        return self.edit(id, revision, state=ASIDE)

    def add(
        self, recording: str, start: float, end: float, text: str = "", speaker: str = ""
    ) -> Step:
        """Add an unchecked phrase. With no text, the next run drafts it."""
        with self.step(_EDIT) as step:
            phrase = ProjectPhrase(0, recording, start, end, _tidy(speaker), _tidy(text))
            self._place(step, phrase._replace(typed=bool(phrase.text)))
            return step

    def split(
        self, id: int, time: float, left: str, right: str, revision: int | None = None
    ) -> Step:
        """Make a phrase two, which meet at `time` and have these texts."""
        with self.step(_EDIT) as step:
            phrase, seen = self._as_seen(id, revision)
            left, right = _tidy(left), _tidy(right)
            typed = phrase.typed or "".join((left + right).split()) != "".join(seen.text.split())
            rivals = (*phrase.rivals, *[phrase.text] * (phrase.text != seen.text))
            first = phrase._replace(end=time, text=left, rivals=rivals)
            second = phrase._replace(id=0, start=time, text=right, translation="", rivals=())
            for half in (first, second):
                state = DRAFT if half.state == CHECKED and not half.text else half.state
                self._place(step, half._replace(state=state, typed=typed and bool(half.text)))
            return step

    def merge(
        self, first: int, second: int, revisions: Sequence[int | None] = (None, None)
    ) -> Step:
        """Make two phrases of a recording one, which is checked only if both were."""
        with self.step(_EDIT) as step:
            both = (
                self._as_seen(*each)[0] for each in zip((first, second), revisions, strict=True)
            )
            one, other = sorted(both, key=lambda phrase: phrase.start)
            if one.id == other.id or one.recording != other.recording:
                raise BeerlikeError("only two phrases of one recording can be merged.")
            step.remove(other)
            whole = one._replace(
                end=max(one.end, other.end),
                text=f"{one.text} {other.text}".strip(),
                translation=f"{one.translation} {other.translation}".strip(),
                state=one.state if one.state == other.state else DRAFT,
                typed=one.typed or other.typed,
                rivals=one.rivals + other.rivals,
            )
            self._place(step, whole)
            return step

    def undo(self, step: int) -> Step:
        """Take back a step. Undoing the step that this gives does it again."""
        with self.step("undo") as undoing:
            for (id,) in self.ask("SELECT id FROM history WHERE revision = ?", step):
                history = self.history(id)
                *before, then = (each.phrase for each in history if each.phrase.revision <= step)
                later = [e.phrase for e in history if e.phrase.revision > step and e.by_person]
                if later and later[-1][:-2] != then[:-2]:
                    raise BeerlikeError(
                        f"the phrase at {then.start:.1f} s of {then.recording} has been changed "
                        "since. Undo that first, or take its text from the history."
                    )
                undoing.put(before[-1] if before else then._replace(state=REMOVED))
            for phrase in list(undoing.phrases.values()):
                self._make_room(undoing, phrase)
            return undoing

    def propose(self, recording: str, spans: Iterable[tuple[float, float]]) -> Step:
        """Add empty drafts where there is no phrase yet. A run replaces those that nobody edits."""
        with self.step("pauses", by_person=False) as step:
            taken = Timeline(self.phrases(self.recording(recording).id))
            for start, end in spans:
                if not taken.over(phrase := ProjectPhrase(0, recording, start, end), 0.1):
                    step.put(phrase)
            return step

    def conflicts(self) -> list[ProjectPhrase]:
        """The phrases that have rival texts."""
        return self.select("rivals != '[]' AND state != ?", REMOVED)

    def _as_seen(self, id: int, revision: int | None) -> tuple[ProjectPhrase, ProjectPhrase]:
        """The phrase to change, and as its editor saw it. What a run has done since gives way."""
        phrase = seen = self.phrase(id)
        if revision is not None and revision != phrase.revision:
            history = self.history(id)
            seen = next((e.phrase for e in history[::-1] if e.phrase.revision <= revision), seen)
            later = [e.phrase for e in history if e.phrase.revision > revision and e.by_person]
            phrase = later[-1] if later else seen
        return phrase._replace(state=DRAFT) if phrase.state == REMOVED else phrase, seen

    def _place(self, step: Step, phrase: ProjectPhrase) -> None:
        """Store a phrase that a person has shaped."""
        duration = self.recording(phrase.recording).duration or math.inf
        if not 0 <= phrase.start < min(phrase.end, duration) or not phrase.end < duration + 1:
            raise BeerlikeError(
                f"a phrase of {phrase.recording} cannot last from {phrase.start:g} to "
                f"{phrase.end:g} s. Give it some of the recording."
            )
        if phrase.state not in STATES:
            raise BeerlikeError(f"'{phrase.state}' is no state. Choose from {', '.join(STATES)}.")
        state = DRAFT if phrase.state == CHECKED and not phrase.text else phrase.state
        speaker, typed = phrase.speaker or UNKNOWN_SPEAKER, phrase.typed or state == CHECKED
        flags = {"typed": typed, "fixed": True, "muted": False, "cut": False}
        self._make_room(step, step.put(phrase, state=state, speaker=speaker, **flags))

    def _make_room(self, step: Step, phrase: ProjectPhrase) -> None:
        """Remove the model's own drafts of the same speech."""
        condition = "recording = ? AND start < ? AND end > ? AND state != ?"
        near = self.select(condition, phrase.recording, phrase.end, phrase.start, REMOVED)
        for other in Timeline(near).over(phrase) if phrase.state != REMOVED else ():
            is_covered = 2 * (phrase.end - phrase.start) > other.end - other.start
            is_other = other.id != phrase.id and other.id not in step.phrases
            if other.is_free and is_covered and is_other:
                step.remove(other)


def _tidy(text: str) -> str:
    """On one line, with letters and their marks composed, as every reader gives text."""
    if len(text) > MOST_CHARACTERS:
        raise BeerlikeError(f"a text may have {MOST_CHARACTERS:,} characters. Split the phrase.")
    return unicodedata.normalize("NFC", " ".join(text.encode(errors="replace").decode().split()))
