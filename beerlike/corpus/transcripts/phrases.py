"""From the documents of recordings to the phrases of utterances, each with its speaker."""

import statistics
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

from beerlike.corpus.records import UNKNOWN_SPEAKER, Corpus, Utterance
from beerlike.corpus.transcripts.choice import (
    choose_layers,
    describe_layers,
    may_name_a_speaker,
    named_layers,
    shared_seconds,
    tier_speaker,
)
from beerlike.corpus.transcripts.documents import SUFFIXES, Document, Layer
from beerlike.corpus.transcripts.pairing import Pair
from beerlike.corpus.transcripts.records import Phrase
from beerlike.errors import BeerlikeError
from beerlike.formats.ids import as_id
from beerlike.formats.segments import Segment
from beerlike.formats.tiers import NEARLY
from beerlike.progress import log

# A tier of single words or phones is joined into phrases, up to a pause or this length.
_LONGEST_WORD_SECONDS = 0.7
_PAUSE_SECONDS = 0.25
_LONGEST_PHRASE_SECONDS = 15.0

ById = dict[str, list[Phrase]]


def read_phrases(
    corpus: Corpus, pairs: Mapping[Path, Sequence[Pair]], tiers: Sequence[str]
) -> tuple[ById, ById]:
    """The phrases that people wrote or corrected, and our untouched drafts, by utterance id."""
    documents = [pair.document for each in pairs.values() for pair in each]
    _check_names(corpus.origin, documents, tiers)
    chosen = {document.path: choose_layers(document, tiers) for document in documents}
    _report_choice(documents, chosen, tiers)
    phrases: ById = {}
    drafts: ById = {}
    for recording, utterances in corpus.by_recording().items():
        ranked = sorted(pairs.get(recording.path or Path(), ()), key=_preference)
        taken: list[Segment] = []
        for document, shift in ranked:
            layers = [each for each in chosen[document.path] if each not in document.corrected]
            every = (*layers, *document.corrected)
            spans = sorted(row for layer in every for row in _shifted(layer, shift))
            is_done = any(each.id in phrases for each in utterances)
            if (document.text and is_done) or shared_seconds(spans, taken) > NEARLY:
                first = next(phrases[u.id][0].file for u in utterances if u.id in phrases)
                log.warning(
                    "%s: is not read, as %s transcribes the same speech", document.path, first
                )
                continue
            if document.text:
                phrases |= _untimed(document, utterances)
            _deal(document, layers, shift, utterances, phrases, join=True)
            _deal(document, document.corrected, shift, utterances, phrases, join=False)
            if not any(each.id in drafts for each in utterances):
                _deal(document, document.drafts, shift, utterances, drafts, join=False)
            if any(each.id in phrases for each in utterances):
                taken = sorted([*taken, *spans])
    for each in (*phrases.values(), *drafts.values()):
        each.sort(key=lambda phrase: (phrase.start, phrase.speaker))
    return phrases, drafts


def tiered_documents(corpus: Corpus, pairs: Mapping[Path, Sequence[Pair]]) -> dict[str, Path]:
    """For each utterance whose recording has any, the ELAN file or TextGrid that is read first."""
    found = {}
    for utterance in corpus.utterances:
        ranked = sorted(pairs.get(utterance.recording.path or Path(), ()), key=_preference)
        if ranked and ranked[0].document.path.suffix.lower() in SUFFIXES[:2]:
            found[utterance.id] = ranked[0].document.path
    return found


def _preference(pair: Pair) -> tuple[bool, int, Path]:
    """An export of drafts holds all that its original held, and corrections besides."""
    document = pair.document
    return not document.drafts, SUFFIXES.index(document.path.suffix.lower()), document.path


def _check_names(origin: str, documents: Sequence[Document], tiers: Sequence[str]) -> None:
    for name in tiers:
        if not any(named_layers(document, name) for document in documents):
            example = next((each for each in documents if each.layers), None)
            remedy = "No ELAN file or TextGrid of phrases was found, so leave out --tier."
            if example:
                remedy = f"Give --tier one of those in {example.path}:\n{describe_layers(example)}"
            raise BeerlikeError(f"{origin}: no transcript has a tier '{name}'. {remedy}")


def _report_choice(
    documents: Sequence[Document], chosen: Mapping[Path, Sequence[Layer]], tiers: Sequence[str]
) -> None:
    filled = [each for each in documents if any(layer.segments for layer in each.layers)]
    if unread := [each for each in filled if not chosen[each.path]]:
        log.warning(
            "%d files have no tier that is read as a transcript, such as %s. --tier picks one:\n%s",
            *(len(unread), unread[0].path, describe_layers(unread[0])),
        )
    read = {layer.name: layer for each in filled for layer in chosen[each.path] if layer.segments}
    others = {
        layer.name for each in filled for layer in each.layers if layer.segments
    } - read.keys()
    if read and not tiers:
        samples = [f"'{name}' ({layer.segments[0].label:.40})" for name, layer in read.items()]
        aside = f", and not {', '.join(map(repr, sorted(others)[:8]))}" if others else ""
        log.info("reading the tiers %s%s; --tier picks others", ", ".join(samples[:8]), aside)


def _untimed(document: Document, utterances: Sequence[Utterance]) -> ById:
    whole, *others = utterances
    if others or whole.start:
        log.warning("%s: is not read, as it has no times and its recording is cut", document.path)
        return {}
    # A line from a Kaldi `text` may have kept its id. A word that names its own file has no digit.
    first, _, rest = document.text.partition(" ")
    has_id = rest and as_id(first) == whole.id and any(map(str.isdigit, first))
    text = rest if has_id else document.text
    return {whole.id: [Phrase(0.0, None, whole.speaker, text, document.path)]}


def _deal(
    document: Document,
    layers: Sequence[Layer],
    shift: float,
    utterances: Sequence[Utterance],
    found: ById,
    *,
    join: bool,
) -> None:
    """Give each phrase to the utterance that holds its middle, in that utterance's time."""
    for layer in layers:
        segments = list(_shifted(layer, shift))
        for start, end, text, _ in _joined(segments) if join else segments:
            middle = (start + end) / 2
            holders = (u for u in utterances if u.start <= middle < (u.end or float("inf")))
            if (holder := next(holders, None)) is None:
                continue
            start, end = max(start, holder.start), min(end, holder.end or end)
            times = round(start - holder.start, 6), round(end - holder.start, 6)
            speaker = _speaker(layer, len(layers) > 1 and join, holder, join)
            phrase = Phrase(*times, speaker, text, document.path, layer.name)
            found.setdefault(holder.id, []).append(phrase)


def _speaker(layer: Layer, has_company: bool, utterance: Utterance, is_given: bool) -> str:
    """The tier's participant; else its name, unless that says less than the input already does."""
    is_named = is_given and utterance.speaker == UNKNOWN_SPEAKER and may_name_a_speaker(layer)
    name = tier_speaker(layer) or (layer.name.strip() if has_company or is_named else "")
    return as_id(name) or utterance.speaker


def _shifted(layer: Layer, shift: float) -> Iterator[Segment]:
    return (Segment(row.start + shift, row.end + shift, row.label) for row in layer.segments)


def _joined(segments: list[Segment]) -> list[Segment]:
    is_fine = (
        len(segments) > 1
        and 10 * sum(" " in row.label for row in segments) <= len(segments)
        and statistics.median(row.end - row.start for row in segments) < _LONGEST_WORD_SECONDS
    )
    if not is_fine:
        return segments
    phrases = segments[:1]
    for row in segments[1:]:
        last = phrases[-1]
        if row.start - last.end < _PAUSE_SECONDS and row.end - last.start < _LONGEST_PHRASE_SECONDS:
            phrases[-1] = Segment(last.start, max(last.end, row.end), f"{last.label} {row.label}")
        else:
            phrases.append(row)
    return phrases
