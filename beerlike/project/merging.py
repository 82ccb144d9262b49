"""The three-way merge of a file's marks into a recording's phrases.

Only what differs from the file's earlier versions is a change. So an old copy changes nothing, and
where the project has meanwhile got another text from a person, both are kept.

Each new mark is traced to the marks that it was made from, its origins, and through them to the
phrases that it changes. A mark that is gone, and is the origin of none, has been deleted.
"""

from collections import Counter
from collections.abc import Collection, Iterable, Sequence
from typing import Any, NamedTuple

from beerlike.corpus.records import UNKNOWN_SPEAKER
from beerlike.formats.elan_changes import both_texts
from beerlike.formats.ids import as_id
from beerlike.project.marks import BLANK, HELD, KINDS, RIVAL, Mark
from beerlike.project.records import (
    ASIDE,
    CHECKED,
    DRAFT,
    ProjectPhrase,
    ProjectRecording,
    Timeline,
    overlap,
)
from beerlike.project.store import Step

NEW, CORRECTED, MOVED, REJECTED, CONFLICTS = "new", "corrected", "moved", "rejected", "conflicts"


class Past(NamedTuple):
    """What is known of a file.

    ancestors: the marks that it may have been made from. seen: any others that are no news.
    deletable: those that a person has deleted if the file lacks them.
    is_stranger: it was neither exported nor read before, so it may be older than the project.
    """

    ancestors: Sequence[Mark] = ()
    seen: Sequence[Mark] = ()
    deletable: Sequence[Mark] = ()
    is_stranger: bool = False


def merge(
    step: Step,
    recording: ProjectRecording,
    marks: Sequence[Mark],
    tiers: Collection[str],
    past: Past,
) -> Counter[str]:
    """Make the file's changes, and count them by kind. tiers: the names of all that it has."""
    known = {mark.key for mark in (*past.ancestors, *past.seen)}
    unchanged = {mark[:3] for mark in marks if mark.key in known}
    # A draft that only a file's own record tells of has no speaker, so edges and text must do.
    recorded = {(e.edges, e.text) for e in past.ancestors if e.kind == DRAFT and not e.speaker}

    def is_new(mark: Mark) -> bool:
        is_old_draft = mark[:3] in unchanged or (mark.edges, mark.text) in recorded
        is_copy = mark.kind == DRAFT and is_old_draft
        return mark.key not in known and mark.kind != RIVAL and not is_copy

    # A mark that was copied to another tier counts once, unless each is a speaker's own tier.
    new = {
        (mark[:4], mark.kind == CHECKED and mark.tier in recording.said and mark.speaker): mark
        for mark in filter(is_new, marks)
    }
    stayed = {mark.key for mark in marks}
    stayed_drafts = {(mark.edges, mark.text) for mark in marks if mark.kind == DRAFT} & recorded
    gone = [
        e for e in past.ancestors if e.key not in stayed and (e.edges, e.text) not in stayed_drafts
    ]
    if not (new or gone):
        return Counter()
    merging = _Merge(step, recording, marks, gone, past.is_stranger)
    # A phrase that the file still shows as it was is not for a new mark beside it to claim.
    merging.claimed |= {
        p.id for p in merging.phrases.items if p.typed and (p.start, p.end, p.text) in unchanged
    }
    for mark in sorted(new.values(), key=lambda mark: KINDS.index(mark.kind)):
        merging.take(mark)

    # A tier that is gone whole says nothing of its annotations, unless it has only been renamed.
    texts = {(mark.kind, mark.text) for mark in marks}
    kept = {*tiers, *(each.tier for each in past.deletable if (each.kind, each.text) in texts)}
    original = {mark.key for mark in past.deletable}
    changed = Timeline(mark for mark in marks if mark.key not in original and mark.kind != BLANK)
    for mark in merging.unexplained.intersection(past.deletable):
        # A draft that gave way to a change which was read earlier has not been rejected.
        is_replaced = mark.kind == DRAFT and any(each.key in known for each in changed.over(mark))
        if mark.tier in kept and not is_replaced:
            merging.delete(mark)
    return merging.counts


class _Near(NamedTuple):
    """The project's phrases at a new mark that no other mark has claimed.

    own: a person's text that the mark was made from. rival: one that the file knows nothing of.
    spare: the model's drafts of this speech, and the stretches that were set aside in it.
    """

    own: Sequence[ProjectPhrase]
    rival: Sequence[ProjectPhrase]
    spare: Sequence[ProjectPhrase]


class _Merge:
    """The merge of one file. gone: the marks of its earlier versions that it lacks.

    claimed: the ids of the phrases that some mark stands for.
    unexplained: the gone marks that no new one was made from, and so may have been deleted.
    """

    def __init__(
        self,
        step: Step,
        recording: ProjectRecording,
        marks: Sequence[Mark],
        gone: Sequence[Mark],
        is_stranger: bool,
    ) -> None:
        self.step, self.recording, self.is_stranger = step, recording, is_stranger
        self.phrases = Timeline(step.store.phrases(recording.id))
        self.gone = Timeline(mark for mark in gone if mark.kind != RIVAL)
        self.texts = {mark.text for mark in marks if mark.kind != RIVAL}
        self.checked = Timeline(mark for mark in marks if mark.kind == CHECKED)
        self.by_text: dict[tuple[str, str], list[Mark]] = {}
        for mark in self.gone.items:
            self.by_text.setdefault((mark.kind, mark.text), []).append(mark)
        self.claimed, self.unexplained, self.counts = set[int](), set(gone), Counter[str]()

    def take(self, mark: Mark) -> None:
        """Make the change that a new mark shows."""
        origins = self._origins(mark)
        there = {p.id: p for each in (mark, *origins) for p in self.phrases.over(each)}.values()
        own, rival, spare = near = self._near(mark, origins, there)
        was_checked = any(each.kind == CHECKED for each in origins)
        if mark.kind in (CHECKED, HELD):
            self._take_text(mark, origins, near)
        elif mark.kind == BLANK and was_checked and own and not rival:
            # Emptying a checked phrase asks for a draft of it.
            self._put(mark, origins, [*own, *spare], CORRECTED, text="", state=DRAFT, typed=False)
        elif own or rival or any(_may_be_of(p, mark) for p in there if p.typed):
            # Text that a person typed gives way to nothing but other text, or to `%ignore%`.
            if origins and own and mark.kind == ASIDE:
                self._put(mark, origins, own[:1], REJECTED, state=ASIDE)
            elif origins and own and own[0].text == mark.text:
                self._put(mark, origins, own[:1], MOVED)
        elif mark.kind == ASIDE:
            self._put(mark, origins, spare, REJECTED, state=ASIDE)
        elif any(each.speaker == mark.speaker for each in self.checked.over(mark)):
            return  # The file itself has this speech checked, in another tier.
        elif origins or not any(phrase.state == ASIDE and not phrase.muted for phrase in spare):
            # A draft or a blank with edges of a person's choosing, where they have rejected none.
            text = mark.text if mark.kind == DRAFT else ""
            self._put(mark, origins, spare, MOVED, text=text, state=DRAFT, typed=False)

    def delete(self, mark: Mark) -> None:
        """Do what the deletion of a mark asks, unless a person has since changed its phrase."""
        near = [self.step.store.phrase(each.id) for each in self.phrases.over(mark)]
        if mark.kind == RIVAL:
            for phrase in near:
                self.step.put(phrase, rivals=tuple(e for e in phrase.rivals if e != mark.text))
            return
        near = [p for p in near if p.id not in self.claimed and p.id not in self.step.phrases]
        own = [
            p for p in near if p.typed and (p.text == mark.text or (p.cut and p.text in mark.text))
        ]
        if mark.kind in (BLANK, ASIDE):
            for phrase in near:
                if not phrase.typed and phrase.state == (DRAFT if mark.kind == BLANK else ASIDE):
                    self.step.put(phrase, state=DRAFT, fixed=False)
        elif own:
            for phrase in (each for each in own if each.state != ASIDE):
                if mark.kind == CHECKED or phrase.state == DRAFT:
                    self.step.put(phrase, state=ASIDE)
                    self.counts[REJECTED] += 1
        elif mark.kind == DRAFT and all(p.is_machines or not _may_be_of(p, mark) for p in near):
            spare = [p for p in near if p.is_free or (p.is_machines and _may_be_of(p, mark))]
            self._put(mark, (), spare, REJECTED, text=mark.text, state=ASIDE)

    def _origins(self, mark: Mark) -> list[Mark]:
        """The gone marks that this one was made from: one with its text, or those in its place."""
        same = [e for e in self.by_text.get((mark.kind, mark.text), ()) if e in self.unexplained]
        if same and mark.text:
            origins = [moved := min(same, key=lambda each: abs(each.start - mark.start))]
            if mark.kind == CHECKED and overlap(mark, moved) > 0:
                # An earlier version of the file may have had other text with those edges.
                earlier = (e for e in self.gone.over(mark) if e != moved and e.edges == moved.edges)
                origins += [each for each in earlier if each.text not in self.texts]
        else:
            origins = self.gone.over(mark)
        self.unexplained -= set(origins)
        return origins

    def _near(self, mark: Mark, origins: Sequence[Mark], there: Iterable[ProjectPhrase]) -> _Near:
        free = [phrase for phrase in there if phrase.id not in self.claimed]
        texts = {mark.text, *(each.text for each in origins)}
        fitting = [p for p in free if any(_may_be_of(p, each) for each in (mark, *origins))]
        own = [p for p in free if p.typed and p.text in texts]
        own += [p for p in fitting if p.cut and p not in own]
        typed = (p for p in fitting if p.typed and p.state != ASIDE)
        spare = [
            p
            for p in free
            if (not p.typed or p.state == ASIDE) and p not in own
            if p in fitting or 2 * overlap(p, mark) > p.end - p.start
        ]
        return _Near(own, [p for p in typed if p not in own and p.text not in self.texts], spare)

    def _take_text(self, mark: Mark, origins: Sequence[Mark], near: _Near) -> None:
        own, rival, spare = near
        has_same_text = any((e.text, e.kind) == (mark.text, mark.kind) for e in origins)
        if self.is_stranger and any(self._has_had(p, mark) for p in (*own, *rival, *spare)):
            # The file may be older than the phrase, so only its translation can be news.
            for phrase in own[:1] if mark.translation else ():
                past = {each.phrase.translation for each in self.step.store.history(phrase.id)}
                if mark.translation not in past:
                    self.step.put(phrase, translation=self._translation(phrase, mark, origins))
        elif has_same_text and (own or rival):
            self._put(mark, origins, [*own, *rival][:1], MOVED)
        elif rival and not any(phrase.cut for phrase in own):
            phrase = self.step.store.phrase(rival[0].id)
            outdated = {mark.text, *(each.text for each in origins)}
            rivals = (*(text for text in phrase.rivals if text not in outdated), mark.text)
            self.step.put(phrase, rivals=rivals)
            self.counts[CONFLICTS] += 1
        elif mark.kind == CHECKED or not any(phrase.text == mark.text for phrase in own):
            targets = [*own, *spare]
            rivals = tuple(e for phrase in targets for e in phrase.rivals if e != mark.text)
            state = CHECKED if mark.kind == CHECKED else DRAFT
            counted = HELD if mark.kind == HELD else CORRECTED if origins else NEW
            changes = {"text": mark.text, "state": state, "typed": True, "rivals": rivals}
            self._put(mark, origins, targets, counted, **changes)

    def _translation(self, phrase: ProjectPhrase, mark: Mark, origins: Sequence[Mark]) -> str:
        """The mark's, after any that someone else has given the phrase meanwhile."""
        seen = {each.translation for each in (*origins, *self.gone.over(mark))}
        unseen = "" if phrase.translation in seen else phrase.translation
        return both_texts(unseen, mark.translation)

    def _has_had(self, phrase: ProjectPhrase, mark: Mark) -> bool:
        """Whether the phrase was ever checked with the mark's text."""
        past = (change.phrase for change in self.step.store.history(phrase.id))
        return any(each.text == mark.text and each.state == CHECKED for each in past)

    def _put(
        self,
        mark: Mark,
        origins: Sequence[Mark],
        targets: Sequence[ProjectPhrase],
        counted: str,
        **changes: Any,
    ) -> None:
        """Give the first target all in which the mark differs from its origin, and drop others."""
        blank = ProjectPhrase(0, self.recording.id, mark.start, mark.end)
        phrase, old = targets[0] if targets else blank, origins[0] if origins else None
        # Edges and speakers that this file did not change may have been changed elsewhere.
        if not (phrase.fixed and old and old.edges == mark.edges) or targets[1:]:
            changes |= {"start": mark.start, "end": mark.end}
        is_said = mark.speaker not in ("", UNKNOWN_SPEAKER, as_id(phrase.speaker))
        if is_said and not (targets and old and old.speaker == mark.speaker):
            # A speaker whom only the input names follows the name that is given to them there.
            is_inputs = any(mark.speaker == each[1] for each in self.recording.utterances)
            changes |= {"speaker": mark.speaker, "voice": mark.speaker * is_inputs}
        if mark.translation != (old.translation if old else ""):
            changes["translation"] = self._translation(phrase, mark, origins)
        for other in targets[1:]:
            if other.state != ASIDE or other.muted:
                self.step.remove(other)
        placed = self.step.put(phrase, fixed=True, muted=False, cut=False, **changes)
        self.claimed |= {placed.id, *(each.id for each in targets)}
        self.counts[counted] += placed.revision == self.step.id


def _may_be_of(phrase: ProjectPhrase, mark: Mark) -> bool:
    """Whether they may be one person's speech, and not that of two who speak at once."""
    is_open = mark.speaker in ("", UNKNOWN_SPEAKER) or phrase.speaker in (
        UNKNOWN_SPEAKER,
        phrase.voice,
    )
    is_alike = overlap(phrase, mark) > 0.8 * max(mark.end - mark.start, phrase.end - phrase.start)
    return is_open or is_alike or mark.speaker in (as_id(phrase.speaker), phrase.voice)
