"""The one ELAN document of a recording, in which the tiers of all its files are gathered."""

from collections.abc import Collection, Sequence
from datetime import UTC, datetime
from pathlib import Path

from beerlike.corpus.transcripts.documents import Document, is_elan
from beerlike.formats.drafts import RECORD
from beerlike.formats.elan import elan_text, media_origin, new_elan, parse_elan
from beerlike.formats.elan_changes import annotation_keys, carry
from beerlike.formats.elan_editor import ALIGNED, POINTS, ElanEditor
from beerlike.formats.segments import Segment
from beerlike.formats.textgrid import parse_textgrid
from beerlike.project.records import ProjectRecording
from beerlike.project.store import PhraseStore

_POINT_SECONDS = 0.001


def editor_of(content: bytes | None, path: Path, sound: str, made: float = 0.0) -> ElanEditor:
    """An ELAN file or a TextGrid, or else a new document. sound: the recording's file."""
    if content and is_elan(content, path):
        document = parse_elan(content, path)
        return ElanEditor(document.root, media_origin(document.media, Path(sound).name))
    editor = ElanEditor(new_elan(datetime.fromtimestamp(made, UTC)))
    tiers, points = parse_textgrid(content, path) if content else ([], {})
    for number, (name, segments) in enumerate(tiers, 1):
        if name != RECORD:
            name = f"{name} ({number})" if name in editor.tiers or not name else name
            editor.add_tier(name, POINTS if segments is None else ALIGNED)
            rows = [row._replace(end=row.start + _POINT_SECONDS) for row in points.get(number, ())]
            editor.add_rows(
                {name: rows or [row for row in segments or () if row.label]}, share=False
            )
    return editor


def gathered(
    store: PhraseStore,
    recording: ProjectRecording,
    file: Document,
    earlier: Sequence[bytes],
    *,
    is_stranger: bool,
) -> ProjectRecording:
    """The recording with a file's changes in its document.

    earlier: the versions that the file was made from, or if it `is_stranger`, may have been.
    """
    path, content, ours, now = file.path, file.content, file.ours, store.content(recording.document)
    # A TextGrid has no room for all that an ELAN file holds.
    is_whole = is_elan(content, path) or not is_elan(now or b"", path)
    is_next = is_whole and not is_stranger and list(earlier) == [now]
    if is_next or not recording.document:
        document, folder = store.keep_content(content), store.relative(path.parent)
        return recording._replace(document=document, ours=sorted(ours), linked_from=folder)
    own, new, *before = (editor_of(each, path, recording.path) for each in (now, content, *earlier))
    # One of our tiers matters only if a person's hangs from it, and must not take the name of one.
    theirs = own.tiers.keys() - set(recording.ours)
    parents = {new.parent(name) for name in new.tiers if name not in ours}
    skipped = {name for name in ours if name in theirs or name not in parents}
    skipped |= set(recording.ours) - new.tiers.keys()
    # Rival texts of what is said are the store's to keep.
    plain = {*recording.said, *ours}
    carry(own, new, before, skipped=skipped, plain=plain, deletes=bool(before) and not is_stranger)
    document = store.keep_content(elan_text(own.finished()).encode())
    return recording._replace(document=document, ours=sorted({*recording.ours, *ours} - theirs))


def changed_notes(content: bytes, earlier: bytes, path: Path, apart: Collection[str]) -> int:
    """How many annotations are new, changed or gone, in all tiers but those `apart`."""
    new, old = (editor_of(each, path, "") for each in (content, earlier))
    names = {*new.tiers, *old.tiers}.difference(apart)
    differing = ((e, annotation_keys(new, e) ^ annotation_keys(old, e)) for e in names)
    return len({(name, *key[:2]) for name, keys in differing for key in keys if key[2]})


def annotated(content: bytes, path: Path, sound: str, ours: Collection[str]) -> list[Segment]:
    """The annotations of our tiers from which a person has hung text of their own."""
    editor = editor_of(content, path, sound)
    theirs = [(name, editor.parent(name)) for name in editor.tiers if name not in ours]
    return [
        Segment(row.start, row.end, row.text)
        for name, parent in theirs
        if parent and parent in ours
        for note in editor.segments(name)
        for row in editor.over(parent, note.start, note.end)
    ]
