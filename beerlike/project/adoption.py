"""Giving a store to a result that has only its table of phrases: a decoded one, or an old one."""

import os
from pathlib import Path

from beerlike.corpus.transcripts.documents import read_document
from beerlike.errors import BeerlikeError
from beerlike.formats.drafts import PHRASES
from beerlike.progress import log
from beerlike.project.intake import take_document
from beerlike.project.marks import Mark, Version
from beerlike.project.recordings import check_sounds, described
from beerlike.project.records import CHECKED, DRAFT, ProjectPhrase, Timeline
from beerlike.project.runs import keep_run, name_voices
from beerlike.project.store import STORE, PhraseStore
from beerlike.results import files
from beerlike.results.folder import ResultFolder
from beerlike.results.phrases import GIVEN, read_phrase_table
from beerlike.results.records import MAIN
from beerlike.storage.cache import digest

TABLE = f"{PHRASES}.tsv"


def has_phrases(folder: Path) -> bool:
    """Whether the folder opens as a project."""
    return (folder / STORE).is_file() or _table_run(folder) is not None


def is_project(folder: Path) -> bool:
    """Whether it has phrases, and no other job has since made it a result of another kind."""
    is_other = MAIN.result(folder, force=True) and _table_run(folder) is None
    return has_phrases(folder) and not is_other


def adopt(project: PhraseStore) -> None:
    """Take in the folder's table of phrases, unless it was written from the store."""
    run, result = _table_run(project.folder), ResultFolder(project.folder, allow_commands=True)
    if run is None or run == project.setting("adopted"):
        return
    identity = result.record().identity
    has_learnt = identity.get("job") == "transcribe"
    if has_learnt and project.setting("is_own"):
        return
    rows, table = result.recordings(), result.file(TABLE)
    phrases, corpus = read_phrase_table(result), result.corpus(rows)
    documents = {
        row["id"]: row for row in result.table("documents.tsv", "id", "path", "from_sound")
    }
    sources, durations = {}, {row.utterance.recording: row.recording_duration for row in rows}
    with project.transaction():
        known = {each.id for each in project.recordings()}
        for key, utterances in corpus.by_recording().items():
            if key.id not in known:
                recording = described(project, key, utterances)
                project.keep_recording(recording._replace(stamp="", duration=durations[key]))
                project.remember(channel=key.channel)
            if (row := documents.get(utterances[0].id)) and key.path:
                places = (
                    Path(os.path.normpath(key.path.parent / row["from_sound"])),
                    Path(row["path"]),
                )
                sources[key.id] = next(filter(os.path.isfile, places), None)
        by_id = {each.id: each for each in corpus.utterances}
        marks: dict[str, list[Mark]] = {}
        # A decode knows nothing of what people have made, and drafts that speech too.
        made = {id: Timeline(e for e in project.phrases(id) if not e.is_free) for id in known}
        wanted = []
        with project.step(TABLE) as step:
            for each in (each for each in phrases if each.id in by_id):
                own, kind = by_id[each.id], CHECKED if each.origin == GIVEN else DRAFT
                edges = round(own.start + each.start, 6), round(own.start + each.end, 6)
                marks.setdefault(own.recording.id, []).append(
                    Mark(*edges, each.text, kind, each.speaker)
                )
                phrase = ProjectPhrase(0, own.recording.id, *edges, each.speaker, each.text)
                if kind == CHECKED and phrase.recording not in known:
                    step.put(phrase, state=CHECKED, fixed=True, typed=True)
                if not (phrase.recording in known and made[phrase.recording].over(phrase, 0.1)):
                    wanted.append(each)
        quality = result.table(f"{files.QUALITY}.tsv") if has_learnt else None
        keep_run(project, corpus, wanted, project.revision, quality)
        name_voices(project, result.names().voices)
        for id, own_marks in marks.items():
            # The table is what was read of the person's file, unless that was an export.
            source = sources.get(id)
            path = project.relative(source) if source else TABLE
            given = [mark for mark in own_marks if mark.kind == CHECKED]
            Version("", path, "", table.stat().st_mtime, given).keep(project, id)
            drafts = [mark for mark in own_marks if mark.kind == DRAFT]
            Version(run, "", "", 0.0, drafts).keep(project, id)
        project.remember(adopted=run, tabled=None, tables={})
        check_sounds(project)
        for id, source in sources.items():
            _take_source(project, id, source)


def _take_source(project: PhraseStore, id: str, source: Path | None) -> None:
    """The tiers that were read are those that have the texts that were given."""
    texts = {phrase.text for phrase in project.phrases(id) if phrase.state == CHECKED}
    try:
        if source is None:
            raise BeerlikeError(f"{id}: its ELAN file or TextGrid is gone, and its other tiers too")
        layers = read_document(source).layers
        said = [
            e.name
            for e in layers
            if 2 * sum(r.label in texts for r in e.segments) > len(e.segments)
        ]
        take_document(project, source, id, said)
    except BeerlikeError as error:
        log.warning("%s", error)


def _table_run(folder: Path) -> str | None:
    """What tells the run that wrote the folder's table of phrases, if one did."""
    record = MAIN.result(folder, force=True)
    is_there = record and TABLE in MAIN.files_of(record) and (folder / TABLE).is_file()
    return digest(record.identity) if record and is_there else None
