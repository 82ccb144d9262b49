"""One way in for speech with its transcripts."""

import json
import os
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace
from itertools import islice
from pathlib import Path

from beerlike.corpus.folder import folder_utterances
from beerlike.corpus.lhotse import MANIFEST_NAME, read_supervised_text
from beerlike.corpus.load import CorpusSource, Reader, existing_path, find_listing
from beerlike.corpus.records import Corpus, Utterance
from beerlike.corpus.survey import survey_folder
from beerlike.corpus.transcripts.documents import SUFFIXES
from beerlike.corpus.transcripts.pairing import Pairing, pair_documents
from beerlike.corpus.transcripts.phrases import read_phrases
from beerlike.corpus.transcripts.records import Judge, Notice, Phrase, Transcripts
from beerlike.errors import BeerlikeError
from beerlike.formats.drafts import PHRASES
from beerlike.formats.ids import as_id
from beerlike.formats.kaldi import read_transcripts
from beerlike.formats.typed import visible
from beerlike.progress import log

TEXT = "text"

_MOST_WARNINGS, _SHOWN = 20, 5
_NO_RECORDING = "its recording was not found. Put it beside this file, under the same name."


def load_transcripts(
    source: CorpusSource, reader: Reader, judge: Judge | None = None
) -> Transcripts:
    """The utterances of `source`, as `load_corpus` lists them, with the transcripts of any.

    source: may also be an ELAN file, or a folder of them, whose recordings lie elsewhere.
    judge: settles by the sound which tiers hold what is said, where their names do not.
    """
    return announced(find_transcripts(source, reader, judge))


def announced(transcripts: Transcripts) -> Transcripts:
    """The same, once its notices are logged. One that stops a command is raised."""
    warn_of(notice for notice in transcripts.notices if not notice.stops)
    for notice in transcripts.notices:
        if notice.stops:
            raise BeerlikeError(notice.text)
    return transcripts


def warn_of(notices: Iterable[Notice], most: int | None = _MOST_WARNINGS) -> None:
    """Log them, with one warning for all the files that have one cause."""
    causes: dict[str, list[Path]] = {}
    for path, text, _ in notices:
        causes.setdefault(text.removeprefix(str(path)), []).append(path)
    for cause, paths in islice(causes.items(), most):
        more = f" and {len(paths) - _SHOWN} more" if most and paths[_SHOWN:] else ""
        log.warning("%s%s%s", ", ".join(map(str, paths[: most and _SHOWN])), more, cause)
    if most and len(causes) > most:
        log.warning("and %d more; `beerlike check` lists them all", len(causes) - most)


def find_transcripts(source: CorpusSource, reader: Reader, judge: Judge | None) -> Transcripts:
    """As `load_transcripts`, but a file that cannot be read only leaves a notice."""
    if not isinstance(source, str | os.PathLike):
        return Transcripts(reader.corpus(source), {})
    origin = os.fspath(source)
    path = existing_path(origin)
    listing = find_listing(path)
    folder = path if path.is_dir() else path.parent
    corpus = pairing = None
    if listing is None and (path.is_dir() or path.suffix.lower() in SUFFIXES):
        corpus, pairing = _with_linked_sound(path, origin, reader.channel)
    try:
        corpus = corpus or reader.corpus(source)
    except BeerlikeError as error:
        notices = [*(pairing.notices if pairing else ()), Notice(path, str(error), stops=True)]
        return Transcripts(Corpus((), origin), {}, notices=notices)

    listed: dict[str, list[Phrase]] = {}
    has_text = (folder / TEXT).is_file() and not _is_drafted(folder)
    if (listing or path.is_dir()) and has_text:
        listed = _read_text(folder / TEXT, corpus)
    elif listing and MANIFEST_NAME.fullmatch(listing.name):
        listed = _read_supervisions(listing, corpus)
    if pairing is None:
        # A listing that has its own transcripts says all that is to be known.
        is_complete = listed or (listing and has_text)
        sounds = {each.recording.source for each in corpus.utterances if not is_complete}
        pairing = pair_documents(sorted(each for each in sounds if isinstance(each, Path)))
    tiers = [reader.tiers] if isinstance(reader.tiers, str) else reader.tiers
    found = read_phrases(corpus, pairing.pairs, tiers, judge, reader.sift)
    notices = [*pairing.notices, *found.notices]
    return replace(found, phrases={**found.phrases, **listed}, notices=notices)


def _is_drafted(folder: Path) -> bool:
    """Whether the folder is a result too, whose `text` is the model's own."""
    with suppress(OSError, ValueError, LookupError, TypeError):
        return {TEXT, f"{PHRASES}.tsv"} <= set(
            json.loads((folder / "run.json").read_bytes())["files"]
        )
    return False


def _with_linked_sound(
    path: Path, origin: str, channel: int | None
) -> tuple[Corpus | None, Pairing]:
    """The sound of a folder or of one document, with any that only an ELAN file's link names."""
    folder = path if path.is_dir() else path.parent
    survey = survey_folder(folder, whole=path.is_dir())
    pairs, twins, notices = pair_documents(
        survey.sounds, survey.others if path.is_dir() else [path]
    )
    if path.is_dir():
        sounds = [each for each in dict.fromkeys([*survey.sounds, *pairs]) if each not in twins]
        survey._replace(sounds=sounds, aside={}).warn()
        for cause, paths in survey.aside.items():
            notices += [Notice(each, f"{each}: not read: {cause}") for each in paths]
        cause = "is left out, as another file of the same take is transcribed"
        notices += [Notice(each, f"{each}: {cause}") for each in survey.sounds if each in twins]
    else:
        pairs = {
            sound: [p for p in each if p.document.path == path] for sound, each in pairs.items()
        }
        sounds = [sound for sound in pairs if pairs[sound]]
        notices = [notice for notice in notices if notice.path == path]
        if not sounds:
            raise BeerlikeError(notices[0].text if notices else f"{origin}: {_NO_RECORDING}")
    utterances = sorted(folder_utterances(folder, sounds, channel), key=lambda each: each.id)
    corpus = Corpus(tuple(utterances), origin) if utterances else None
    return corpus, Pairing(pairs, twins, notices)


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
