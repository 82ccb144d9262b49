"""Laying a recording's phrases out in its ELAN document.

Checked text goes into the person's own tiers, and drafts into ours. An annotation that is right
already is not touched.
"""

import math
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

from beerlike.corpus.records import UNKNOWN_SPEAKER
from beerlike.corpus.transcripts.documents import parse_document
from beerlike.corpus.transcripts.names import Role, name_words, role_of
from beerlike.exporting.tiers import free_name
from beerlike.formats.drafts import CONFIDENCE_TIER, CONFLICTS_TIER, DRAFT_TIER, GIVEN_TIER, Added
from beerlike.formats.elan import elan_text
from beerlike.formats.elan_editor import ASSOCIATED, Annotation
from beerlike.formats.ids import as_id
from beerlike.formats.segments import Segment
from beerlike.formats.tiers import NEARLY
from beerlike.formats.typed import is_unheard
from beerlike.progress import log
from beerlike.project import (
    ASIDE,
    CHECKED,
    DRAFT,
    Mark,
    Project,
    ProjectPhrase,
    ProjectRecording,
    Timeline,
    editor_of,
    read_marks,
)

_TRANSCRIPT_TIER, _TRANSLATION_TIER, _SEGMENTS_TIER = "transcription", "translation", "segments"


def read_back(
    content: bytes, path: Path, recording: ProjectRecording, added: Added | None = None
) -> list[Mark]:
    """The marks of a file of ours, just as they will be read if nobody changes it."""
    return read_marks(parse_document(content, path, added), recording)[0]


class Layout:
    """A recording's document with its checked phrases, and with none of our tiers yet.

    habits: what each speaker's tier is called in the project's other documents.
    finished: none of our tiers is to be added, and none may be left.
    """

    def __init__(
        self,
        project: Project,
        recording: ProjectRecording,
        habits: Mapping[str, str],
        *,
        finished: bool,
    ) -> None:
        self.recording, self.phrases = recording, project.phrases(recording.id)
        self.revision = max((each.revision for each in self.phrases), default=0)
        content, path = project.content(recording.document), project.folder / f"{recording.id}.eaf"
        self.editor = editor = editor_of(content, path, recording.path, project.setting("made", 0))
        self.said = {name: who for name, who in recording.said.items() if name in editor.tiers}
        self.ours: set[str] = set()
        self._habits, self._drafts = habits, list[Segment]()
        editor.clear(recording.ours)
        marks = []
        if self.said:
            others = editor.tiers.keys() - self.said.keys()
            added = Added(["none"], (), self.said, others, export="none")
            marks = read_back(elan_text(editor.finished()).encode(), path, recording, added)
        self._settle([mark for mark in marks if mark.kind == CHECKED and mark.tier in self.said])
        # What is left of our tiers holds up a person's.
        self._anchors = {name for name in recording.ours if name in editor.tiers}
        self.ours |= self._anchors
        for name in [
            e for e in editor.tiers if e in self._anchors or e.startswith(GIVEN_TIER)
        ] * finished:
            kind = _SEGMENTS_TIER if name in self._anchors else _TRANSCRIPT_TIER
            if name in self._anchors or name in self.said:
                editor.rename(
                    name, free_name(kind + "".join(name.partition("@")[1:]), editor.tiers)
                )

    def add_drafts(self, wanted: Sequence[str]) -> None:
        """Add the tiers of drafts, of their confidences, and of any rival texts."""
        editor = self.editor
        drafts = [e for e in self.phrases if e.state == DRAFT and e.text] * (DRAFT_TIER in wanted)
        has_company = len({each.speaker for each in drafts}) > 1
        for phrase in drafts:
            speaker = _speaker(phrase)
            name = f"{DRAFT_TIER}@{phrase.speaker}" if has_company else DRAFT_TIER
            if row := self._in_lane(name, phrase, phrase.text, speaker, self.ours):
                self._drafts.append(Segment(row.start, row.end, phrase.text))
                if CONFIDENCE_TIER in wanted:
                    below = self._ours(row.tier.replace(DRAFT_TIER, CONFIDENCE_TIER, 1))
                    editor.add_tier(below, ASSOCIATED, row.tier)
                    sure = (
                        "?"
                        if phrase.confidence is None or phrase.typed
                        else f"{phrase.confidence:.2f}"
                    )
                    editor.put(below, row.start, row.end, sure)
        if DRAFT_TIER in wanted:
            # New phrases can be typed even into an empty tier of drafts.
            if not drafts:
                editor.add_tier(self._ours(DRAFT_TIER))
            aside = (e for e in self.phrases if e.state == ASIDE and not e.muted)
            self._drafts += [Segment(each.start, each.end, "") for each in aside]
        for phrase in self.phrases if wanted else ():
            for text in phrase.rivals:
                self._in_lane(CONFLICTS_TIER, phrase, text, "", self.ours)

    def add_tiers(self, tiers: Mapping[str, Iterable[Segment]]) -> None:
        """Add further tiers of ours, which share their time slots."""
        self.editor.add_rows({self._ours(name): rows for name, rows in tiers.items()})

    def record(self) -> Added:
        theirs = self.editor.tiers.keys() - self.ours - self.said.keys()
        others = [name for name in theirs if self.editor.segments(name)]
        return Added(self.ours, self._drafts, list(self.said), others, sound=self.recording.stamp)

    def _ours(self, name: str) -> str:
        """That name for a tier of ours, or another if a person's has it."""
        self.ours.add(name := free_name(name, self.editor.tiers.keys() - self.ours))
        return name

    def _settle(self, marks: Sequence[Mark]) -> None:
        """Make the person's tiers, which have these marks, hold just the checked phrases."""
        checked = Timeline(each for each in self.phrases if each.state == CHECKED)
        waiting, stale, moves = {each.id: each for each in checked.items}, [], []
        for mark in marks:
            near = [e for e in checked.over(mark) if e.id in waiting and self._is_of(e, mark)]
            same = [e for e in near if e.text == mark.text and _has_edges(e, mark)][:1]
            if not same and near and all(each.cut and each.text in mark.text for each in near):
                same = near
            stale += [] if same else [mark]
            for phrase in same:
                del waiting[phrase.id]
                if not phrase.cut and phrase.translation != mark.translation:
                    self._translate(mark.tier, phrase)
        for mark in stale:
            rows = self.editor.over(mark.tier, mark.start, mark.end)
            near = [e for e in checked.over(mark) if e.id in waiting and self._is_of(e, mark)]
            if near and len(rows) == 1:
                moves.append((rows[0], waiting.pop(near[0].id), mark))
            elif near or self._is_in_an_utterance(mark):
                for row in rows:
                    self.editor.remove(row)
        # Annotations that shrink go first, and leave room for those that grow.
        for row, phrase, mark in sorted(
            moves, key=lambda e: e[1].end - e[1].start - e[0].end + e[0].start
        ):
            if self.editor.move(row, phrase.start, phrase.end):
                row.write(phrase.text)
                if phrase.translation != mark.translation:
                    self._translate(row.tier, phrase)
            else:
                self.editor.remove(row)
                waiting[phrase.id] = phrase
        for phrase in waiting.values():
            self._send_home(phrase)

    def _is_in_an_utterance(self, mark: Mark) -> bool:
        """What an input has between its utterances was never read, and stays as it is."""
        middle = (mark.start + mark.end) / 2
        return any(a <= middle < (b or math.inf) for *_, a, b in self.recording.utterances)

    def _is_of(self, phrase: ProjectPhrase, mark: Mark) -> bool:
        """Whether the phrase may stay in the mark's tier."""
        own = as_id(self.said[mark.tier]) or mark.speaker
        is_open = not self.said[mark.tier] and any(own == e[1] for e in self.recording.utterances)
        return own in self._names(phrase) or (is_open and bool(phrase.voice))

    def _names(self, phrase: ProjectPhrase) -> set[str]:
        """Its speaker, and what the input called them before they were named."""
        inputs = {each[1] for each in self.recording.utterances}
        return {as_id(phrase.speaker), *inputs & {phrase.voice}}

    def _send_home(self, phrase: ProjectPhrase) -> None:
        speaker, names = _speaker(phrase), self._names(phrase)
        own = [tier for tier, who in self.said.items() if as_id(who or tier) in names]
        if not own and len(self.said) == 1 and not any(self.said.values()):
            inputs = {each[1] for each in self.recording.utterances}
            is_only = {e.speaker for e in self.phrases if e.fixed and not e.voice} <= {
                phrase.speaker
            }
            own = list(self.said) * bool(phrase.voice or phrase.speaker in inputs or is_only)
        for tier in own:
            for row in self.editor.over(tier, phrase.start, phrase.end):
                row.write("" if is_unheard(row.text) else row.text)
            if self.editor.put(tier, phrase.start, phrase.end, phrase.text):
                break
        else:
            usual = next(iter([*own, *self.said, *self._habits.values(), GIVEN_TIER]))
            name = own[0] if own else self._habits.get(speaker) or usual.partition("@")[0]
            if not own and speaker and (self.said or "@" in usual) and not name.endswith(speaker):
                name = f"{name.partition('@')[0]}@{speaker}"
            homes = {tier for tier in self.said if tier in own}
            if not (placed := self._in_lane(name, phrase, phrase.text, speaker, homes)):
                return
            tier = placed.tier
            self.said.setdefault(tier, speaker)
        if phrase.translation:
            self._translate(tier, phrase)

    def _in_lane(
        self, name: str, phrase: ProjectPhrase, text: str, speaker: str, usable: set[str]
    ) -> Annotation | None:
        """Put it in the first tier like `name` that has room. usable: those there that may do."""
        if phrase.end <= self.editor.origin + NEARLY:
            log.warning("%s: '%.40s' lies before its document begins", self.recording.id, text)
            return None
        taken = self.editor.tiers.keys() - usable
        while True:
            usable.add(tier := free_name(name, taken))
            self.editor.add_tier(tier, speaker=speaker)
            if speaker and tier in self.ours:
                self.editor.tiers[tier].set("PARTICIPANT", speaker)
            start = max(phrase.start, self.editor.origin)
            is_twin = any(row.text for row in self.editor.over(tier, start, phrase.end))
            if not is_twin and (row := self.editor.put(tier, start, phrase.end, text)):
                return row
            taken.add(tier)

    def _translate(self, tier: str, phrase: ProjectPhrase) -> None:
        editor, speaker = self.editor, self.said[tier]
        named = [e for e in editor.tiers if role_of(name_words(e)) is Role.TRANSLATION]
        near = [e for e in named if editor.parent(e) in (tier, editor.parent(tier))]
        near = [e for e in near if editor.tiers[e].get("PARTICIPANT", "") in ("", speaker)]
        for name in sorted(near, key=lambda each: editor.parent(each) != tier):
            rows = editor.over(name, phrase.start, phrase.end)
            if len(rows) == 1:
                return rows[0].write(phrase.translation)
            if editor.put(name, phrase.start, phrase.end, phrase.translation):
                return
        name = free_name(_TRANSLATION_TIER + "".join(tier.partition("@")[1:]), editor.tiers)
        editor.add_tier(name, ASSOCIATED, tier, speaker)
        editor.put(name, phrase.start, phrase.end, phrase.translation)


def _speaker(phrase: ProjectPhrase) -> str:
    return "" if phrase.speaker == UNKNOWN_SPEAKER else phrase.speaker


def _has_edges(phrase: ProjectPhrase, mark: Mark) -> bool:
    return max(abs(phrase.start - mark.start), abs(phrase.end - mark.end)) <= NEARLY
