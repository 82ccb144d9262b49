"""The files of a result that follow from its project's phrases."""

import json
from collections import Counter
from collections.abc import Sequence
from contextlib import ExitStack
from pathlib import Path

from beerlike.corpus.recordings_table import Row, corpus_of
from beerlike.corpus.records import Utterance
from beerlike.corpus.spelling import Spelling
from beerlike.errors import BeerlikeError
from beerlike.formats.drafts import PHRASES
from beerlike.formats.letters import read_letters
from beerlike.formats.segments import Alignment, Segment, outside
from beerlike.progress import log
from beerlike.project.adoption import is_project
from beerlike.project.records import ASIDE, CHECKED, DRAFT, ProjectPhrase
from beerlike.project.runs import holder
from beerlike.project.store import PhraseStore, content_digest
from beerlike.results import files
from beerlike.results.annotations import Annotations, Rows
from beerlike.results.folder import ResultFolder
from beerlike.results.output import keep_copy
from beerlike.results.phrases import GIVEN, TimedPhrase, annotations, write_phrases
from beerlike.results.records import MAIN
from beerlike.storage.lock import locked

_TYPED_INTO = f"{PHRASES}.tsv", files.TEXT, files.WORDS.file, files.PHONES.file


def timed_phrases(project: PhraseStore, utterances: Sequence[Utterance]) -> list[TimedPhrase]:
    """The phrases of one recording's utterances that have text and are not set aside."""
    id = utterances[0].recording.id
    rows = project.ask(
        "SELECT id, segments FROM phrases JOIN timings USING (id, text) WHERE recording = ?", id
    )
    timings, found = dict(rows), []
    for each in project.phrases(id):
        if each.text and each.state != ASIDE and (own := holder(utterances, each)):
            words, sounds = (
                [
                    Segment(*row).later(-own.start)
                    for row in rows
                    if each.start < row[1] and row[0] < each.end
                ]
                for rows in json.loads(timings.get(each.id, "[[], []]"))
            )
            start, end, *_ = each.segment.later(-own.start)
            origin = GIVEN if each.state == CHECKED else DRAFT
            cells = own.id, max(0.0, start), end, each.speaker, each.text, each.confidence or 0.0
            found.append(TimedPhrase(*cells, origin, words, sounds))
    return found


def project_annotations(project: PhraseStore, rows: Sequence[Row]) -> Annotations:
    """The tables of phrases and of words, and the tiers of words and phones, for these rows."""
    groups = corpus_of(rows, "").by_recording().values()
    found = annotations((each for own in groups for each in timed_phrases(project, own)), rows)
    return found | Annotations(tables={files.VOCABULARY: _vocabulary(project)})


def other_tier(project: PhraseStore, marks: Alignment, rows: Sequence[Row]) -> Alignment:
    """The marks of a run, less whatever a person has transcribed since."""
    tier = {}
    for name, _, recording, start, _ in (row.utterance for row in rows if row.id in marks):
        phrases = (
            each
            for each in project.phrases(recording.id)
            if each.state == CHECKED or (each.state == DRAFT and each.typed and each.text)
        )
        if left := outside(marks[name], (each.segment.later(-start) for each in phrases)):
            tier[name] = left
    return tier


def write_tables(project: PhraseStore) -> None:
    """Bring the result's tables and tiers up to date with the store, unless a job is about to."""
    is_there = is_project(project.folder) and (project.folder / MAIN.record).is_file()
    if project.in_memory or not is_there or project.setting("tabled") == project.revision:
        return
    with ExitStack() as stack:
        try:
            stack.enter_context(locked(project.folder))
        except BeerlikeError:
            return
        revision = project.revision
        spare_tables(project)
        with ResultFolder(project.folder).amending() as result:
            found = project_annotations(project, rows := result.recordings())
            if result.has(files.OTHER):
                marks = other_tier(project, result.tier(files.OTHER), rows)
                found |= Annotations({files.OTHER.name: marks})
            result.write(found)
            write_phrases(result.destination(), found.tables[PHRASES], rows)
        note_tables(project, revision)


def spare_tables(project: PhraseStore) -> None:
    """Keep a copy of each table that someone has typed into, before it is written again."""
    known = project.setting("tables", {})
    for name, digest in _digests(project.folder).items():
        if known.get(name, digest) != digest:
            copy = keep_copy(project.folder / name)
            log.warning("%s: has the edits to %s, which count only in exported files", copy, name)


def note_tables(project: PhraseStore, revision: int) -> None:
    """Note that the tables have just been written, as of this revision."""
    project.remember(tabled=revision, tables=_digests(project.folder))


def _digests(folder: Path) -> dict[str, str]:
    paths = (folder / name for name in _TYPED_INTO if (folder / name).is_file())
    return {path.name: content_digest(path.read_bytes()) for path in paths}


def _vocabulary(project: PhraseStore) -> Rows:
    phrases: list[ProjectPhrase] = [each for each in project.phrases() if each.state != ASIDE]
    letters = project.absolute(project.setting("letters", ""))
    table = read_letters(letters) if letters.is_file() else None
    spelling = Spelling.of(
        [each.text for each in phrases if each.state == CHECKED], table, warn=False
    )
    counts = {CHECKED: Counter[str](), DRAFT: Counter[str]()}
    for phrase in phrases:
        counts[phrase.state].update(e.text for e in spelling.words(phrase.text) if not e.is_noise)
    every = counts[CHECKED] + counts[DRAFT]
    return [
        {"word": word, "checked": counts[CHECKED][word], "drafted": counts[DRAFT][word]}
        for word in sorted(every, key=lambda word: (-every[word], word))
    ]
