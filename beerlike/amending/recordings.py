"""New recordings join a result, and what was there stays as it is."""

import os
from collections.abc import Hashable, Sequence
from dataclasses import replace
from os import PathLike
from pathlib import Path

from beerlike.amending.words import follow_with_words, lacks_words
from beerlike.corpus.load import CorpusSource, Reader
from beerlike.corpus.recordings_table import Row, unchanged_rows, write_recordings
from beerlike.corpus.records import Command, Corpus, StoredMatrix, Utterance
from beerlike.decoding import decoded
from beerlike.errors import BeerlikeError
from beerlike.features.extract import inspect_corpus
from beerlike.progress import log
from beerlike.project import is_project
from beerlike.recognisers.front_end import FeatureFunction
from beerlike.recognisers.job import start_job
from beerlike.recognisers.result import Result
from beerlike.report import renew_report
from beerlike.results.annotations import Annotations, speaker_turns
from beerlike.results.files import NAMES, SPEAKERS
from beerlike.results.folder import ResultFolder
from beerlike.results.records import RUN
from beerlike.results.rows import write_rows, write_units_table
from beerlike.settings import Config
from beerlike.storage.lock import locked
from beerlike.storage.model_files import stored_file
from beerlike.transcription import draft_more
from beerlike.units import with_own_parts


def add(
    folder: str | PathLike[str],
    source: CorpusSource,
    *,
    config: Config | None = None,
    front_end: FeatureFunction | None = None,
    jobs: int | None = None,
    device: str = "cpu",
    channel: int | None = None,
    allow_commands: bool = False,
) -> Result:
    """Decode `source` with the model of the result in `folder`, and make it part of that result.

    Recordings that the result has already are passed over, so `source` may be a folder that has
    grown. front_end: the callable that the model was trained with, if any.
    config: the settings that trained a model of your own, for their `build`.
    """
    folder, reader = Path(folder), Reader(channel, allow_commands)
    stored_file(folder, RUN)
    with start_job(jobs, device, force=False) as job, locked(folder):
        if is_project(folder):
            return draft_more(folder, source, reader, job)
        earlier = Result.load(folder)
        # Reading a command runs nothing, and it must be written back as it was.
        rows = ResultFolder(folder, allow_commands=True).recordings()
        corpus = _new_utterances(reader.corpus(source), rows, folder)
        if not corpus.utterances:
            log.info("%s already has all of %s", folder, corpus.origin)
            if lacks_words(folder):
                follow_with_words(folder, reader)
            return earlier
        model = with_own_parts(earlier.model, config).to(job.device)
        model, corpus = model.meet(corpus, {row.speaker for row in rows})
        more = replace(decoded(model, corpus, earlier.identity, front_end), typed=earlier.typed)
        if NAMES.name in earlier.tiers:
            more = more.named(earlier.names)
        with ResultFolder(folder, allow_commands).amending() as result:
            _write_joined(result, earlier, more, rows)
        minutes = sum(row.duration for row in more.recordings if row.kept) / 60
        log.info("added %.1f minutes of %s to %s", minutes, corpus.origin, folder)
        follow_with_words(folder, reader)
        return Result.load(folder)


def _new_utterances(corpus: Corpus, rows: Sequence[Row], folder: Path) -> Corpus:
    """Those that the result lacks, or whose sound has changed or can only now be read."""
    kept = [row.utterance for row in unchanged_rows(rows, warn=False) if row.kept]
    ids = {_place(row.utterance): row.id for row in rows if row.kept}
    places = set(map(_place, kept)) - {None}
    new = [each for each in corpus.utterances if _place(each) not in places]
    lost = {_place(row.utterance) for row in rows if not row.kept} - {None}
    if retried := [each.id for each in new if _place(each) in lost]:
        still = {row.id for row in inspect_corpus(corpus.subset(retried)) if not row.kept}
        new = [each for each in new if each.id not in still]
    earlier = {each.id: each for each in kept}
    if clashes := [each for each in new if each.id in earlier]:
        first = clashes[0]
        raise BeerlikeError(
            f"{corpus.origin}: {len(clashes)} of its ids are taken in {folder}. '{first.id}' is "
            f"{first.recording.place} here, and {earlier[first.id].recording.place} there. Rename "
            "the new recordings, or leave these out if they are copies."
        )
    if 0 < len(new) < len(corpus.utterances):
        log.info("%s already has %d of them", folder, len(corpus.utterances) - len(new))
    # A changed recording takes the place of its earlier self, under that id.
    again = [each._replace(id=ids.get(_place(each) or "", each.id)) for each in new]
    if changed := [each.recording.place for each in new if _place(each) and _place(each) in ids]:
        log.warning("%s: has changed since it was labelled, and is labelled again", changed[0])
    return replace(corpus, utterances=tuple(again))


def _place(utterance: Utterance) -> Hashable:
    """What makes two utterances the same sound, whatever their ids. None for one in memory."""
    _, _, recording, start, end = utterance
    source = recording.source
    if isinstance(source, Command):
        return source, recording.channel, start, end
    part = repr(source[1:]) if isinstance(source, StoredMatrix) else recording.channel
    return recording.path and (os.path.realpath(recording.path), part, start, end)


def _write_joined(result: ResultFolder, earlier: Result, more: Result, rows: Sequence[Row]) -> None:
    """Write the files that change. rows: the earlier recordings, with their commands."""
    staging = result.destination()
    fresh = {row.id for row in more.recordings}
    rows = [row for row in rows if row.id not in fresh]
    write_recordings(staging, [*rows, *more.recordings], result.path)
    if more.model.voices is not earlier.model.voices:
        more.model.save(staging)

    old, new = earlier.all_tiers, more.all_tiers
    if SPEAKERS.name in old:
        new[SPEAKERS.name] = speaker_turns(new.get(SPEAKERS.name, {}), more.recordings)
    elif SPEAKERS.name in new:
        new[SPEAKERS.name] = speaker_turns({}, rows) | new[SPEAKERS.name]
    result.append(new)
    old = {
        name: {id: own for id, own in tier.items() if id not in fresh} for name, tier in old.items()
    }
    tiers = {name: old.get(name, {}) | new.get(name, {}) for name in old | new}

    if more.units:
        write_units_table(staging, earlier.units | more.units, more.model.hints, earlier.typed)
    for name, table in more.tables.items():
        if table and "id" in table[0]:
            write_rows(
                staging / f"{name}.tsv",
                [*(row for row in earlier.tables.get(name, ()) if row["id"] not in fresh), *table],
            )
    for annotator in more.model.annotators:
        result.write(Annotations(tables=annotator.summaries(tiers)))
    if NAMES.name in tiers:
        result.write_names(earlier.names, tiers)
    playable = [row for row in result.recordings() if row.id not in fresh]
    renew_report(result, tiers, [*playable, *more.recordings])
