"""The three-way merge of a file's marks into a recording's phrases.

Only what differs from the file's earlier versions is a change. So an old copy changes nothing, and
where the project has meanwhile got another text from a person, both are kept.
"""

from collections import Counter
from collections.abc import Collection, Sequence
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
    # A draft of unknown speaker is one that only a file's own record tells of.
    drafts = {(e.edges, e.text) for e in past.ancestors if e.kind == DRAFT and not e.speaker}
    new = {
        (mark[:4], mark.kind == CHECKED and mark.tier in recording.said and mark.speaker): mark
        for mark in marks
        if mark.key not in known and mark.kind != RIVAL
        if not (mark.kind == DRAFT and (mark[:3] in unchanged or (mark.edges, mark.text) in drafts))
    }
    stayed = {mark.key for mark in marks}
    stayed_drafts = {(mark.edges, mark.text) for mark in marks if mark.kind == DRAFT} & drafts
    gone = [
        e for e in past.ancestors if e.key not in stayed and (e.edges, e.text) not in stayed_drafts
    ]
    if not (new or gone):
        return Counter()
    merging = _Merge(step, recording, marks, gone, past.is_stranger)
    merging.done |= {
        p.id for p in merging.phrases.items if p.typed and (p.start, p.end, p.text) in unchanged
    }
    for mark in sorted(new.values(), key=lambda mark: KINDS.index(mark.kind)):
        merging.take(mark)

    # A tier that is gone whole says nothing of its annotations, unless it has only been renamed.
    texts = {(mark.kind, mark.text) for mark in marks}
    kept = {*tiers, *(each.tier for each in past.deletable if (each.kind, each.text) in texts)}
    original = {mark.key for mark in past.deletable}
    changed = Timeline(mark for mark in marks if mark.key not in original and mark.kind != BLANK)
    for mark in merging.unused.intersection(past.deletable):
        is_replaced = mark.kind == DRAFT and any(each.key in known for each in changed.over(mark))
        if mark.tier in kept and not is_replaced:
            merging.delete(mark)
    return merging.counts


class _Merge:
    """done: the phrases that a mark has claimed. unused: the gone marks that none was made from."""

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
        self.typed = Timeline(mark for mark in marks if mark.kind == CHECKED)
        self.by_text: dict[tuple[str, str], list[Mark]] = {}
        for mark in self.gone.items:
            self.by_text.setdefault((mark.kind, mark.text), []).append(mark)
        self.done, self.unused, self.counts = set[int](), set(gone), Counter[str]()

    def take(self, mark: Mark) -> None:
        """Make the change that a new mark shows."""
        olds = self._origins(mark)
        found = {p.id: p for each in (mark, *olds) for p in self.phrases.over(each)}
        near = [phrase for phrase in found.values() if phrase.id not in self.done]
        earlier = {old.text for old in olds}
        fitting = [p for p in near if any(_may_be_of(p, each) for each in (mark, *olds))]
        same = [p for p in near if p.typed and (p.text == mark.text or p.text in earlier)]
        same += [p for p in fitting if p.cut and p not in same]
        others = [p for p in fitting if p.typed and p not in same and p.text not in self.texts]
        others = [phrase for phrase in others if phrase.state != ASIDE]
        # The model's drafts of this speech, and the stretches that were set aside in it.
        spare = [
            p
            for p in near
            if (not p.typed or p.state == ASIDE) and p not in same
            if p in fitting or 2 * overlap(p, mark) > p.end - p.start
        ]
        if mark.kind in (CHECKED, HELD):
            self._take_text(mark, olds, same, others, spare)
        elif (
            mark.kind == BLANK and any(old.kind == CHECKED for old in olds) and same and not others
        ):
            self._put(mark, olds, [*same, *spare], CORRECTED, text="", state=DRAFT, typed=False)
        elif same or others or any(_may_be_of(p, mark) for p in found.values() if p.typed):
            # Text that a person typed gives way to nothing but other text, or to `%ignore%`.
            if olds and same and mark.kind == ASIDE:
                self._put(mark, olds, same[:1], REJECTED, state=ASIDE)
            elif olds and same and same[0].text == mark.text:
                self._put(mark, olds, same[:1], MOVED)
        elif mark.kind == ASIDE:
            self._put(mark, olds, spare, REJECTED, state=ASIDE)
        elif any(each.speaker == mark.speaker for each in self.typed.over(mark)):
            return
        elif olds or not any(phrase.state == ASIDE and not phrase.muted for phrase in spare):
            text = mark.text if mark.kind == DRAFT else ""
            self._put(mark, olds, spare, MOVED, text=text, state=DRAFT, typed=False)

    def delete(self, mark: Mark) -> None:
        """Do what the deletion of a mark asks, unless a person has since changed its phrase."""
        near = [self.step.store.phrase(each.id) for each in self.phrases.over(mark)]
        if mark.kind == RIVAL:
            for phrase in near:
                self.step.put(phrase, rivals=tuple(e for e in phrase.rivals if e != mark.text))
            return
        near = [p for p in near if p.id not in self.done and p.id not in self.step.phrases]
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
        same = [e for e in self.by_text.get((mark.kind, mark.text), ()) if e in self.unused]
        olds = (
            [min(same, key=lambda each: abs(each.start - mark.start))] if same and mark.text else []
        )
        if not olds or (mark.kind == CHECKED and overlap(mark, olds[0]) > 0):
            more = [each for each in self.gone.over(mark) if each not in olds]
            olds += [
                e
                for e in more
                if not olds or (e.text not in self.texts and e.edges == olds[0].edges)
            ]
        self.unused -= set(olds)
        return olds

    def _take_text(
        self,
        mark: Mark,
        olds: Sequence[Mark],
        same: Sequence[ProjectPhrase],
        others: Sequence[ProjectPhrase],
        spare: Sequence[ProjectPhrase],
    ) -> None:
        state = CHECKED if mark.kind == CHECKED else DRAFT
        if self.is_stranger and any(self._has_had(p, mark) for p in (*same, *others, *spare)):
            for phrase in same[:1] if mark.translation else ():
                self.step.put(phrase, translation=phrase.translation or mark.translation)
            return
        if any(old.text == mark.text and old.kind == mark.kind for old in olds) and (
            same or others
        ):
            self._put(mark, olds, [*same, *others][:1], MOVED)
        elif others and not any(phrase.cut for phrase in same):
            phrase = self.step.store.phrase(others[0].id)
            earlier = {mark.text, *(old.text for old in olds)}
            self.step.put(
                phrase, rivals=(*(e for e in phrase.rivals if e not in earlier), mark.text)
            )
            self.counts[CONFLICTS] += 1
        elif mark.kind == CHECKED or not any(p.text == mark.text for p in same):
            targets = [*same, *spare]
            rivals = tuple(e for phrase in targets for e in phrase.rivals if e != mark.text)
            counted = HELD if mark.kind == HELD else CORRECTED if olds else NEW
            self._put(
                mark, olds, targets, counted, text=mark.text, state=state, typed=True, rivals=rivals
            )

    def _has_had(self, phrase: ProjectPhrase, mark: Mark) -> bool:
        past = (change.phrase for change in self.step.store.history(phrase.id))
        return any(each.text == mark.text and each.state == CHECKED for each in past)

    def _put(
        self,
        mark: Mark,
        olds: Sequence[Mark],
        targets: Sequence[ProjectPhrase],
        counted: str,
        **changes: Any,
    ) -> None:
        """Give the first target all in which the mark differs from its origin, and drop others."""
        blank = ProjectPhrase(0, self.recording.id, mark.start, mark.end)
        phrase, old = targets[0] if targets else blank, olds[0] if olds else None
        if not (phrase.fixed and old and old.edges == mark.edges) or targets[1:]:
            changes |= {"start": mark.start, "end": mark.end}
        is_said = mark.speaker not in ("", UNKNOWN_SPEAKER, as_id(phrase.speaker))
        if is_said and not (targets and old and old.speaker == mark.speaker):
            # A speaker whom only the input names follows the name that is given to them there.
            is_inputs = any(mark.speaker == each[1] for each in self.recording.utterances)
            changes |= {"speaker": mark.speaker, "voice": mark.speaker * is_inputs}
        if mark.translation != (old.translation if old else ""):
            # Someone else may have translated it meanwhile.
            seen = {each.translation for each in (*olds, *self.gone.over(mark))}
            unseen = "" if phrase.translation in seen else phrase.translation
            changes["translation"] = both_texts(unseen, mark.translation)
        for other in targets[1:]:
            if other.state != ASIDE or other.muted:
                self.step.remove(other)
        placed = self.step.put(phrase, fixed=True, muted=False, cut=False, **changes)
        self.done |= {placed.id, *(each.id for each in targets)}
        self.counts[counted] += placed.revision == self.step.id


def _may_be_of(phrase: ProjectPhrase, mark: Mark) -> bool:
    """Whether they may be one person's speech, and not that of two who speak at once."""
    is_open = mark.speaker in ("", UNKNOWN_SPEAKER) or phrase.speaker in (
        UNKNOWN_SPEAKER,
        phrase.voice,
    )
    is_alike = overlap(phrase, mark) > 0.8 * max(mark.end - mark.start, phrase.end - phrase.start)
    return is_open or is_alike or mark.speaker in (as_id(phrase.speaker), phrase.voice)
