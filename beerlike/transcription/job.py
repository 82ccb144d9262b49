"""From a few transcribed minutes to a draft of all the rest."""

from collections.abc import Sequence
from dataclasses import replace
from os import PathLike
from pathlib import Path

from beerlike import config as requests
from beerlike.corpus.identity import PIPED, input_identity
from beerlike.corpus.load import CorpusSource, Reader
from beerlike.corpus.records import UNKNOWN_SPEAKER, Corpus
from beerlike.corpus.spelling import Spelling
from beerlike.corpus.transcripts.load import load_transcripts
from beerlike.corpus.transcripts.records import Transcripts
from beerlike.encoders.finding import TODAY, EncoderSettings, encoder_identity
from beerlike.errors import BeerlikeError
from beerlike.formats.letters import read_letters
from beerlike.formats.segments import Segment
from beerlike.progress import log
from beerlike.recognisers.job import start_job
from beerlike.recognisers.loading import load_model
from beerlike.recognisers.result import Result
from beerlike.results import files
from beerlike.results.annotations import Annotations, voices_tier
from beerlike.results.documents import document_rows
from beerlike.results.folder import ResultFolder
from beerlike.results.phrases import are_edited
from beerlike.results.records import MAIN
from beerlike.settings import Config
from beerlike.storage.cache import digest
from beerlike.storage.checkpoints import NO_CHECKPOINTS
from beerlike.transcription.given import (
    read_more_text,
)
from beerlike.transcription.learning import Material, learn_and_draft
from beerlike.transcription.readings import annotations
from beerlike.transcription.training import TranscribeSettings
from beerlike.transcription.transcriber import (
    check_sound,
)
from beerlike.voices import Voices, find_voices

JOB = "transcribe"

# A run that differs from the one in its folder in these alone brings that folder up to date.
_RENEWED = ("input", PIPED, "transcripts", "letters", "text")


def transcribe(
    source: CorpusSource,
    out: str | PathLike[str] | None = None,
    *,
    tiers: Sequence[str] = (),
    encoder: str | None = None,
    letters: str | PathLike[str] | None = None,
    text: str | PathLike[str] | None = None,
    config: Config | None = None,
    seed: int | None = None,
    jobs: int | None = None,
    device: str = "cpu",
    channel: int | None = None,
    allow_commands: bool = False,
    force: bool = False,
) -> Result:
    """Learn from the transcribed part of `source`, and draft the rest in the same spelling.

    out: the result folder; with one, a run that stops goes on from its last round. The other
    arguments are the flags of `beerlike transcribe`. The result's `tables["phrases"]` has the text.
    """
    asked = requests.given({"seed": seed, "encoder": encoder and str(encoder)})
    settings = TranscribeSettings.parse(*requests.read_request(config, asked))
    settings = settings.model_copy(
        update={"encoder": TODAY.get(settings.encoder, settings.encoder)}
    )
    table = read_letters(Path(letters)) if letters is not None else None
    lines = read_more_text(Path(text)) if text is not None else []
    with start_job(jobs, device, force) as job:
        transcripts = load_transcripts(source, Reader(channel, allow_commands, tiers))
        corpus, spelling = transcripts.corpus, Spelling.of(transcripts.texts(), table)
        _check(transcripts, spelling)
        identity = {
            "job": JOB,
            **input_identity(corpus),
            "transcripts": _fingerprint(transcripts),
            "letters": digest(table),
            "text": digest(lines),
            "settings": settings,
            **encoder_identity(EncoderSettings(name=settings.encoder)),
        }
        output = names = known = None
        if out is not None:
            renews = _RENEWED if _is_same_project(Path(out), corpus) else ()
            output = job.claim(out, identity, renews=renews)
            if output.finished:
                log.info("%s already holds these drafts; add --force to make them again", out)
                return _announced(Result.load(output.folder))
            if renews and not force and (earlier := ResultFolder(output.folder)).has(files.NAMES):
                names, known = earlier.names(), load_model(output.folder).voices
        checkpoints = output.begin() if output else NO_CHECKPOINTS
        turns = {name: [Segment(0, 0, who)] for name, who in _draft_speakers(transcripts).items()}
        material = Material(transcripts, spelling, turns, {}, {}, (lines, text))
        model, rows, given, drafts, tables, rounds = learn_and_draft(
            material, settings, job.device, checkpoints
        )
        tables = {**tables, files.DOCUMENTS: document_rows(transcripts.documents, rows)}
        found = annotations([*given, *drafts], rows)
        found |= Annotations(tables={name: table for name, table in tables.items() if table})
        result = Result.of(
            found, model, identity, config=settings.dump(), recordings=rows, epochs=rounds
        )
        result = _with_voices(result, *find_voices(corpus, settings.voices, known))
        result = result.named(names) if names else result
        if output and output.is_due:
            result.write(output)
            log.info("wrote %s; `beerlike export` makes files to correct the drafts in", out)
        return _announced(result)


def _with_voices(result: Result, voices: Voices | None, corpus: Corpus) -> Result:
    tiers = {**result.tiers, **voices_tier(corpus, result.recordings).tiers}
    return replace(result, model=replace(result.model, voices=voices), tiers=tiers)


def _check(transcripts: Transcripts, spelling: Spelling) -> None:
    check_sound(transcripts.corpus)
    if not any(not word.is_noise for text in transcripts.texts() for word in spelling.words(text)):
        untouched = " Drafts count only once someone has changed them." * bool(transcripts.drafts)
        raise BeerlikeError(
            f"{transcripts.corpus.origin}: has no transcript to learn from.{untouched} Put an ELAN "
            "file, a TextGrid, a .lab or a .txt beside some recordings, or give a Kaldi `text`. "
            "`beerlike discover` needs none."
        )


def _fingerprint(transcripts: Transcripts) -> str:
    phrases = {name: [each[:4] for each in own] for name, own in transcripts.phrases.items()}
    return digest(phrases, {name: path.name for name, path in transcripts.documents.items()})


def _is_same_project(folder: Path, corpus: Corpus) -> bool:
    """Whether `folder` holds drafts of some of these recordings, whose text nobody has edited."""
    record = MAIN.result(folder, force=True)
    if record is None or record.identity.get("job") != JOB:
        return False
    if are_edited(folder):
        log.warning("%s: its drafts were edited. Corrections count only in exported files.", folder)
        return False
    recordings = {row.utterance.recording for row in ResultFolder(folder).recordings()}
    earlier, present = (
        {each.path.name if each.path else each.id for each in side}
        for side in (recordings, corpus.by_recording())
    )
    if earlier & present and (gone := earlier - present):
        log.warning(
            "%s: %d of its recordings, such as %s, are not in this input and will lose their "
            "drafts. `beerlike add` drafts them again.",
            *(folder, len(gone), min(gone)),
        )
    return bool(earlier & present)


def _draft_speakers(transcripts: Transcripts) -> dict[str, str]:
    """An utterance is taken for that of the only one who speaks in it, or of its earlier drafts."""
    speakers = {}
    for name, speaker, *_ in transcripts.corpus.utterances:
        given, drafted = (
            {phrase.speaker for phrase in each.get(name, ())}
            for each in (transcripts.phrases, transcripts.drafts)
        )
        if len(given) == 1:
            speaker = given.pop()
        elif speaker == UNKNOWN_SPEAKER and len(drafted) == 1:
            speaker = drafted.pop()
        speakers[name] = speaker
    return speakers


def _announced(result: Result) -> Result:
    if not (stated := result.tables.get(files.QUALITY)):
        log.warning("there are too few phrases to hold any out, so the errors are not known")
        return result
    log.info(
        "on %(phrases)s held-out phrases, %(cer)s%% of the characters were wrong "
        "(± %(cer_margin)s) and %(wer)s%% of the words (± %(wer_margin)s)",
        stated[0],
    )
    log.info("%s.tsv lists the phrases most worth transcribing next", files.NEXT)
    log.info("%s.tsv lists the given ones that fit their sound worst", files.MISFITS)
    return result
