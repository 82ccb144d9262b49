"""One way in for speech with its transcripts."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path

from beerlike.corpus.folder import folder_utterances
from beerlike.corpus.lhotse import MANIFEST_NAME, read_supervised_text
from beerlike.corpus.load import CorpusSource, Reader, existing_path, find_listing
from beerlike.corpus.records import Corpus, Utterance
from beerlike.corpus.survey import survey_folder
from beerlike.corpus.transcripts.documents import SUFFIXES
from beerlike.corpus.transcripts.pairing import Pair, pair_documents
from beerlike.corpus.transcripts.phrases import read_phrases, tiered_documents
from beerlike.corpus.transcripts.records import Phrase, Transcripts
from beerlike.errors import BeerlikeError
from beerlike.formats.ids import as_id
from beerlike.formats.kaldi import read_transcripts
from beerlike.formats.typed import visible
from beerlike.progress import log

TEXT = "text"


def load_transcripts(source: CorpusSource, reader: Reader) -> Transcripts:
    """The utterances of `source`, as `load_corpus` lists them, with the transcripts of any.

    source: may also be an ELAN file, or a folder of them, whose recordings lie elsewhere.
    """
    if not isinstance(source, str | os.PathLike):
        return Transcripts(reader.corpus(source), {})
    origin = os.fspath(source)
    path = existing_path(origin)
    listing = find_listing(path)
    folder = path if path.is_dir() else path.parent
    pairs: Mapping[Path, Sequence[Pair]] | None = None
    corpus = None
    if listing is None and (path.is_dir() or path.suffix.lower() in SUFFIXES):
        corpus, pairs = _with_linked_sound(path, origin, reader.channel)
    corpus = corpus or reader.corpus(source)

    listed: dict[str, list[Phrase]] = {}
    if (listing or path.is_dir()) and (folder / TEXT).is_file():
        listed = _read_text(folder / TEXT, corpus)
    elif listing and MANIFEST_NAME.fullmatch(listing.name):
        listed = _read_supervisions(listing, corpus)
    if pairs is None:
        # A listing that has its own transcripts says all that is to be known.
        is_complete = listed or (listing and (folder / TEXT).is_file())
        sounds = {each.recording.source for each in corpus.utterances if not is_complete}
        pairs = pair_documents(sorted(each for each in sounds if isinstance(each, Path))).pairs
    tiers = [reader.tiers] if isinstance(reader.tiers, str) else reader.tiers
    phrases, drafts = read_phrases(corpus, pairs, tiers)
    return Transcripts(corpus, phrases | listed, drafts, tiered_documents(corpus, pairs))


def _with_linked_sound(
    path: Path, origin: str, channel: int | None
) -> tuple[Corpus | None, dict[Path, list[Pair]]]:
    """The sound of a folder or of one document, with any that only an ELAN file's link names."""
    folder = path if path.is_dir() else path.parent
    survey = survey_folder(folder, whole=path.is_dir())
    pairs, twins = pair_documents(survey.sounds, survey.others if path.is_dir() else [path])
    if path.is_dir():
        survey.warn()
        sounds = [each for each in dict.fromkeys([*survey.sounds, *pairs]) if each not in twins]
    else:
        pairs = {
            sound: [p for p in each if p.document.path == path] for sound, each in pairs.items()
        }
        sounds = [sound for sound in pairs if pairs[sound]]
        if not sounds:
            raise BeerlikeError(
                f"{origin}: its recording was not found. Put it beside this file, under the same "
                "name."
            )
    if left := sorted(twins.intersection(survey.sounds)):
        log.info("%s: is left out, as its ELAN file also links to its sound", left[0])
    utterances = sorted(folder_utterances(folder, sounds, channel), key=lambda each: each.id)
    return (Corpus(tuple(utterances), origin) if utterances else None), pairs


def _read_text(path: Path, corpus: Corpus) -> dict[str, list[Phrase]]:
    """A Kaldi `text`. People also write a file's name for its id."""
    utterances: dict[str, Utterance] = {}
    for each in corpus.utterances:
        if each.recording.path and each.id == each.recording.id:
            utterances[as_id(each.recording.path.name)] = each
    utterances |= {visible(each.id): each for each in corpus.utterances}
    utterances |= {each.id: each for each in corpus.utterances}
    phrases, unknown = {}, []
    for name, tokens in read_transcripts(path).items():
        text = " ".join(tokens)
        utterance = utterances.get(name) or utterances.get(visible(name))
        if utterance is None:
            unknown.append(name)
        elif visible(text).strip():
            phrases[utterance.id] = [Phrase(0.0, None, utterance.speaker, text, path)]
    if unknown:
        log.warning(
            "%s: %d of its ids name no utterance, such as '%s'. The input's ids are like '%s'.",
            *(path, len(unknown), unknown[0], corpus.utterances[0].id),
        )
    return phrases


def _read_supervisions(manifest: Path, corpus: Corpus) -> dict[str, list[Phrase]]:
    texts = read_supervised_text(manifest)
    return {
        each.id: [Phrase(0.0, None, each.speaker, texts[each.id], manifest)]
        for each in corpus.utterances
        if texts.get(each.id)
    }
