"""From the documents of recordings to the phrases of utterances, each with its speaker."""

import math
import statistics
from bisect import bisect_left, bisect_right
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from pathlib import Path

from beerlike.corpus.records import UNKNOWN_SPEAKER, Corpus, Recording, Utterance
from beerlike.corpus.transcripts.choice import (
    Choice,
    choose_layers,
    describe_layers,
    may_name_a_speaker,
    named_layers,
    settled,
    shared_seconds,
    tier_speaker,
    translation_layer,
)
from beerlike.corpus.transcripts.documents import SUFFIXES, TIERED_SUFFIXES, Document, Layer
from beerlike.corpus.transcripts.layouts import UNTIMED
from beerlike.corpus.transcripts.pairing import Pair
from beerlike.corpus.transcripts.records import (
    Judge,
    Notice,
    Phrase,
    TierSummary,
    TranscriptFile,
    Transcripts,
)
from beerlike.errors import BeerlikeError
from beerlike.formats.ids import as_id
from beerlike.formats.labels import UNNAMED
from beerlike.formats.segments import Segment
from beerlike.formats.tiers import NEARLY
from beerlike.progress import log

# A tier of single words or phones is joined into phrases, up to a pause or this length.
_LONGEST_WORD_SECONDS = 0.7
_PAUSE_SECONDS = 0.25
_LONGEST_PHRASE_SECONDS = 15.0
_SAMPLES = 3

ById = dict[str, list[Phrase]]
Held = Sequence[tuple[Sequence[Utterance], Sequence[Pair]]]
"""Each recording's utterances, with its documents in order of preference."""


def read_phrases(
    corpus: Corpus,
    pairs: Mapping[Path, Sequence[Pair]],
    tiers: Sequence[str],
    judge: Judge | None,
    sift: Callable[[Recording, Pair], Pair | None] | None = None,
) -> Transcripts:
    """What the documents of `corpus` hold. judge: settles the tiers that names leave in doubt.

    sift: gives each document as it is to be read, or None to pass it over.
    """
    held = [
        (utterances, sorted(pairs[recording.path], key=_preference))
        for recording, utterances in corpus.by_recording().items()
        if recording.path and pairs.get(recording.path)
    ]
    _check_names(corpus.origin, [pair.document for _, ranked in held for pair in ranked], tiers)
    if sift:
        sifted = ((own, [sift(own[0].recording, pair) for pair in ranked]) for own, ranked in held)
        held = [(own, list(filter(None, ranked))) for own, ranked in sifted if any(ranked)]
    documents = [pair.document for _, ranked in held for pair in ranked]
    choices = {document.path: choose_layers(document, tiers) for document in documents}
    choices = _settled(choices, held, judge)
    phrases, drafts, blanks, ignored = every = ById(), ById(), ById(), ById()
    notices = []
    for utterances, ranked in held:
        taken: list[Segment] = []
        for pair in ranked:
            document, choice = pair.document, choices[pair.document.path]
            layers = [each for each in choice.taken if each not in document.corrected]
            read = [*layers, *document.corrected] or choice.doubted
            spans = sorted(row.later(pair.shift) for layer in read for row in layer.segments)
            first = next((phrases[u.id][0].file for u in utterances if u.id in phrases), None)
            if first and shared_seconds(spans, taken) > NEARLY:
                cause = f"is not read, as {first} transcribes the same speech"
                notices.append(Notice(document.path, f"{document.path}: {cause}"))
                continue
            notices += _choice_notices(document, choice, utterances)
            for layer in layers:
                rows, company = _joined(layer.segments), sum(bool(e.segments) for e in layers) > 1
                translation = translation_layer(document, layer, choice)
                _add(phrases, _dealt(pair, layer, rows, utterances, company, translation))
                _add(ignored, _dealt(pair, layer, layer.ignored, utterances, company))
                # A TextGrid's pauses are empty too.
                if document.path.suffix.lower() == ".eaf":
                    _add(blanks, _dealt(pair, layer, layer.blanks, utterances, company))
            has_drafts = any(each.id in drafts for each in utterances)
            for found, own in ((phrases, document.corrected), (drafts, document.drafts)):
                for layer in () if found is drafts and has_drafts else own:
                    translation = translation_layer(document, layer, choice)
                    _add(found, _dealt(pair, layer, layer.segments, utterances, None, translation))
            if any(each.id in phrases for each in utterances):
                taken = sorted([*taken, *spans])
    for own_phrases in (each for found in every for each in found.values()):
        own_phrases.sort(key=lambda phrase: (phrase.start, phrase.speaker))
    if not tiers:
        _tell_of_choices([each for each in documents if not each.is_export], choices)
    tiered = {
        utterance.id: ranked[0].document.path
        for utterances, ranked in held
        for utterance in utterances
        if ranked[0].document.path.suffix.lower() in TIERED_SUFFIXES
    }
    files = _summaries(held, choices, phrases)
    return Transcripts(corpus, phrases, drafts, tiered, blanks, ignored, files, notices)


def _preference(pair: Pair) -> tuple[bool, int, int, int, Path]:
    """An export holds all that its original held, and a copy has a longer name or fewer edits."""
    document, path = pair.document, pair.document.path
    typed = sum(len(layer.segments) for layer in document.corrected)
    return not document.is_export, -typed, SUFFIXES.index(path.suffix.lower()), len(path.name), path


def _check_names(origin: str, documents: Sequence[Document], tiers: Sequence[str]) -> None:
    for name in tiers:
        if not any(named_layers(document, name) for document in documents):
            example = next((each for each in documents if _has_tiers(each)), None)
            remedy = "No ELAN file or TextGrid of phrases was found, so leave out --tier."
            if example:
                remedy = f"Give --tier one of those in {example.path}:\n{describe_layers(example)}"
            raise BeerlikeError(f"{origin}: no transcript has a tier '{name}'. {remedy}")


def _has_tiers(document: Document) -> bool:
    return any(layer.name != UNNAMED for layer in document.layers)


def _settled(choices: Mapping[Path, Choice], held: Held, judge: Judge | None) -> dict[Path, Choice]:
    """Tiers of one name are heard together, so that many short files settle as a long one does."""
    doubted = {layer.name for choice in choices.values() for layer in choice.doubted}
    if judge is None or not doubted:
        return dict(choices)
    passages: dict[str, list[tuple[Utterance, Phrase]]] = {name: [] for name in doubted}
    for utterances, ranked in held:
        by_id = {utterance.id: utterance for utterance in utterances}
        for pair in ranked:
            for layer in choices[pair.document.path].doubted:
                dealt = _dealt(pair, layer, _joined(layer.segments), utterances, False)
                passages[layer.name] += [(by_id[name], phrase) for name, phrase in dealt]
    fits = {name: judge([passage])[0] for name, passage in sorted(passages.items())}
    found_choices = {}
    for path, choice in choices.items():
        # What is a translation beside its transcript in one file is one in a file that has only it.
        wrong = [e for e in choice.taken if e.name in fits and fits[e.name].is_chance]
        rest = [layer for layer in choice.taken if layer not in wrong]
        found_choices[path] = Choice(rest, wrong) if wrong else settled(choice, fits)
    return found_choices


def _choice_notices(
    document: Document, choice: Choice, utterances: Sequence[Utterance]
) -> Iterator[Notice]:
    path, filled = document.path, [layer for layer in document.layers if layer.segments]
    if not choice.is_settled:
        question = (
            "which tiers hold what is said? Name each with --tier, one for each speaker, and "
            "leave out translations and notes."
        )
        yield Notice(path, f"{path}: {question}\n{describe_layers(document)}", stops=True)
    elif filled and not any(e.segments for e in choice.taken) and not document.is_export:
        cause = "has no tier that is read as a transcript. --tier picks one:"
        yield Notice(path, f"{path}: {cause}\n{describe_layers(document)}")
    elif _is_cut(utterances) and any(e.segments[0][:2] == UNTIMED for e in filled):
        yield Notice(path, f"{path}: is not read, as it has no times and its recording is cut")


def _tell_of_choices(documents: Sequence[Document], choices: Mapping[Path, Choice]) -> None:
    tiered = [(each, choices[each.path]) for each in documents if _has_tiers(each)]
    read = {layer.name: layer for _, choice in tiered for layer in choice.taken if layer.segments}
    others = {e.name for each, _ in tiered for e in each.layers if e.segments} - read.keys()
    if read:
        samples = [f"'{name}' ({layer.segments[0].label:.40})" for name, layer in read.items()]
        is_heard = any(choice.doubted and choice.taken for _, choice in tiered)
        why = ", whose letters fit the speech" * is_heard
        aside = f", and not {', '.join(map(repr, sorted(others)[:8]))}" if others else ""
        log.info(
            "reading the tiers %s%s%s; --tier picks others", ", ".join(samples[:8]), why, aside
        )


def _summaries(held: Held, choices: Mapping[Path, Choice], phrases: ById) -> list[TranscriptFile]:
    counts = Counter(phrase.file for each in phrases.values() for phrase in each)
    files = []
    for utterances, ranked in held:
        for document, _ in ranked:
            path, choice = document.path, choices[document.path]
            tiers = [
                TierSummary(
                    layer.name,
                    tier_speaker(layer),
                    len(layer.segments),
                    [row.label[:200] for row in layer.segments[:_SAMPLES]],
                    layer in choice.taken,
                )
                for layer in document.layers
            ]
            sound = utterances[0].recording.path or path
            files.append(TranscriptFile(path, sound, tiers, bool(choice.doubted), counts[path]))
    return files


def _add(found: ById, phrases: Iterable[tuple[str, Phrase]]) -> None:
    for name, phrase in phrases:
        found.setdefault(name, []).append(phrase)


def _is_cut(utterances: Sequence[Utterance]) -> bool:
    return bool(utterances[1:] or utterances[0].start)


def _dealt(
    pair: Pair,
    layer: Layer,
    rows: Sequence[Segment],
    utterances: Sequence[Utterance],
    has_company: bool | None,
    translation: Layer | None = None,
) -> Iterator[tuple[str, Phrase]]:
    """Each row as a phrase of the utterance that holds its middle, in that utterance's time.

    has_company: whether other speakers' tiers are read with it; None for a tier of our own.
    """
    tier = "" if layer.name == UNNAMED else layer.name
    meanings = translation.segments if translation else ()
    middles = [(row.start + row.end) / 2 for row in meanings]
    for row in rows:
        inside = meanings[bisect_left(middles, row.start) : bisect_right(middles, row.end)]
        rest = pair.document.path, tier, " ".join(each.label for each in inside)
        if row[:2] == UNTIMED:
            whole = utterances[0]
            # A line of a Kaldi `text` may keep its id. A word that names its file has no digit.
            first, _, others = row.label.partition(" ")
            has_id = others and as_id(first) == whole.id and any(map(str.isdigit, first))
            speaker, text = as_id(layer.speaker) or whole.speaker, others if has_id else row.label
            if not _is_cut(utterances):
                yield whole.id, Phrase(0.0, None, speaker, text, *rest)
            continue
        start, end = row.start + pair.shift, row.end + pair.shift
        holders = (u for u in utterances if u.start <= (start + end) / 2 < (u.end or math.inf))
        if holder := next(holders, None):
            start, end = max(start, holder.start), min(end, holder.end or end)
            times = round(start - holder.start, 6), round(end - holder.start, 6)
            speaker = _speaker(layer, has_company, holder)
            yield holder.id, Phrase(times[0], times[1], speaker, row.label, *rest)


def _speaker(layer: Layer, has_company: bool | None, utterance: Utterance) -> str:
    """The tier's participant; else its name, unless that says less than the input already does."""
    is_named = utterance.speaker == UNKNOWN_SPEAKER and may_name_a_speaker(layer)
    is_named = has_company is not None and layer.name != UNNAMED and (has_company or is_named)
    return as_id(tier_speaker(layer) or layer.name.strip() * is_named) or utterance.speaker


def _joined(segments: Sequence[Segment]) -> Sequence[Segment]:
    is_fine = (
        len(segments) > 1
        and 10 * sum(" " in row.label for row in segments) <= len(segments)
        and statistics.median(row.end - row.start for row in segments) < _LONGEST_WORD_SECONDS
    )
    if not is_fine:
        return segments
    phrases = [segments[0]]
    for row in segments[1:]:
        last = phrases[-1]
        if row.start - last.end < _PAUSE_SECONDS and row.end - last.start < _LONGEST_PHRASE_SECONDS:
            phrases[-1] = Segment(last.start, max(last.end, row.end), f"{last.label} {row.label}")
        else:
            phrases.append(row)
    return phrases
