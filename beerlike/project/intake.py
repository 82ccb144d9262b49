"""Taking recordings and files into a project. Input only ever adds to it.

Each file is read (`reading`), and is held against the versions that it was made from. What differs
is merged into the phrases (`merging`), and into the recording's other tiers (`documents`).
"""

import os
from collections import Counter
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

from beerlike.corpus.load import CorpusSource, Reader
from beerlike.corpus.records import Source
from beerlike.corpus.survey import survey_folder
from beerlike.corpus.transcripts.documents import Document, read_document
from beerlike.corpus.transcripts.load import load_transcripts
from beerlike.corpus.transcripts.names import name_words, role_of
from beerlike.corpus.transcripts.records import Transcripts
from beerlike.errors import BeerlikeError
from beerlike.formats.drafts import DRAFT_TIER, Added
from beerlike.formats.text import read_bytes
from beerlike.progress import log
from beerlike.project.documents import annotated, changed_notes, gathered
from beerlike.project.marks import HELD, Mark, Version, versions
from beerlike.project.merging import CONFLICTS, CORRECTED, MOVED, NEW, REJECTED, Past, merge
from beerlike.project.reading import (
    Reading,
    export_folders,
    exported_documents,
    read_export,
    read_source,
    read_tiered,
)
from beerlike.project.recordings import check_sounds, warn_of_replaced
from beerlike.project.records import DRAFT, ProjectRecording, Timeline
from beerlike.project.store import PhraseStore, Step, content_digest
from beerlike.storage.cache import digest

_RECORDINGS, _NOTES = "recordings", "notes"
_TOLD = {
    _RECORDINGS: "new recording(s)",
    NEW: "new phrase(s)",
    CORRECTED: "corrected",
    MOVED: "with new edges or speakers",
    REJECTED: "set aside",
    HELD: "kept unchecked",
    CONFLICTS: "in conflict with another's text",
    _NOTES: "change(s) in other tiers",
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
    warn_of_replaced(project)
    readings: list[Reading] = []
    if source is not None and not _has_only_exports(source, places):
        known, reader = len(project.recordings()), reader._replace(channel=channel)
        readings, usual, intake.sources = read_source(project, partial(read, source), reader, usual)
        intake.recordings = len(project.recordings()) - known
    project.remember(tiers=usual, channel=channel)
    given = {each.path for each in readings}
    for path in exported_documents(project, places):
        try:
            if path not in given and (reading := read_export(project, path, usual)):
                readings.append(reading)
        except BeerlikeError as error:
            log.warning("%s", error)
            intake.unread[path] = str(error)
    if not (any(each.has_record for each in readings) or any(map(Path.is_dir, folders))):
        _warn_of_lost_folder(project)
    intake.files = _merge_all(project, readings)
    return intake


def take_document(project: PhraseStore, path: Path, recording: str, usual: Sequence[str]) -> None:
    """Take in one ELAN file or TextGrid of a recording. usual: tiers that hold what is said."""
    _merge_all(project, [read_tiered(project, read_document(path), recording, usual)])


def _merge_all(project: PhraseStore, readings: Sequence[Reading]) -> dict[Path, Counter[str]]:
    """Gives the changes in each file that has any."""
    written = {row[0] for row in project.ask("SELECT path FROM written")}

    def precedence(reading: Reading) -> tuple:
        """In a conflict the first text counts: an original's, the written file's, the latest."""
        is_made = reading.is_copy or bool(reading.document and reading.document.added)
        is_unknown = project.relative(path := reading.path) not in written
        return is_made, is_unknown, len(path.name), -path.stat().st_mtime * (is_made and is_unknown)

    by_file: dict[Path, list[Reading]] = {}
    for each in sorted(readings, key=precedence):
        by_file.setdefault(each.path, []).append(each)
    earlier_sounds: dict[str, list[str]] = {}
    for recording in project.recordings(replaced=True):
        earlier_sounds.setdefault(recording.replaced, []).append(recording.id)
    changes = {}
    for path, own in by_file.items():
        content = own[0].document.content if own[0].document else read_bytes(path)
        now = Version("", project.relative(path), content_digest(content), path.stat().st_mtime, ())
        counts = Counter[str]()
        with project.transaction():
            for each in own:
                olds = earlier_sounds.get(each.recording, ())
                stale = [version for old in olds for version in versions(project, old)]
                version = now._replace(export=_export_id(each), marks=each.marks)
                counts += _merge_one(project, each, version, stale)
        if counts:
            changes[path] = counts
    return changes


def _merge_one(
    project: PhraseStore, reading: Reading, now: Version, stale: Sequence[Version]
) -> Counter[str]:
    """now: the version that was read. stale: the files of a sound that this one has replaced."""
    recording, document = project.recording(reading.recording), reading.document
    known = versions(project, recording.id, now.export)
    base, last = (next((e for e in known if e.path == own), None) for own in ("", now.path))
    was_read = document is not None and project.content(now.digest) is not None
    if (now.export and was_read) or any(each.digest == now.digest for each in stale):
        return Counter()
    # An unchanged file has other marks if other tiers of it are asked for.
    if last and last.digest == now.digest and list(last.marks) == list(now.marks):
        return Counter()
    if was_read and last and last.digest not in ("", now.digest):
        log.warning("%s: is an earlier version put back, which undoes nothing", reading.path)
        now.keep(project, recording.id)
        return Counter()

    is_stranger, earlier = not (base or last), [each for each in (base, last) if each]
    if is_stranger and not reading.is_copy:
        # It may have been made from any of the person's own files that is older.
        own = versions(project, recording.id, "")
        earlier = [each for each in own if each.modified <= now.modified or each.path == now.path]
    past = Past(
        ancestors=_ancestors(reading, earlier, has_base=base is not None),
        seen=[mark for each in (*stale, *(known if now.export else ())) for mark in each.marks],
        deletable=_deletable(reading, base, last),
        is_stranger=is_stranger,
    )
    with project.step(now.path) as step:
        counts = merge(step, recording, now.marks, reading.tiers, past)
        if document:
            _fix_annotated(step, recording, document)
    if document:
        contents = [content for each in earlier if (content := project.content(each.digest))]
        _keep_tiers(project, reading, document, contents, is_stranger)
        if contents and not (counts or is_stranger):
            apart = {*reading.said, *document.ours}
            counts[_NOTES] = changed_notes(document.content, contents[-1], reading.path, apart)
    # A file that shows no phrase at all is more likely misread than emptied.
    now._replace(marks=now.marks or (last.marks if last else ())).keep(project, recording.id)
    return counts


def _record(reading: Reading) -> Added | None:
    return reading.document.added if reading.document and reading.document.is_export else None


def _export_id(reading: Reading) -> str:
    """Empty for a person's own file. An earlier release's export is known by its drafts."""
    added = _record(reading)
    return (added.export or digest(added.drafts)) if added and reading.has_record else ""


def _recorded_drafts(reading: Reading) -> list[Mark]:
    """All that is known of how the file began, unless this project exported it."""
    added = _record(reading)
    return [Mark(*row[:3], DRAFT, "", "", DRAFT_TIER) for row in added.drafts] if added else []


def _ancestors(reading: Reading, earlier: Sequence[Version], *, has_base: bool) -> list[Mark]:
    marks = [mark for each in earlier for mark in each.marks]
    return marks if has_base else [*marks, *_recorded_drafts(reading)]


def _deletable(reading: Reading, base: Version | None, last: Version | None) -> list[Mark]:
    """The marks that every version of the file has had, so that only a person can have cut them."""
    first = base or last
    marks = first.marks if first else ()
    if _record(reading) and not base:
        marks = _recorded_drafts(reading) if reading.has_record else ()
    if last:
        remained = {(mark.edges, mark.text) for mark in last.marks}
        marks = [mark for mark in marks if (mark.edges, mark.text) in remained]
    return [mark for mark in marks if mark.tier] if reading.marks else []


def _fix_annotated(step: Step, recording: ProjectRecording, document: Document) -> None:
    """A note that hangs from a draft is about that very stretch, so the draft keeps its edges."""
    if document.ours:
        free = Timeline(each for each in step.store.phrases(recording.id) if each.is_free)
        for row in annotated(document.content, document.path, recording.path, document.ours):
            for phrase in free.over(row)[:1]:
                step.put(phrase, start=row.start, end=row.end, fixed=True)


def _keep_tiers(
    project: PhraseStore,
    reading: Reading,
    document: Document,
    earlier: Sequence[bytes],
    is_stranger: bool,
) -> None:
    """Keep the file, and bring its tiers into the recording's document."""
    recording, added = project.recording(reading.recording), _record(reading)
    # A person's own file says anew which of its tiers hold what is said.
    unsaid = () if _export_id(reading) else reading.tiers
    said = {name: who for name, who in recording.said.items() if name not in unsaid}
    recording = recording._replace(said=said | dict(reading.said))
    project.keep_recording(gathered(project, recording, document, earlier, is_stranger=is_stranger))
    project.keep_content(document.content)
    for layer in document.layers if added and added.export else ():
        is_known = added and layer.name in (*added.others, *recording.said)
        if layer.segments and not (is_known or role_of(name_words(layer.name))):
            log.warning(
                "%s: the new tier '%s' is kept, but is not learnt. If it holds what is said, give "
                "it a name like tx@Ana.",
                *(reading.path, layer.name),
            )


def _warn_of_lost_folder(project: PhraseStore) -> None:
    """Only of the last, since people clear away those of earlier rounds."""
    rows = project.ask("SELECT path FROM written WHERE recording != '' ORDER BY rowid DESC LIMIT 1")
    for folder in (project.absolute(path).parent for (path,) in rows):
        if not folder.is_dir():
            log.warning(
                "%s: is gone, so no corrections were read there. If it was moved or renamed, give "
                "it to `beerlike transcribe` as the input.",
                folder,
            )


def _has_only_exports(source: CorpusSource, places: Collection[Path]) -> bool:
    """Whether it is a folder that is read anyway, and whose links are not to be followed."""
    if not isinstance(source, str | os.PathLike) or not (path := Path(source).resolve()).exists():
        return False
    folder = path if path.is_dir() else path.parent
    return folder in places and not survey_folder(folder).sounds
