"""From a few transcribed minutes to a draft of all the rest, in a project that keeps both."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from functools import partial
from os import PathLike
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from beerlike import config as requests
from beerlike.core import distributed
from beerlike.corpus.identity import PIPED, input_identity
from beerlike.corpus.load import CorpusSource, Reader
from beerlike.corpus.recordings_table import Row
from beerlike.corpus.records import UNKNOWN_SPEAKER, Corpus
from beerlike.corpus.signal import keeping_sound
from beerlike.corpus.spelling import Spelling
from beerlike.corpus.transcripts.records import Transcripts
from beerlike.encoders.finding import TODAY, EncoderSettings, encoder_identity
from beerlike.errors import BeerlikeError
from beerlike.formats.drafts import PHRASES
from beerlike.formats.letters import LetterTable, read_letters
from beerlike.formats.more_text import read_more_text
from beerlike.formats.segments import Alignment
from beerlike.progress import log
from beerlike.project import (
    CHECKED,
    STORE,
    Intake,
    Project,
    Stretches,
    keep_run,
    note_tables,
    other_tier,
    project_annotations,
    project_corpus,
    project_rows,
    spare_tables,
    speakers_at,
    stretches,
    take_in,
    write_tables,
)
from beerlike.recognisers.job import Job, start_job
from beerlike.recognisers.loading import load_model
from beerlike.recognisers.result import Result
from beerlike.results import files
from beerlike.results.annotations import Rows, speaker_turns
from beerlike.results.folder import ResultFolder
from beerlike.results.names import Names
from beerlike.results.phrases import TimedPhrase
from beerlike.results.records import MAIN, plain, recall
from beerlike.settings import Config, merged
from beerlike.storage.cache import digest
from beerlike.storage.checkpoints import NO_CHECKPOINTS
from beerlike.storage.lock import locked
from beerlike.transcription.input import heard_transcripts
from beerlike.transcription.learning import Drafted, Material, draft_with, learn_and_draft
from beerlike.transcription.quality import estimates
from beerlike.transcription.training import TranscribeSettings
from beerlike.transcription.transcriber import Transcriber, check_sound
from beerlike.voices import find_voices

JOB = "transcribe"

# A run that differs from the one in its folder in these alone brings that folder up to date.
_RENEWED = ("input", PIPED, "transcripts", "letters", "text")


def transcribe(
    source: CorpusSource,
    out: str | PathLike[str] | None = None,
    *,
    tiers: Sequence[str] = (),
    encoder: str | None = None,
    preset: str | None = None,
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

    out: the project's folder. `source` is added to what it holds, with all changes to its exported
    files, and it remembers the other arguments, which are the flags of `beerlike transcribe`. The
    result's `tables["phrases"]` has the text.
    """
    flags = requests.given({"seed": seed, "encoder": encoder and str(encoder), "preset": preset})
    with start_job(jobs, device, force) as job, _opened(out) as project, keeping_sound():
        asked, settings = _settings(project, config, flags, force)
        paths = {
            "letters": _remembered(project, "letters", letters),
            "text": _remembered(project, "text", text),
        }
        table, lines = _letters(paths["letters"]), _lines(paths["text"])
        intake = _take_in(project, source, Reader(channel, allow_commands, tiers), table, job)
        corpus = _at_hand(project, intake, allow_commands)
        with project.transaction():
            since, found = project.revision, stretches(project, corpus)
            edited = project.ask("SELECT max(id), time FROM steps WHERE by_person")
        spelling = _spelling(project, Transcripts(corpus, found.given), table, source)
        identity = {
            "job": JOB,
            **input_identity(corpus),
            "transcripts": digest(edited),
            "letters": digest(table),
            "text": digest(lines),
            "settings": settings,
            **encoder_identity(EncoderSettings(name=settings.encoder)),
        }
        output = None if out is None else job.claim(out, identity, renews=_RENEWED)
        relative = {key: project.relative(path) if path else "" for key, path in paths.items()}
        project.remember(is_own=True, asked=asked, **relative)
        if output and output.finished:
            log.info("%s already holds these drafts; add --force to make them again", out)
            write_tables(project)
            return _announced(Result.load(output.folder))

        checkpoints = output.begin() if output else NO_CHECKPOINTS
        earlier, names, turns = _earlier(project, settings)
        voices, corpus = find_voices(
            _with_company(corpus, found), settings.voices, earlier.voices if earlier else None
        )
        material = _material(project, corpus, found, spelling)._replace(
            more_text=(lines, paths["text"])
        )
        early = partial(_keep_early, project, corpus, since) if out else None
        drafted = learn_and_draft(
            material, settings, job.device, checkpoints, None if force else earlier, early
        )
        _keep(project, corpus, drafted, since, drafted.tables.get(files.QUALITY, ()))
        tables = {name: table for name, table in drafted.tables.items() if table}
        model = replace(drafted.model, voices=voices)
        result = Result(
            {}, model, settings.dump(), (), plain(identity), drafted.rounds, tables=tables
        )
        revision, turns = project.revision, turns | corpus.turns
        result = _with_phrases(project, result, drafted.rows, turns, drafted.other, names)
        if output and output.is_due:
            spare_tables(project)
            result.write(output)
            note_tables(project, revision)
            log.info("wrote %s; `beerlike export` makes files to correct the drafts in", out)
        return _announced(result)


def draft_more(folder: Path, source: CorpusSource, reader: Reader, job: Job) -> Result:
    """Take `source` into a project, and draft its new recordings with the model that is there."""
    stored, result = ResultFolder(folder, allow_commands=True), Result.load(folder)
    assert isinstance(result.model, Transcriber)
    with Project(folder) as project:
        table = _letters(_remembered(project, "letters", None))
        intake = _take_in(project, source, reader, table, job)
        stamps = {each.id: each.stamp for each in project.recordings()}
        rows = [
            row
            for row in stored.recordings()
            if row.kept and row.stamp in ("", stamps.get(row.utterance.recording.id))
        ]
        corpus, done = _at_hand(project, intake, reader.allow_commands), {row.id for row in rows}
        new = {
            e.recording.id for e in corpus.utterances if e.id not in done
        } & intake.sources.keys()
        new = {id for id in new if project.recording(id).duration}
        if not new:
            log.info("%s already has all of these recordings", folder)
            write_tables(project)
            return Result.load(folder)
        since, given = project.revision, Transcripts(corpus, stretches(project, corpus).given)
        corpus = corpus.subset(each.id for each in corpus.utterances if each.recording.id in new)
        found = stretches(project, corpus)
        model, corpus = result.model.to(job.device).meet(
            _with_company(corpus, found), {row.speaker for row in rows}
        )
        turns = stored.corpus(rows).turns
        material = _material(
            project,
            corpus,
            found,
            Spelling.of(given.texts(), table),
            replace(given.corpus, turns=turns | corpus.turns),
        )
        _keep(project, corpus, drafted := draft_with(model, material), since)
        revision, names = project.revision, stored.names() if stored.has(files.NAMES) else None
        rows = [*(row for row in rows if row.utterance.recording.id not in new), *drafted.rows]
        other = {
            id: own for id, own in result.tiers.get(files.OTHER.name, {}).items() if id in done
        }
        turns, other = turns | corpus.turns, other | drafted.other
        result = _with_phrases(project, replace(result, model=model), rows, turns, other, names)
        if files.ESTIMATES in result.tables:
            kept = [row for row in result.tables[files.ESTIMATES] if row["recording"] not in new]
            more = {files.ESTIMATES: [*kept, *estimates(drafted.drafts, drafted.rows)]}
            result = replace(result, tables={**result.tables, **more})
        spare_tables(project)
        with ResultFolder(folder).amending() as amended:
            result.write_files(amended.destination(), folder)
        note_tables(project, revision)
        log.info("added %.1f minutes to %s", sum(row.duration for row in drafted.rows) / 60, folder)
        return result


@contextmanager
def _opened(out: str | PathLike[str] | None) -> Iterator[Project]:
    """The project in `out`. A run that is refused leaves none where there was none."""
    if out is None or distributed.rank() > 0:
        with (
            TemporaryDirectory() as empty,
            Project(out or empty, create=True, in_memory=True) as project,
        ):
            yield project
        return
    folder = Path(out)
    if folder.is_file():
        raise BeerlikeError(f"{folder}: is a file. Give a folder for the output.")
    with locked(folder):
        is_new = not (folder / STORE).exists()
        with Project(folder, create=True) as project:
            try:
                yield project
            except BeerlikeError:
                if is_new and not project.setting("is_own"):
                    project.close()
                    (folder / STORE).unlink()
                raise


def _settings(
    project: Project, config: Config | None, flags: Mapping[str, Any], force: bool
) -> tuple[Mapping[str, Any], TranscribeSettings]:
    """What is asked, now or before, and the settings. A configuration replaces the earlier one."""
    before = project.setting("asked", {})
    if config is not None:
        before = {key: before[key] for key in ("seed", "encoder", "preset") if key in before}
    request = requests.read_request(config, flags)
    request = request._replace(values=merged(before, request.values))
    settings = TranscribeSettings.parse(*request)
    settings = settings.model_copy(
        update={"encoder": TODAY.get(settings.encoder, settings.encoder)}
    )
    stored = None if force else recall(project.folder, {"job": JOB}, request, settings)
    settings = stored or settings
    return {key: value for key, value in settings.dump().items() if key in request.values}, settings


def _remembered(project: Project, flag: str, given: str | PathLike[str] | None) -> Path | None:
    """The file of a flag, as it is given or as it was last. An empty name gives none."""
    if given is not None or not (known := project.setting(flag)):
        return Path(given) if given else None
    if not (path := project.absolute(known)).is_file():
        raise BeerlikeError(
            f"{path}: was given to --{flag}, and is gone. Give it again, or --{flag} '' for none."
        )
    return path


def _letters(path: Path | None) -> LetterTable | None:
    return read_letters(path) if path else None


def _lines(path: Path | None) -> list[str]:
    return [] if path is None else read_more_text(path)


def _take_in(
    project: Project, source: CorpusSource, reader: Reader, table: LetterTable | None, job: Job
) -> Intake:
    def read(source: CorpusSource, reader: Reader) -> Transcripts:
        transcripts = heard_transcripts(source, reader, listen=True, table=table, device=job.device)
        check_sound(transcripts.corpus)
        return transcripts

    intake = take_in(project, source, reader, read=read)
    log.info("took in %s", intake)
    if conflicts := len(project.conflicts()):
        log.warning(
            "%d phrases have texts from two people; `beerlike status` shows them", conflicts
        )
    return intake


def _at_hand(project: Project, intake: Intake, allow_commands: bool) -> Corpus:
    """The utterances that can be heard, and those of the input that should be."""
    corpus = project_corpus(
        project, project.recordings(), intake.sources, allow_commands=allow_commands
    )
    recordings = corpus.by_recording()
    lost = {e for e in recordings if (e.source is None or e.is_gone) and e.id not in intake.sources}
    if missed := [each.path or each.id for each in lost if project.phrases(each.id)]:
        log.warning(
            "%d recordings are out of reach, such as %s. Their phrases are kept, but not learnt.",
            *(len(missed), min(map(str, missed))),
        )
    return corpus.subset(each.id for each in corpus.utterances if each.recording not in lost)


def _spelling(
    project: Project, transcripts: Transcripts, table: LetterTable | None, source: CorpusSource
) -> Spelling:
    spelling = Spelling.of(transcripts.texts(), table)
    if all(word.is_noise for text in transcripts.texts() for word in spelling.words(text)):
        heard = {each.recording.id for each in transcripts.corpus.utterances}
        for recording in (each for each in project.recordings() if each.id not in heard):
            if any(each.state == CHECKED for each in project.phrases(recording.id)):
                raise BeerlikeError(
                    f"{project.absolute(recording.path or recording.id)}: is out of reach, as is "
                    "all checked speech. Put it back, or give its new folder as the input."
                )
        has_drafts = project.ask("SELECT 1 FROM versions WHERE export != '' LIMIT 1")
        raise BeerlikeError(
            f"{source if isinstance(source, str | PathLike) else 'the input'}: has no transcript "
            f"to learn from.{' Drafts count only once they are checked.' * bool(has_drafts)} "
            "Put an ELAN file, a TextGrid, a .lab or a .txt beside some recordings, or a Kaldi "
            "`text`. `beerlike discover` needs none."
        )
    return spelling


def _earlier(
    project: Project, settings: TranscribeSettings
) -> tuple[Transcriber | None, Names | None, Alignment]:
    """The model, the names and the turns of the project's last run, if it is still there."""
    record, result = MAIN.result(project.folder, force=True), ResultFolder(project.folder)
    if record and record.identity.get("job") == JOB:
        # A damaged result is simply made again.
        with suppress(BeerlikeError):
            model, names = (
                load_model(project.folder),
                result.names() if result.has(files.NAMES) else None,
            )
            assert isinstance(model, Transcriber)
            if names or record.identity["settings"].get("voices") == settings.voices.dump():
                return model, names, result.corpus(result.recordings()).turns
            return replace(model, voices=None), None, {}
    project.remember(names={})
    return None, None, {}


def _with_company(corpus: Corpus, found: Stretches) -> Corpus:
    """Where a transcript shows several speakers, the one that the input names says too little."""
    several = {name for name, own in found.given.items() if len({each.speaker for each in own}) > 1}
    utterances = (
        e._replace(speaker=UNKNOWN_SPEAKER) if e.id in several else e for e in corpus.utterances
    )
    return replace(corpus, utterances=tuple(utterances))


def _material(
    project: Project,
    corpus: Corpus,
    found: Stretches,
    spelling: Spelling,
    whole: Corpus | None = None,
) -> Material:
    """whole: all the speech that shows whose each voice is, if that is more than `corpus`."""
    turns = speakers_at(project, whole or corpus)
    # Features are cached by their corpus, and do not depend on its turns.
    transcripts = Transcripts(replace(corpus, turns={}), found.given)
    return Material(transcripts, spelling, turns, found.fixed, found.skipped)


def _keep(
    project: Project, corpus: Corpus, drafted: Drafted, since: int, quality: Rows | None = None
) -> None:
    """The phrases of an utterance that could not be read stay as they are."""
    heard = corpus.subset(row.id for row in drafted.rows if row.kept)
    heard = replace(heard, turns=speaker_turns(corpus.turns, drafted.rows))
    keep_run(project, heard, [*drafted.given, *drafted.drafts], since, quality)


def _keep_early(
    project: Project, corpus: Corpus, since: int, drafts: Sequence[TimedPhrase]
) -> None:
    """The first rough drafts, of whole recordings, to be corrected while the run goes on."""
    drafted = {each.id for each in drafts}
    heard = (own for own in corpus.by_recording().values() if any(e.id in drafted for e in own))
    keep_run(project, corpus.subset(each.id for own in heard for each in own), drafts, since)


def _with_phrases(
    project: Project,
    result: Result,
    rows: Sequence[Row],
    turns: Alignment,
    other: Alignment,
    names: Names | None,
) -> Result:
    """With the store's phrases. rows: of the utterances that were heard; the others are added."""
    heard = {row.id for row in rows}
    rows = [*rows, *(row for row in project_rows(project) if row.id not in heard)]
    found = project_annotations(project, rows)
    tiers = {**found.tiers, **({files.SPEAKERS.name: speaker_turns(turns, rows)} if turns else {})}
    if result.model.annotators:
        tiers[files.OTHER.name] = other_tier(project, other, rows)
    tables = {**result.tables, **found.tables}
    drafts = {(row["id"], row["start"]): row for row in found.tables[PHRASES]}
    if files.NEXT in tables:
        listed = (drafts.get((row["id"], row["start"])) for row in tables[files.NEXT])
        tables[files.NEXT] = [
            {key: row[key] for key in files.COLUMNS[files.NEXT]} for row in listed if row
        ]
    result = replace(result, recordings=rows, tiers=tiers, tables=tables)
    return result.named(names) if names else result


def _announced(result: Result) -> Result:
    if not (stated := result.tables.get(files.QUALITY)):
        log.warning("there are too few phrases to hold any out, so the errors are not known")
        return result
    log.info(
        "on %(phrases)s held-out phrases, %(cer)s%% of the characters were wrong "
        "(± %(cer_margin)s) and %(wer)s%% of the words (± %(wer_margin)s)",
        stated[0],
    )
    if stated[0].get("draft_cer"):
        log.info(
            "about %(draft_cer)s%% of the drafts' characters are likely to be wrong", stated[0]
        )
    log.info("%s.tsv lists the phrases most worth transcribing next", files.NEXT)
    log.info("%s.tsv lists the given ones that fit their sound worst", files.MISFITS)
    return result
