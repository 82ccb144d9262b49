"""The one ELAN document of a recording, in which the tiers of all its files are gathered."""

from collections.abc import Collection, Sequence
from datetime import UTC, datetime
from pathlib import Path

from beerlike.corpus.transcripts.documents import is_elan
from beerlike.formats.drafts import RECORD
from beerlike.formats.elan import elan_text, media_origin, new_elan, parse_elan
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
    path: Path,
    content: bytes,
    earlier: Sequence[str],
    ours: Collection[str],
) -> ProjectRecording:
    """The recording with a file's changes in its document.

    earlier: the digests of the versions that the file was made from. ours: our tiers in it.
    """
    is_whole = is_elan(content, path) or not is_elan(store.content(recording.document) or b"", path)
    if not recording.document or (is_whole and list(earlier) == [recording.document]):
        document, folder = store.keep_content(content), store.relative(path.parent)
        return recording._replace(document=document, ours=sorted(ours), linked_from=folder)
    own, new, *before = (
        editor_of(each, path, recording.path)
        for each in (store.content(recording.document), content, *map(store.content, earlier))
    )
    # One of our tiers matters only if a person's hangs from it, and must not take the name of one.
    theirs = own.tiers.keys() - set(recording.ours)
    parents = {new.parent(name) for name in new.tiers if name not in ours}
    own.carry(new, before, {name for name in ours if name in theirs or name not in parents})
    document = store.keep_content(elan_text(own.finished()).encode())
    return recording._replace(document=document, ours=sorted({*recording.ours, *ours} - theirs))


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
