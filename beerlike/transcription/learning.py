"""Learn from the given phrases, and draft the speech around them. No folder is touched."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import cache
from itertools import groupby
from typing import NamedTuple

import torch

from beerlike.corpus.alphabet import Alphabet
from beerlike.corpus.recordings_table import Row
from beerlike.corpus.records import Corpus
from beerlike.corpus.spelling import Spelling
from beerlike.corpus.transcripts.records import Phrase, Transcripts
from beerlike.encoders.encoder import Encoder
from beerlike.encoders.finding import EncoderSettings, ready_encoder
from beerlike.errors import BeerlikeError
from beerlike.formats.segments import Alignment, Segment, label_at
from beerlike.other import OtherMarker
from beerlike.progress import log, track
from beerlike.results import files
from beerlike.results.annotations import Rows
from beerlike.results.names import lies_in
from beerlike.results.phrases import TimedPhrase
from beerlike.storage.checkpoints import Checkpoints
from beerlike.transcription.clips import FRAME_SHIFT, Clip, Clips
from beerlike.transcription.given import (
    Given,
    given_phrases,
    spelt_text,
    split_phrases,
)
from beerlike.transcription.learning_on import can_learn_on, learn_on
from beerlike.transcription.long_phrases import cut_by_sound, find_long_phrases
from beerlike.transcription.quality import (
    estimate,
    estimates,
    most_worthwhile,
    quality,
    worst_fitting,
)
from beerlike.transcription.readings import draft_entry, timed
from beerlike.transcription.training import Lesson, TranscribeSettings, train_transcriber
from beerlike.transcription.transcriber import (
    Transcriber,
    encoded_features,
    letter_features,
)

_EARLY_SECONDS = 300


class Material(NamedTuple):
    """What there is to learn from and to draft. Each mapping is by utterance id.

    turns: who speaks when; a draft ends where a turn does. fixed: stretches that each get a draft
    with just those edges. skipped: stretches that get none. more_text: its lines, and its file.
    """

    transcripts: Transcripts
    spelling: Spelling
    turns: Alignment
    fixed: Mapping[str, Sequence[Phrase]]
    skipped: Mapping[str, Sequence[Phrase]]
    more_text: tuple[Sequence[str], object] = ((), None)


class Drafted(NamedTuple):
    """A model, and what it has made of the material.

    given: with the times of their words, and cut where they were long. tables: by name.
    other: the stretches that are not speech in the language, if the model marks those.
    """

    model: Transcriber
    rows: Sequence[Row]
    given: Sequence[TimedPhrase]
    drafts: Sequence[TimedPhrase]
    tables: Mapping[str, Rows]
    rounds: Rows
    other: Alignment


def learn_and_draft(
    material: Material,
    settings: TranscribeSettings,
    device: torch.device,
    checkpoints: Checkpoints,
    earlier: Transcriber | None = None,
    early: Callable[[Sequence[TimedPhrase]], None] | None = None,
) -> Drafted:
    """Train a transcriber on the given phrases, and draft the rest with it.

    earlier: the project's last model, to go on from where that does as well as starting afresh.
    early: is given rough drafts of the first few recordings, before the others are encoded. With
    an earlier model there are drafts already, and it is not called.
    """
    transcripts, spelling = material.transcripts, material.spelling
    corpus, alphabet = transcripts.corpus, Alphabet.of(spelling, transcripts.texts())
    text = spelt_text(material.more_text[0], spelling, alphabet, material.more_text[1])
    named = EncoderSettings(name=settings.encoder)
    encoder = ready_encoder(named, [corpus], device, checkpoints).with_top()
    clips = Clips(letter_features(encoder, corpus, lazily=True))
    listener = _listener(encoder, clips, transcripts, device)
    given = _given(material, alphabet, clips, listener)
    usable, wanted = _usable(given, corpus), _wanted(material, given, clips, {})

    @cache
    def marked() -> tuple[tuple[OtherMarker, ...], Alignment]:
        if not settings.mark_other:
            return (), {}
        marker, other = OtherMarker.learn(listener[0], corpus, _vouched_for(material, given))
        return (marker,), other

    def untranscribed() -> list[Clip]:
        other = marked()[1]
        every = _wanted(material, given, clips, other) if other else wanted
        return [clip for clip in every if not lies_in(clip.segment, other.get(clip.utterance, ()))]

    examples = [each.example for each in usable]
    lesson = Lesson(alphabet, corpus, clips, examples, (), (), untranscribed, text)

    def after_first(model: Transcriber) -> None:
        if early and not earlier and (first := _first_recordings(wanted)):
            heard = model.tuned_clips(clips, corpus)
            heard.features.fetch({clip.utterance for clip in first})
            early(_drafts(model, heard, first))

    if earlier and can_learn_on(earlier, encoder, lesson.given):
        model, rounds = learn_on(earlier.to(device), lesson, settings)
    else:
        clips.features.fetch(transcripts.phrases)  # The others need not hold up the first round.
        split = split_phrases(usable, [each.speaker for each in wanted.values()], settings.seed)
        learnt, held_out, withheld = ([each.example for each in part] for part in split)
        lesson = lesson._replace(given=learnt, held_out=held_out, withheld=withheld)
        model, rounds = train_transcriber(
            lesson, encoder, listener, settings, device, checkpoints, after_first
        )

    clips = model.tuned_clips(clips, corpus)
    clips.features.fetch(None)
    markers, other = marked()
    model, rows = replace(model, annotators=markers), clips.features.recordings
    drafts = _drafts(model, clips, _wanted(material, given, clips, other) if other else wanted)
    own = [e for e in drafts if not lies_in(Segment(e.start, e.end, ""), other.get(e.id, ()))]
    aligned = _aligned(model, clips, given)
    entries = {each.example.clip: each.entry for each in usable}
    tried = [(entries[trial.clip], trial.draft) for trial in model.schooling.trials]
    pairs = [(entry.text, draft) for entry, draft in tried]
    tables: dict[str, Rows] = {
        files.QUALITY: [quality(pairs) | estimate(drafts)] if pairs else [],
        files.ESTIMATES: estimates(drafts, rows),
        files.HELD_OUT: [entry.row() | {"draft": draft} for entry, draft in tried],
        files.NEXT: [entry.row("confidence") for entry in most_worthwhile(own)],
        files.MISFITS: _misfits(model, clips, given, aligned),
    }
    return Drafted(model, rows, aligned, drafts, tables, rounds, other)


def draft_with(model: Transcriber, material: Material) -> Drafted:
    """Draft with a model that has been trained already, and time the given phrases."""
    clips = Clips(model.prepare(material.transcripts.corpus))
    given = []
    if material.transcripts.phrases:
        device = model.network.output.device
        listener = _listener(model.encoder, clips, material.transcripts, device)
        given = _given(material, model.alphabet, clips, listener)
    other: Alignment = {}
    for marker in (each for each in model.annotators if isinstance(each, OtherMarker)):
        other = marker.marks(material.transcripts.corpus, _vouched_for(material, given))
    drafts = _drafts(model, clips, _wanted(material, given, clips, other))
    rows, aligned = clips.features.recordings, _aligned(model, clips, given)
    return Drafted(model, rows, aligned, drafts, {}, (), other)


def _vouched_for(material: Material, given: Sequence[Given]) -> Alignment:
    """The stretches that a person has transcribed, or has made a phrase of."""
    known: Alignment = {}
    for entry in (each.entry for each in given):
        known.setdefault(entry.id, []).append(Segment(entry.start, entry.end, ""))
    for name, phrases in material.fixed.items():
        known.setdefault(name, []).extend(Segment(e.start, e.end or 1e9, "") for e in phrases)
    return known


def _listener(
    encoder: Encoder, clips: Clips, transcripts: Transcripts, device: torch.device
) -> tuple[Encoder, Clips]:
    """What first aligns the transcripts. Somebody else's encoder knows no phones, so ours does."""
    if encoder.network:
        return encoder, clips
    corpus = transcripts.corpus.subset(name for name in transcripts.phrases if name in clips)
    shipped = ready_encoder(EncoderSettings(), device=device)
    return shipped, Clips(encoded_features(shipped, corpus))


def _usable(given: Sequence[Given], corpus: Corpus) -> list[Given]:
    usable = [each for each in given if each.fits]
    if unfit := [each.entry for each in given if each.words and not each.fits]:
        cause = (
            f"{corpus.origin}: {len(unfit)} phrases have too little sound for their text, such as "
            f"'{unfit[0].text:.40}' in '{unfit[0].id}' at {unfit[0].start:.1f} s"
        )
        if not usable:
            raise BeerlikeError(f"{cause}. Check that the transcripts are of these recordings.")
        log.warning("%s; nothing is learnt from them", cause)
    return usable


def _given(
    material: Material, alphabet: Alphabet, clips: Clips, listener: tuple[Encoder, Clips]
) -> list[Given]:
    transcripts, spelling, rows = material.transcripts, material.spelling, clips.features.recordings
    if long := find_long_phrases(transcripts, rows, spelling.words):
        transcripts = cut_by_sound(transcripts, long, *listener)
    return given_phrases(transcripts, rows, spelling, alphabet, clips)


class _Wanted(NamedTuple):
    """Whose draft a clip is to be. edges: its times, if a person has fixed them."""

    speaker: str
    edges: tuple[float, float] | None = None


def _wanted(
    material: Material, given: Sequence[Given], clips: Clips, other: Alignment
) -> dict[Clip, _Wanted]:
    """The clips to draft."""
    taken: dict[str, list[Clip]] = {row.id: [] for row in clips.features.recordings}
    for each in given:
        taken[each.entry.id].append(each.example.clip)
    wanted = {}
    for row in (row for row in clips.features.recordings if row.id in clips):
        fixed, turns = set(material.fixed.get(row.id, ())), material.turns.get(row.id, ())
        for phrase in (*material.fixed.get(row.id, ()), *material.skipped.get(row.id, ())):
            edges = phrase.start, phrase.end or row.duration
            taken[row.id].append(clip := Clip(row.id, *(round(t / FRAME_SHIFT) for t in edges)))
            if phrase in fixed and len(clips.steps(clip)):
                wanted[clip] = _Wanted(phrase.speaker, edges)
        for clip in clips.phrases(row.id, taken[row.id], turns, other.get(row.id, ())):
            middle = FRAME_SHIFT * (clip.start + clip.stop) / 2
            wanted[clip] = _Wanted(label_at(turns, middle) if turns else row.speaker)
    return wanted


def _first_recordings(wanted: Mapping[Clip, _Wanted]) -> dict[Clip, _Wanted]:
    """Whole ones, with more speech than anyone corrects before the run is over."""
    first: dict[Clip, _Wanted] = {}
    for _, own in groupby(wanted, lambda clip: clip.utterance):
        first |= {clip: wanted[clip] for clip in own}
        if FRAME_SHIFT * sum(clip.stop - clip.start for clip in first) >= _EARLY_SECONDS:
            break
    return first


def _drafts(model: Transcriber, clips: Clips, wanted: Mapping[Clip, _Wanted]) -> list[TimedPhrase]:
    rows, drafts = {row.id: row for row in clips.features.recordings}, []
    for reading in model.drafts(clips, list(wanted)):
        if entry := draft_entry(model.alphabet, reading, rows[reading.clip.utterance]):
            speaker, edges = wanted[reading.clip]
            start, end = edges or (entry.start, entry.end)
            drafts.append(entry._replace(start=start, end=end, speaker=speaker))
    return drafts


def _aligned(model: Transcriber, clips: Clips, given: Sequence[Given]) -> list[TimedPhrase]:
    """Each given phrase with its times and its confidence."""
    entries = [each.entry for each in given]
    places = [at for at, each in enumerate(given) if each.fits]
    hearings = model.hear(clips, [given[at].example.clip for at in places])
    for hearing, at in zip(track(hearings, "aligning", len(places)), places, strict=True):
        reading = model.align(hearing, given[at].example.letters)
        words, sounds = timed(model.alphabet, reading, given[at].words)
        entries[at] = entries[at]._replace(
            confidence=reading.confidence, words=words, sounds=sounds
        )
    return entries


def _misfits(
    model: Transcriber, clips: Clips, given: Sequence[Given], aligned: Sequence[TimedPhrase]
) -> Rows:
    """The given phrases that fit their sound worst, each with what the model hears in it."""
    worst = worst_fitting(aligned)
    places = [at for at in worst if given[at].fits]
    readings = map(model.draft, model.hear(clips, [given[at].example.clip for at in places]))
    heard = {at: model.alphabet.text(a.letters) for at, a in zip(places, readings, strict=True)}
    return [aligned[at].row("confidence") | {"draft": heard.get(at, "")} for at in worst]
