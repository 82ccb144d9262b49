"""From a few transcribed minutes to a draft of all the rest."""

from collections.abc import Sequence
from dataclasses import replace
from os import PathLike
from pathlib import Path

from beerlike import config as requests
from beerlike.corpus.alphabet import Alphabet
from beerlike.corpus.identity import PIPED, input_identity
from beerlike.corpus.load import CorpusSource, Reader
from beerlike.corpus.records import UNKNOWN_SPEAKER, Corpus
from beerlike.corpus.spelling import Spelling
from beerlike.corpus.transcripts.load import load_transcripts
from beerlike.corpus.transcripts.records import Transcripts
from beerlike.encoders.encoder import Encoder
from beerlike.encoders.finding import TODAY, EncoderSettings, encoder_identity, ready_encoder
from beerlike.errors import BeerlikeError
from beerlike.formats.letters import read_letters
from beerlike.progress import log, track
from beerlike.recognisers.job import Job, start_job
from beerlike.recognisers.loading import load_model
from beerlike.recognisers.result import Result
from beerlike.results import files
from beerlike.results.annotations import Annotations, Rows, voices_tier
from beerlike.results.documents import document_rows
from beerlike.results.folder import ResultFolder
from beerlike.results.phrases import are_edited
from beerlike.results.records import MAIN, Identity
from beerlike.settings import Config
from beerlike.storage.cache import digest
from beerlike.storage.checkpoints import NO_CHECKPOINTS, Checkpoints
from beerlike.transcription.clips import Clip, Clips
from beerlike.transcription.given import (
    Given,
    given_phrases,
    read_more_text,
    spelt_text,
    split_phrases,
)
from beerlike.transcription.long_phrases import cut_by_sound, find_long_phrases
from beerlike.transcription.quality import most_worthwhile, quality, worst_fitting
from beerlike.transcription.readings import TimedPhrase, annotations, draft_entry, timed
from beerlike.transcription.training import Lesson, TranscribeSettings, train_transcriber
from beerlike.transcription.transcriber import (
    Transcriber,
    check_sound,
    encoded_features,
    letter_features,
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
        more = lines, text
        result = _result(transcripts, spelling, more, settings, identity, job, checkpoints)
        result = _with_voices(result, *find_voices(corpus, settings.voices, known))
        result = result.named(names) if names else result
        if output and output.is_due:
            result.write(output)
            log.info("wrote %s; `beerlike export` makes files to correct the drafts in", out)
        return _announced(result)


def _result(
    transcripts: Transcripts,
    spelling: Spelling,
    more_text: tuple[Sequence[str], object],
    settings: TranscribeSettings,
    identity: Identity,
    job: Job,
    checkpoints: Checkpoints,
) -> Result:
    corpus, alphabet = transcripts.corpus, Alphabet.of(spelling, transcripts.texts())
    text = spelt_text(more_text[0], spelling, alphabet, more_text[1])
    named = EncoderSettings(name=settings.encoder)
    encoder = ready_encoder(named, [corpus], job.device, checkpoints).with_top()
    clips = Clips(letter_features(encoder, corpus))
    rows, guide = clips.features.recordings, _guide(encoder, clips, transcripts)
    if long := find_long_phrases(transcripts, rows, spelling.words):
        transcripts = cut_by_sound(transcripts, long, *guide)
    given = given_phrases(transcripts, rows, spelling, alphabet, clips)
    usable, untranscribed = _usable(given, corpus), _untranscribed(given, clips)
    speakers = _draft_speakers(transcripts)
    split = split_phrases(
        usable, [speakers[clip.utterance] for clip in untranscribed], settings.seed
    )
    learnt, held_out, withheld = ([each.example for each in part] for part in split)
    lesson = Lesson(alphabet, clips, learnt, held_out, withheld, untranscribed, text)
    progress = train_transcriber(lesson, encoder, guide, settings, job.device, checkpoints)

    model, by_id = progress.model, {row.id: row for row in rows}
    drafts = [
        entry._replace(speaker=speakers[entry.id])
        for reading in model.drafts(clips, untranscribed)
        if (entry := draft_entry(alphabet, reading, by_id[reading.clip.utterance]))
    ]
    aligned, heard = _aligned(model, clips, given)
    pairs = list(zip((each.entry for each in split.held_out), progress.held_out, strict=True))
    tables: dict[str, Rows] = {
        files.QUALITY: [quality([(entry.text, draft) for entry, draft in pairs])] if pairs else [],
        files.HELD_OUT: [entry.row() | {"draft": draft} for entry, draft in pairs],
        files.NEXT: [entry.row("confidence") for entry in most_worthwhile(drafts)],
        files.MISFITS: [
            aligned[at].row("confidence") | {"draft": heard[at]} for at in worst_fitting(aligned)
        ],
        files.DOCUMENTS: document_rows(transcripts.documents, rows),
    }
    found = annotations([*aligned, *drafts], rows)
    found |= Annotations(tables={name: table for name, table in tables.items() if table})
    fields = {"config": settings.dump(), "recordings": rows, "epochs": progress.rounds}
    return Result.of(found, model, identity, **fields)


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


def _guide(encoder: Encoder, clips: Clips, transcripts: Transcripts) -> tuple[Encoder, Clips]:
    """What first aligns the transcripts. Somebody else's encoder knows no phones, so ours does."""
    if encoder.network:
        return encoder, clips
    corpus = transcripts.corpus.subset(name for name in transcripts.phrases if name in clips)
    shipped = ready_encoder(EncoderSettings())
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


def _untranscribed(given: Sequence[Given], clips: Clips) -> list[Clip]:
    taken: dict[str, list[Clip]] = {row.id: [] for row in clips.features.recordings}
    for each in given:
        taken[each.entry.id].append(each.example.clip)
    return [clip for name in taken if name in clips for clip in clips.phrases(name, taken[name])]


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


def _aligned(
    model: Transcriber, clips: Clips, given: Sequence[Given]
) -> tuple[list[TimedPhrase], list[str]]:
    """Each given phrase with its times and its confidence, and what the model hears in it."""
    entries, heard = [each.entry for each in given], [""] * len(given)
    places = [at for at, each in enumerate(given) if each.fits]
    hearings = model.hear(clips, [given[at].example.clip for at in places])
    for hearing, at in zip(track(hearings, "aligning", len(places)), places, strict=True):
        reading = model.align(hearing, given[at].example.letters)
        words, sounds = timed(model.alphabet, reading, given[at].words)
        entries[at] = entries[at]._replace(
            confidence=reading.confidence, words=words, sounds=sounds
        )
        heard[at] = model.alphabet.text(model.draft(hearing).letters)
    return entries, heard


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
