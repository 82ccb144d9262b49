"""What a run takes from a project, and what it brings back. A person's work always wins."""

import json
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from itertools import groupby, pairwise
from statistics import median
from typing import NamedTuple

from beerlike.corpus.records import UNKNOWN_SPEAKER, Corpus, Utterance
from beerlike.corpus.transcripts.records import Phrase
from beerlike.formats.segments import SPOKEN_NOISE, Alignment, Segment, joined, label_at
from beerlike.formats.tiers import NEARLY
from beerlike.project.records import ASIDE, CHECKED, DRAFT, ProjectPhrase, Timeline, overlap
from beerlike.project.store import PhraseStore, Step
from beerlike.results.annotations import Rows
from beerlike.results.phrases import GIVEN, TimedPhrase

MODEL_STEP = "model"

# A voice is a speaker's if they have said so many of its checked seconds, and this share.
_LEAST_SECONDS, _LEAST_SHARE = 1.0, 0.6
_BRIEF_SECONDS = 1.5

ById = dict[str, list[Phrase]]


class Stretches(NamedTuple):
    """By utterance, the phrases to learn from, to draft within their edges, and to pass over."""

    given: ById
    fixed: ById
    skipped: ById


def holder(utterances: Sequence[Utterance], phrase: ProjectPhrase) -> Utterance | None:
    """The one of a recording's utterances that a phrase belongs to."""
    middle = (phrase.start + phrase.end) / 2
    inside = [each for each in utterances if each.start <= middle < (each.end or float("inf"))]
    return min(
        inside,
        key=lambda e: (e.speaker != phrase.speaker, abs(e.start - phrase.start)),
        default=None,
    )


def stretches(project: PhraseStore, corpus: Corpus) -> Stretches:
    """What people have made of the recordings of `corpus`, in the time of its utterances."""
    found = Stretches({}, {}, {})
    for recording, utterances in corpus.by_recording().items():
        duration = project.recording(recording.id).duration
        for each in project.phrases(recording.id):
            if not each.is_free and (own := holder(utterances, each)):
                last = own.end or duration
                is_whole = each.start == own.start and abs(each.end - last) < 1e-3
                start, end = max(0.0, each.start - own.start), min(each.end, last) - own.start
                times = round(start, 6), None if is_whole else round(end, 6)
                kind = found[0 if each.state == CHECKED else 1 if each.is_machines else 2]
                phrase = Phrase(*times, each.speaker, each.text, project.folder)
                kind.setdefault(own.id, []).append(phrase)
    return found


def speakers_at(project: PhraseStore, corpus: Corpus) -> Alignment:
    """The turns of each utterance, with each voice called after the speaker whose it is.

    The checked phrases show that: those of the recording itself, or else those of all.
    """
    names, steady = project.setting("names", {}), steady_turns(project, corpus)
    turns = {e.id: steady.get(e.id) or [Segment(0, 1e9, e.speaker)] for e in corpus.utterances}
    seconds: dict[tuple[str, str], Counter[str]] = {}
    for recording, utterances in corpus.by_recording().items():
        spoken = Timeline(
            turn._replace(end=min(turn.end, (each.end or 1e9) - each.start)).later(each.start)
            for each in utterances
            for turn in turns[each.id]
        )
        for phrase in project.phrases(recording.id):
            is_named = phrase.speaker != UNKNOWN_SPEAKER and not phrase.voice
            for turn in spoken.over(phrase, 0) if phrase.fixed and is_named else ():
                # Speech that nobody is named for may be anybody's in another recording.
                for place in {recording.id, "" if turn.label != UNKNOWN_SPEAKER else recording.id}:
                    own = seconds.setdefault((place, turn.label), Counter())
                    own[phrase.speaker] += overlap(turn, phrase)  # type: ignore[assignment]

    def speaker(recording: str, voice: str) -> str:
        for counts in (seconds.get((place, voice), Counter()) for place in (recording, "")):
            for name, most in counts.most_common(1):
                if most >= max(_LEAST_SECONDS, _LEAST_SHARE * counts.total()):
                    return name
        return voice

    found: Alignment = {}
    for each in corpus.utterances:
        found[each.id] = []
        # Two voices of one speaker make one turn, unless only one of them is to be set aside.
        who = [(speaker(each.recording.id, e.label), names.get(e.label)) for e in turns[each.id]]
        for _, group in groupby(
            zip(who, turns[each.id], strict=True), lambda e: e[0][1] or e[0][0]
        ):
            labels, own_turns = zip(*group, strict=True)
            found[each.id].append(Segment(own_turns[0].start, own_turns[-1].end, labels[0][0]))
    return found


def steady_turns(project: PhraseStore, corpus: Corpus) -> Alignment:
    """The corpus's turns, less the brief ones of a voice that has hardly any others.

    Such a voice is mostly a speaker's creak or whisper, and would cut their drafts into scraps.
    One that a person has named is a voice whatever its turns.
    """
    lengths: dict[str, list[float]] = {}
    for turn in (turn for own in corpus.turns.values() if own[1:] for turn in own):
        lengths.setdefault(turn.label, []).append(turn.end - turn.start)
    fleeting = {voice for voice, own in lengths.items() if median(own) < _BRIEF_SECONDS}
    fleeting -= project.setting("names", {}).keys()
    steady = {}
    for name, own in corpus.turns.items():
        kept = [e for e in own if e.label not in fleeting or e.end - e.start > 3 * _BRIEF_SECONDS]
        kept = kept or own
        edges = pairwise([own[0].start, *(each.start for each in kept[1:]), own[-1].end])
        steady[name] = joined(Segment(*at, e.label) for at, e in zip(edges, kept, strict=True))
    return steady


def keep_run(
    project: PhraseStore,
    corpus: Corpus,
    phrases: Iterable[TimedPhrase],
    since: int,
    quality: Rows | None = None,
) -> None:
    """Renew the drafts of `corpus`, and the times of its words.

    phrases: given and drafted. since: the revision that the run began at. quality: the table of
    its errors, if it has learnt.
    """
    turns = steady_turns(project, corpus)
    by_utterance: dict[str, list[TimedPhrase]] = {}
    for phrase in phrases:
        by_utterance.setdefault(phrase.id, []).append(phrase)
    with project.step(MODEL_STEP, by_person=False) as step:
        for recording, utterances in corpus.by_recording().items():
            found = [
                _Found.of(each, own, turns.get(own.id))
                for own in utterances
                for each in by_utterance.get(own.id, ())
            ]
            earlier = project.phrases(recording.id)
            named = _naming(project.setting("names", {}))
            _time_given(
                step, earlier, [e for e in found if e.phrase.state == CHECKED], since, named
            )
            _renew_drafts(
                step, earlier, [e for e in found if e.phrase.state == DRAFT], since, named
            )
        if quality is not None:
            checked = project.select("state = ? AND revision <= ?", CHECKED, since)
            checked = list(
                {e.id: e for e in (*checked, *step.phrases.values()) if e.state == CHECKED}.values()
            )
            row = {"since": since, "seconds": sum(e.end - e.start for e in checked)}
            rounds = [each for each in project.setting("rounds", []) if each["since"] != since]
            project.remember(rounds=[*rounds, row | dict(*quality[:1])])


def name_voices(project: PhraseStore, names: Mapping[str, str]) -> None:
    """Give the phrases of each voice its name, in place of any earlier one."""
    with project.step("names", by_person=False) as step:
        earlier, named = project.setting("names", {}), _naming(names)
        for phrase in project.phrases():
            if phrase.voice and phrase.speaker == earlier.get(phrase.voice):
                phrase = phrase._replace(speaker=phrase.voice)
            if phrase.voice:
                step.put(named(phrase))
        project.remember(names=dict(names))


Naming = Callable[[ProjectPhrase], ProjectPhrase]


def _naming(names: Mapping[str, str]) -> Naming:
    def named(phrase: ProjectPhrase) -> ProjectPhrase:
        name = names.get(phrase.voice, phrase.speaker)
        if name != SPOKEN_NOISE:
            phrase = phrase._replace(speaker=name)
        if phrase.is_machines:
            muted = name == SPOKEN_NOISE
            return phrase._replace(state=ASIDE if muted else DRAFT, muted=muted)
        return phrase

    return named


class _Found(NamedTuple):
    """A phrase of a run in its recording's time, with its words and sounds."""

    phrase: ProjectPhrase
    segments: Sequence[Sequence[Segment]]

    @classmethod
    def of(cls, timed: TimedPhrase, own: Utterance, turns: Sequence[Segment] | None) -> "_Found":
        voice = label_at(turns, (timed.start + timed.end) / 2) if turns else own.speaker
        start, end, *_ = Segment(timed.start, timed.end, "").later(own.start)
        is_nameless = timed.speaker == UNKNOWN_SPEAKER and voice != own.recording.id
        speaker = voice if is_nameless else timed.speaker
        phrase = ProjectPhrase(0, own.recording.id, start, end, speaker, timed.text)
        state, confidence = CHECKED if timed.origin == GIVEN else DRAFT, timed.confidence
        segments = [[row.later(own.start) for row in rows] for rows in (timed.words, timed.sounds)]
        return cls(phrase._replace(state=state, voice=voice, confidence=confidence), segments)

    def keep(self, step: Step, phrase: ProjectPhrase) -> None:
        segments = json.dumps(
            [[row[:3] for row in rows] for rows in self.segments], ensure_ascii=False
        )
        values = step.put(phrase).id, phrase.text, self.phrase.confidence, segments
        step.store.ask("REPLACE INTO timings VALUES (?, ?, ?, ?)", *values)


def _time_given(
    step: Step, earlier: Sequence[ProjectPhrase], found: Sequence[_Found], since: int, named: Naming
) -> None:
    checked = Timeline(each for each in earlier if each.state == CHECKED)
    parts: dict[ProjectPhrase, list[_Found]] = {}
    for each in found:
        near = checked.over(each.phrase)
        same = [e for e in near if e.text == each.phrase.text]
        for phrase in sorted(same, key=lambda e: e.speaker != each.phrase.speaker)[:1]:
            if phrase.speaker == UNKNOWN_SPEAKER:
                phrase = named(
                    phrase._replace(speaker=each.phrase.speaker, voice=each.phrase.voice)
                )
            each.keep(step, phrase)
        wholes = (e for e in near if "".join(each.phrase.text.split()) in "".join(e.text.split()))
        if not same and (whole := next((e for e in wholes if e.revision <= since), None)):
            parts.setdefault(whole, []).append(each)
    # A long text is replaced by its parts, but for those that a person has meanwhile made better.
    for whole, own in parts.items():
        step.remove(whole)
        for each in own:
            if not any(
                e.speaker == each.phrase.speaker
                for e in checked.over(each.phrase)
                if e not in parts
            ):
                part = each.phrase._replace(fixed=True, typed=True, cut=True, voice=whole.voice)
                if whole.speaker == UNKNOWN_SPEAKER:
                    part = named(part._replace(voice=each.phrase.voice))
                each.keep(step, part._replace(translation=whole.translation * (each is own[0])))


def _renew_drafts(
    step: Step, earlier: Sequence[ProjectPhrase], found: Sequence[_Found], since: int, named: Naming
) -> None:
    fixed = Timeline(each for each in earlier if each.is_machines and each.fixed)
    free = Timeline(each for each in earlier if each.is_free)
    late = Timeline(each for each in earlier if each.revision > since and not each.is_free)
    placed, refused, used = [], [], set()
    for each in found:
        new = each.phrase
        own = [
            e
            for e in fixed.over(new)
            if max(abs(e.start - new.start), abs(e.end - new.end)) <= NEARLY
        ]
        if own := [
            e for e in sorted(own, key=lambda e: e.speaker != new.speaker) if e.id not in used
        ]:
            phrase = own[0]._replace(text=new.text)
            if phrase.speaker == UNKNOWN_SPEAKER:
                phrase = phrase._replace(speaker=new.speaker, voice=new.voice)
        elif late.over(new, 0.1):
            refused.append(new)
            continue
        else:
            phrase = new._replace(id=next((e.id for e in free.over(new) if e.id not in used), 0))
        each.keep(step, named(phrase))
        used.add(phrase.id)
        placed.append(new)
    # Where an edit during the run was in the way of a new draft, the old ones stay.
    kept, lacking = Timeline(placed), Timeline(refused)
    for phrase in free.items:
        if phrase.id not in used and (kept.over(phrase, 0.1) or not lacking.over(phrase)):
            step.remove(phrase)
