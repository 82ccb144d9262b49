"""Taking recordings and files into a project. Input only ever adds to it."""

import os
from collections import Counter
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import NamedTuple

from beerlike.corpus.load import CorpusSource, Reader
from beerlike.corpus.records import Recording, Source
from beerlike.corpus.survey import survey_folder
from beerlike.corpus.transcripts.documents import (
    TIERED_SUFFIXES,
    Document,
    parse_document,
    read_document,
)
from beerlike.corpus.transcripts.load import load_transcripts
from beerlike.corpus.transcripts.ours import is_called
from beerlike.corpus.transcripts.pairing import Pair
from beerlike.corpus.transcripts.records import Transcripts
from beerlike.errors import BeerlikeError
from beerlike.formats.drafts import DRAFT_TIER, GIVEN_TIER, Added, Drafts
from beerlike.formats.file_names import file_stems
from beerlike.formats.segments import Segment
from beerlike.formats.text import read_bytes
from beerlike.progress import log
from beerlike.project.documents import annotated, gathered
from beerlike.project.marks import HELD, Mark, Version, marks_of, read_marks, versions
from beerlike.project.merging import CONFLICTS, CORRECTED, MOVED, NEW, REJECTED, Past, merge
from beerlike.project.recordings import check_sounds, register
from beerlike.project.records import DRAFT, Timeline
from beerlike.project.store import PhraseStore, content_digest
from beerlike.storage.cache import digest

# What was last written at each path. A file that is not to be read back has no recording.
_WRITTEN = "SELECT path, recording, max(rowid) FROM written GROUP BY path"
_RECORDINGS = "recordings"
_TOLD = {
    _RECORDINGS: "new recording(s)",
    NEW: "new phrase(s)",
    CORRECTED: "corrected",
    MOVED: "with new edges or speakers",
    REJECTED: "set aside",
    HELD: "kept unchecked",
    CONFLICTS: "in conflict with another's text",
}


@dataclass
class Intake:
    """What was taken in. recordings: how many are new. sources: the input's, by their ids.

    files: the changes in each, by kind. unread: why any could not be read.
    """

    recordings: int = 0
    sources: dict[str, Source] = field(default_factory=dict)
    files: dict[Path, Counter[str]] = field(default_factory=dict)
    unread: dict[Path, str] = field(default_factory=dict)

    def __str__(self) -> str:
        return told(sum(self.files.values(), Counter({_RECORDINGS: self.recordings})))


def told(counts: Mapping[str, int]) -> str:
    """Counts of changes, in words."""
    parts = [
        f"{count} {words.replace('(s)', 's' * (count > 1))}"
        for kind, words in _TOLD.items()
        if (count := counts.get(kind))
    ]
    return ", ".join(parts) or "nothing new"


class _Reading(NamedTuple):
    """One file, for one recording. content: empty unless it has tiers. document: if it has ours."""

    path: Path
    recording: str
    marks: Sequence[Mark]
    said: Mapping[str, str]
    tiers: Collection[str] = ()
    content: bytes = b""
    document: Document | None = None
    has_record: bool = False


def take_in(
    project: PhraseStore,
    source: CorpusSource | None = None,
    reader: Reader | None = None,
    *,
    folders: Sequence[Path] = (),
    read: Callable[[CorpusSource, Reader], Transcripts] = load_transcripts,
) -> Intake:
    """Take in the recordings and transcripts of `source`, and all changes to exported files.

    The reader's channel and tiers are remembered. folders: others that may hold exports.
    read: what reads the source.
    """
    intake, reader = Intake(), reader or Reader()
    tiers = [reader.tiers] if isinstance(reader.tiers, str) else list(reader.tiers)
    usual = tiers or project.setting("tiers", [])
    channel = project.setting("channel") if reader.channel is None else reader.channel
    places = export_folders(project) | {folder.resolve() for folder in folders}
    check_sounds(project)
    readings: list[_Reading] = []
    if source is not None and not _has_only_exports(source, places):
        known = len(project.recordings())
        reader = reader._replace(channel=channel)
        readings, usual = _read_source(project, partial(read, source), reader, usual, intake)
        intake.recordings = len(project.recordings()) - known
    project.remember(tiers=usual, channel=channel)
    given = {each.path for each in readings}
    for path in (path for folder in sorted(places) for path in _documents_in(folder)):
        try:
            readings += [] if path in given else _read_export(project, path, usual)
        except BeerlikeError as error:
            log.warning("%s", error)
            intake.unread[path] = str(error)
    _merge_all(project, readings, intake)
    return intake


def take_document(project: PhraseStore, path: Path, recording: str, usual: Sequence[str]) -> None:
    """Take in one ELAN file or TextGrid of a recording. usual: tiers that hold what is said."""
    _merge_all(project, [_read(project, read_document(path), recording, usual)], Intake())


def _merge_all(project: PhraseStore, readings: Sequence[_Reading], intake: Intake) -> None:
    # Of two files of one export, the one that it wrote has the first word.
    written = {row[0] for row in project.ask("SELECT path FROM written")}
    by_file: dict[Path, list[_Reading]] = {}
    for each in sorted(
        readings,
        key=lambda e: (bool(e.document), project.relative(e.path) not in written, len(e.path.name)),
    ):
        by_file.setdefault(each.path, []).append(each)
    replaced: dict[str, list[str]] = {}
    for recording in project.recordings(replaced=True):
        replaced.setdefault(recording.replaced, []).append(recording.id)
    for path, own in by_file.items():
        with project.transaction():
            stamp = content_digest(own[0].content or read_bytes(path)), path.stat().st_mtime
            counts = Counter[str]()
            for each in own:
                stale = [
                    v for old in replaced.get(each.recording, ()) for v in versions(project, old)
                ]
                counts += _merge_one(project, each, *stamp, stale)
            if counts:
                intake.files[path] = counts


def _merge_one(
    project: PhraseStore, reading: _Reading, stamp: str, modified: float, stale: Sequence[Version]
) -> Counter[str]:
    """stale: the files of a sound that this recording has replaced."""
    recording, path = project.recording(reading.recording), project.relative(reading.path)
    added = reading.document.added if reading.document and reading.document.is_export else None
    export = (added.export or digest(added.drafts)) if added and reading.has_record else ""
    known = versions(project, recording.id, export)
    base, last = (next((e for e in known if e.path == own), None) for own in ("", path))
    is_old = any(e.digest == stamp for e in stale) or (export and project.content(stamp))
    if is_old or (last and last.digest == stamp and list(last.marks) == list(reading.marks)):
        return Counter()

    earlier = [each for each in (base, last) if each]
    ancestors = [mark for each in earlier for mark in each.marks]
    original = list((base or last or Version("", "", "", 0, ())).marks)
    if added and not base:
        original = [Mark(*row[:3], DRAFT, "", "", DRAFT_TIER) for row in added.drafts]
        ancestors += original
        original *= reading.has_record
    if not earlier:
        # It may have been made from any of the person's own files that is older.
        older = (
            e
            for e in versions(project, recording.id, "")
            if e.modified <= modified or e.path == path
        )
        ancestors += [mark._replace(tier="") for each in older for mark in each.marks]
    if last:
        remained = {(mark.edges, mark.text) for mark in last.marks}
        original = [mark for mark in original if (mark.edges, mark.text) in remained]
    seen = [mark for each in (*stale, *(known if export else ())) for mark in each.marks]
    deletable = [mark for mark in original if mark.tier] if reading.marks else []
    with project.step(path) as step:
        past = Past(ancestors, seen, deletable, is_stranger=not earlier)
        counts = merge(step, recording, reading.marks, reading.tiers, past)
        if ours := reading.document.ours if reading.document else ():
            # A note is about that very stretch, so its draft keeps its edges.
            free = Timeline(each for each in project.phrases(recording.id) if each.is_free)
            for row in annotated(reading.content, reading.path, recording.path, ours):
                for phrase in free.over(row)[:1]:
                    step.put(phrase, start=row.start, end=row.end, fixed=True)

    if reading.content:
        digests = [each.digest for each in earlier if each.digest]
        recording = gathered(project, recording, reading.path, reading.content, digests, ours)
        unsaid = set() if export else set(reading.tiers)
        said = {name: who for name, who in recording.said.items() if name not in unsaid}
        project.keep_recording(recording._replace(said=said | dict(reading.said)))
        project.keep_content(reading.content)
    marks = reading.marks or (last.marks if last else ())
    Version(export, path, stamp, modified, marks).keep(project, recording.id)
    return counts


def _read_source(
    project: PhraseStore,
    read: Callable[[Reader], Transcripts],
    reader: Reader,
    usual: Sequence[str],
    intake: Intake,
) -> tuple[list[_Reading], list[str]]:
    """Its files, and the tiers to remember. Its recordings are registered."""
    exports: list[tuple[Recording, Document]] = []
    unread = {row[0] for row in project.ask(f"SELECT path FROM ({_WRITTEN}) WHERE recording = ''")}
    documents: dict[Path, Document] = {}

    def sift(recording: Recording, pair: Pair) -> Pair | None:
        documents[pair.document.path] = document = pair.document
        if document.is_export:
            exports.append((recording, document))
        elif project.relative(document.path) not in unread:
            return pair._replace(document=replace(document, usual=usual))
        return None

    found = read(reader._replace(sift=sift))
    # Tiers that took the sound or a person to choose need not be chosen again.
    settled = (e.name for file in found.files if file.in_doubt for e in file.tiers if e.taken)
    usual = list(dict.fromkeys([*usual, *settled]))
    ids, readings = register(project, found.corpus), []
    intake.sources = {id: recording.source for recording, id in ids.items()}
    files = {file.path: file for file in found.files}
    for key, utterances in found.corpus.by_recording().items():
        recording = project.recording(ids[key])
        by_file: dict[Path, list[Mark]] = {}
        if (tiered := found.documents.get(utterances[0].id)) and files[tiered].tiers:
            by_file[tiered] = []
        for path, mark in (
            marks_of(found, utterances, recording.duration) if recording.duration else ()
        ):
            by_file.setdefault(path, []).append(mark)
        for path, marks in by_file.items():
            if path.suffix.lower() not in TIERED_SUFFIXES:
                readings.append(_Reading(path, recording.id, marks, {}))
            elif _known_drafts(project, recording.id, documents[path]):
                exports.append((key, documents[path]))
            elif recording.duration:
                said = {tier.name: tier.speaker for tier in files[path].tiers if tier.taken}
                names = [layer.name for layer in documents[path].layers]
                rest = names, read_bytes(path), documents[path] if documents[path].ours else None
                readings.append(_Reading(path, recording.id, marks, said, *rest))
    for key, document in exports:
        own = _exported_from(project, document)
        is_stale = own and project.recording(own).replaced == ids[key]
        readings.append(_read(project, document, own if own and is_stale else ids[key], usual))
    return readings, usual


def _read_export(project: PhraseStore, path: Path, usual: Sequence[str]) -> list[_Reading]:
    """The file, if it has changed and is an export of one of the project's recordings."""
    if project.content(content_digest(read_bytes(path))):
        return []
    rows = project.ask(f"SELECT recording FROM ({_WRITTEN}) WHERE path = ?", project.relative(path))
    document = read_document(path)
    id = _exported_from(project, document) or (rows[0][0] if rows else "")
    if not id and document.is_export and document.added:
        # Another project's, or an earlier release's, is known by its name.
        recordings = {each.id: each for each in project.recordings()}
        id = next((key for key, stem in file_stems(recordings).items() if stem == path.stem), "")
        if not id or document.added.sound not in ("", recordings[id].stamp):
            raise BeerlikeError(
                f"{path}: is not read, as it is no export of {project.folder.name}. If it is of a "
                "recording there, give it to `beerlike transcribe` as the input."
            )
    known = {each.id for each in project.recordings(replaced=True)} if id else ()
    return [_read(project, document, id, usual)] if id in known else []


def _read(project: PhraseStore, document: Document, id: str, usual: Sequence[str]) -> _Reading:
    path, recording = document.path, project.recording(id)
    content, is_own = read_bytes(path), not document.is_export
    has_record = bool(document.added and document.added.tiers)
    if drafts := _known_drafts(project, id, document):
        document = parse_document(content, path, drafts)
        if is_own:
            # A person may also have typed what the model drafted, so the text is not given up.
            doubtful = {row.label for layer in document.drafts for row in layer.segments}
            document = replace(document, doubtful=doubtful, is_export=False)
    is_recorded = document.added and document.added.export
    document = replace(document, usual=usual if is_recorded else [*recording.said, *usual])
    marks, said = read_marks(document, recording)
    tiers = {each.name for each in (*document.layers, *document.corrected, *document.made)}
    tiers |= {DRAFT_TIER} if document.drafts else set()
    return _Reading(path, id, marks, said, tiers, content, document, has_record)


def _known_drafts(project: PhraseStore, id: str, document: Document) -> Added | None:
    """A record for a file that has none, if its text shows that it has the project's drafts."""
    if document.added and document.added.tiers:
        return None
    marks = (mark for each in versions(project, id) for mark in each.marks if mark.kind == DRAFT)
    known = sorted({Segment(*mark[:3]) for mark in marks})
    layers = (*document.drafts, *document.corrected) if document.drafts else document.layers
    rows = [row for e in layers if not is_called(e.name, GIVEN_TIER) for row in e.segments]
    copies = len(Drafts(known).copies(rows))
    # Drafts of a round that the project never knew must not pass for corrections.
    if not copies or (document.drafts and 2 * copies < len(rows)):
        return None
    return Added(document.ours, known, project.recording(id).said)


def _exported_from(project: PhraseStore, document: Document) -> str:
    """The recording that the project exported this file for, if it did."""
    export = document.added.export if document.added else ""
    rows = project.ask("SELECT recording FROM versions WHERE export = ? AND export != ''", export)
    return rows[0][0] if rows else ""


def export_folders(project: PhraseStore) -> set[Path]:
    """The folders whose ELAN files and TextGrids are read back."""
    rows = project.ask(
        "SELECT path FROM written WHERE recording != '' "
        "UNION SELECT path FROM versions WHERE export != '' AND path != ''"
    )
    return {project.absolute(path).parent for (path,) in rows}


def _documents_in(folder: Path) -> Iterator[Path]:
    for path in sorted(folder.iterdir()) if folder.is_dir() else ():
        if path.suffix.lower() in TIERED_SUFFIXES and path.name[0] != "." and path.is_file():
            yield path


def _has_only_exports(source: CorpusSource, places: Collection[Path]) -> bool:
    """Whether it is a folder that is read anyway, and whose links are not to be followed."""
    if not isinstance(source, str | os.PathLike) or not (path := Path(source).resolve()).exists():
        return False
    return (path if path.is_dir() else path.parent) in places and not (
        survey_folder(path if path.is_dir() else path.parent).sounds
    )
