"""Finding the files that may hold news for a project, and reading each for its recording."""

from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from beerlike.corpus.load import Reader
from beerlike.corpus.records import Recording, Source
from beerlike.corpus.transcripts.documents import (
    TIERED_SUFFIXES,
    Document,
    parse_document,
    read_document,
)
from beerlike.corpus.transcripts.ours import is_called
from beerlike.corpus.transcripts.pairing import Pair
from beerlike.corpus.transcripts.records import Transcripts
from beerlike.errors import BeerlikeError
from beerlike.formats.drafts import DRAFT_TIER, GIVEN_TIER, Added, Drafts
from beerlike.formats.elan import is_link_to
from beerlike.formats.file_names import file_stems
from beerlike.formats.segments import Segment
from beerlike.formats.text import read_bytes
from beerlike.progress import log
from beerlike.project.marks import Mark, marks_of, read_marks, versions
from beerlike.project.recordings import register
from beerlike.project.records import DRAFT, ProjectRecording
from beerlike.project.store import PhraseStore, content_digest


class Reading(NamedTuple):
    """What one file says of one recording.

    said: the speaker of each tier that holds what is said. tiers: the names of all that it has.
    document: unless it has no tiers. has_record: it lists the drafts that it was exported with.
    is_copy: it is a second version of a person's own file, and nothing shows which is the later.
    """

    path: Path
    recording: str
    marks: Sequence[Mark]
    said: Mapping[str, str] = {}
    tiers: Collection[str] = ()
    document: Document | None = None
    has_record: bool = False
    is_copy: bool = False


class SourceReadings(NamedTuple):
    """The files of an input. usual: the tiers to remember. sources: its sounds, by their ids."""

    readings: list[Reading]
    usual: list[str]
    sources: dict[str, Source]


def read_source(
    project: PhraseStore,
    read: Callable[[Reader], Transcripts],
    reader: Reader,
    usual: Sequence[str],
) -> SourceReadings:
    """Read an input, and register its recordings. usual: tiers that hold what is said."""
    # The reader of transcripts takes one file for each stretch of speech, but a project must see
    # every export and every copy. So those are held back from it, and are read one by one.
    exports: list[tuple[Recording, Document]] = []
    copies: dict[Path, list[Document]] = {}
    originals: dict[Recording, dict[Path, Document]] = {}

    def sift(recording: Recording, pair: Pair) -> Pair | None:
        document, own = pair.document, originals.setdefault(recording, {})
        if document.is_export:
            exports.append((recording, document))
        elif _is_one_way(project, document.path, document.content):
            return None
        elif first := next((path for path in own if _is_copy(document, own[path])), None):
            copies.setdefault(first, []).append(document)
        else:
            own[document.path] = document
            return pair._replace(document=replace(document, usual=usual))
        return None

    found = read(reader._replace(sift=sift))
    # Tiers that took the sound or a person to choose need not be chosen again.
    settled = (e.name for file in found.files if file.in_doubt for e in file.tiers if e.taken)
    usual = list(dict.fromkeys([*usual, *settled]))
    ids, readings = register(project, found.corpus), []
    files = {file.path: file for file in found.files}
    for key, utterances in found.corpus.by_recording().items():
        recording = project.recording(ids[key])
        if not recording.duration:
            continue
        by_file: dict[Path, list[Mark]] = {}
        if (tiered := found.documents.get(utterances[0].id)) and files[tiered].tiers:
            by_file[tiered] = []
        for path, mark in marks_of(found, utterances, recording.duration):
            by_file.setdefault(path, []).append(mark)
        for path, marks in by_file.items():
            if path.suffix.lower() not in TIERED_SUFFIXES:
                readings.append(
                    Reading(path, recording.id, _undrafted(project, recording, path, marks))
                )
                continue
            document = originals[key][path]
            said = {tier.name: tier.speaker for tier in files[path].tiers if tier.taken}
            if _known_drafts(project, recording.id, document):
                exports.append((key, document))
            else:
                names = [layer.name for layer in document.layers]
                readings.append(Reading(path, recording.id, marks, said, names, document))
            for copy in copies.get(path, ()) if marks else ():
                reading = read_tiered(project, copy, recording.id, [*said, *usual])
                readings.append(reading._replace(is_copy=True))
    for key, document in exports:
        # An export of a sound that has since been replaced still belongs to that sound.
        own = _exported_from(project, document)
        id = own if own and project.recording(own).replaced == ids[key] else ids[key]
        readings.append(read_tiered(project, document, id, usual))
    return SourceReadings(readings, usual, {id: key.source for key, id in ids.items()})


def read_export(project: PhraseStore, path: Path, usual: Sequence[str]) -> Reading | None:
    """The file, if it has changed and is an export of one of the project's recordings."""
    content = read_bytes(path)
    if project.content(content_digest(content)):
        return None
    document = read_document(path)
    if not document.is_export and _is_one_way(project, path, content):
        return None
    recordings, written = {e.id: e for e in project.recordings()}, _written_for(project, path)
    named = next((key for key, stem in file_stems(recordings).items() if stem == path.stem), "")
    id = _exported_from(project, document) or written
    sound = Path(recordings[named].path).name if named else ""
    if id and id != written and any(is_link_to(each.links, sound) for each in document.media):
        # One recording's export has served as the template for another.
        id = named
    elif not id and document.is_export and document.added:
        # Another project's, or an earlier release's, is known by its name.
        id = named
        if not id or document.added.sound not in ("", recordings[id].stamp):
            raise BeerlikeError(
                f"{path}: is not read, as it is no export of {project.folder.name}. If it is of a "
                "recording there, give it to `beerlike transcribe` as the input."
            )
    known = {each.id for each in project.recordings(replaced=True)} if id else ()
    return read_tiered(project, document, id, usual) if id in known else None


def read_tiered(project: PhraseStore, document: Document, id: str, usual: Sequence[str]) -> Reading:
    """An ELAN file or a TextGrid of the recording `id`. usual: tiers that hold what is said."""
    recording, is_own = project.recording(id), not document.is_export
    is_template = _exported_from(project, document) not in ("", id)
    has_record = bool(document.added and document.added.tiers) and not is_template
    if drafts := _known_drafts(project, id, document):
        document = parse_document(document.content, document.path, drafts)
        if is_own:
            # A person may also have typed what the model drafted, so the text is not given up.
            doubtful = {row.label for layer in document.drafts for row in layer.segments}
            document = replace(document, doubtful=doubtful, is_export=False)
    if (added := document.added) and added.export:
        # A new tier holds what is said if one of its name does in another recording.
        new = {layer.name for layer in document.layers}.difference(added.said, added.others)
        habits = {name for each in project.recordings() for name in each.said} if new else set()
        usual = [*usual, *sorted(new & habits)]
    else:
        usual = [*recording.said, *usual]
    document = replace(document, usual=usual)
    marks, said = read_marks(document, recording)
    tiers = {each.name for each in (*document.layers, *document.corrected, *document.made)}
    tiers |= {DRAFT_TIER} if document.drafts else set()
    return Reading(document.path, id, marks, said, tiers, document, has_record)


def export_folders(project: PhraseStore) -> set[Path]:
    """The folders whose ELAN files and TextGrids are read back."""
    rows = project.ask(
        "SELECT path FROM written WHERE recording != '' "
        "UNION SELECT path FROM versions WHERE export != '' AND path != ''"
    )
    return {project.absolute(path).parent for (path,) in rows}


def exported_documents(project: PhraseStore, folders: Collection[Path]) -> Iterator[Path]:
    """Those in the folders, and any export that has been moved down into one such as `done`."""
    written = project.ask("SELECT DISTINCT path FROM written WHERE recording != ''")
    missing = {path for (name,) in written if not (path := project.absolute(name)).exists()}
    for folder in sorted(each for each in folders if each.is_dir()):
        paths = sorted(folder.iterdir())
        if lost := sorted(each.name for each in missing if each.parent == folder):
            below = [each for each in paths if each not in folders and each.is_dir()]
            paths += [each / name for each in below for name in lost]
        for path in paths:
            if path.suffix.lower() in TIERED_SUFFIXES and path.name[0] != "." and path.is_file():
                yield path


def _is_one_way(project: PhraseStore, path: Path, content: bytes) -> bool:
    """Whether we wrote it, finished or in a format that is not read back. content: if it has tiers.

    A finished file that took the place of a person's working file is that again once it changes.
    """
    name = project.relative(path)
    rows = project.ask("SELECT digest, recording FROM written WHERE path = ? ORDER BY rowid", name)
    if not rows or rows[-1][1]:
        return False
    was_read = _written_for(project, path) or project.ask(
        "SELECT 1 FROM versions WHERE path = ?", name
    )
    return not (content and was_read) or rows[-1][0] == content_digest(content)


def _written_for(project: PhraseStore, path: Path) -> str:
    """The recording that a file to be read back was last written for at this path, if one was."""
    rows = project.ask(
        "SELECT recording FROM written WHERE path = ? AND recording != '' ORDER BY rowid",
        project.relative(path),
    )
    return rows[-1][0] if rows else ""


def _is_copy(document: Document, other: Document) -> bool:
    """Whether both were saved from one file, as a backup or Dropbox's conflicted copy is."""
    rows = {(layer.name, row) for layer in other.layers for row in layer.segments}
    is_alike = document.content and document.path.suffix == other.path.suffix
    return bool(is_alike) and any((e.name, r) in rows for e in document.layers for r in e.segments)


def _undrafted(
    project: PhraseStore, recording: ProjectRecording, path: Path, marks: Sequence[Mark]
) -> list[Mark]:
    """The marks of a file with no room for a record, such as labels, less any unchanged drafts."""
    rows = project.ask(
        "SELECT DISTINCT start, end, text FROM history WHERE recording = ? AND NOT typed",
        recording.id,
    )
    drafts = Drafts([Segment(*row) for row in rows])
    read = {mark.key for each in versions(project, recording.id, "") for mark in each.marks}
    timed = {Segment(*mark[:3]) for mark in marks if mark.key not in read}
    # A right draft of a whole utterance has the text and the times of its transcript anyway.
    wholes = {(a, round(b or recording.duration, 6)) for *_, a, b in recording.utterances}
    ours = {row for row, _ in drafts.copies([e for e in timed if e[:2] not in wholes])}
    ours |= set(filter(drafts.is_run_of_several, timed))
    if ours:
        log.warning(
            "%s: %d of its texts are drafts, and are not learnt. Accept right ones in ELAN.",
            *(path, len(ours)),
        )
    return [mark for mark in marks if Segment(*mark[:3]) not in ours]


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
