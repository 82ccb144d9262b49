"""A project's phrases, as the store has them now, in each format."""

import html
import re
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

from beerlike.choices import SILENCE
from beerlike.corpus.recordings_table import Row
from beerlike.corpus.records import UNKNOWN_SPEAKER
from beerlike.exporting.layout import Layout, read_back
from beerlike.exporting.tiers import (
    TIER_FORMATS,
    File,
    RecordingTiers,
    by_recording,
    chosen_tiers,
    covering_tiers,
    filled_tier,
    linked_document,
    relative_link,
    tier_files,
    warn_of_links,
)
from beerlike.formats.drafts import CONFIDENCE_TIER, DRAFT_MARK, DRAFT_TIER, RECORD, Added
from beerlike.formats.elan import drop_absolute_links, elan_text
from beerlike.formats.elan_editor import POINTS
from beerlike.formats.file_names import file_stems
from beerlike.formats.flextext import Sentence, format_flextext
from beerlike.formats.segments import Segment
from beerlike.formats.table import format_table
from beerlike.formats.textgrid import format_textgrid
from beerlike.progress import log
from beerlike.project import (
    ASIDE,
    CHECKED,
    Project,
    ProjectPhrase,
    ProjectRecording,
    Version,
    other_tier,
    project_annotations,
    project_rows,
)
from beerlike.results.files import OTHER, PHONES, SPEAKERS, WORDS
from beerlike.results.folder import ResultFolder
from beerlike.results.phrases import GIVEN
from beerlike.storage.cache import digest

PHRASE_FORMATS = ("srt", "vtt", "flextext", "txt", "phrases")

_TIERS = DRAFT_TIER, CONFIDENCE_TIER, PHONES.name, WORDS.name, SPEAKERS.name, OTHER.name
_COLUMNS = "id", "start", "end", "speaker", "text", "translation", "confidence", "origin"
_LONGEST_LABEL = 30_000  # Praat's binary files cut longer ones short.
_PARAGRAPH_SECONDS = 2.0


def project_files(
    project: Project, format: str, output: Path, wanted: Sequence[str], finished: bool
) -> Iterator[File]:
    """The files for `output`. The project remembers those that are to be read back."""
    recordings = {each.id: each for each in project.recordings()}
    stems = file_stems(recordings)

    def shown(id: str) -> list[ProjectPhrase]:
        phrases = (each for each in project.phrases(id) if each.text and each.state != ASIDE)
        return [each for each in phrases if each.state == CHECKED or not finished]

    if finished and not any(map(shown, recordings)):
        log.warning("%s: no phrase has been checked yet, so none is finished", project.folder)
    if format == "phrases":
        rows = [_cells(phrase) for id in recordings for phrase in shown(id)]
        yield File("phrases.tsv", format_table(_COLUMNS, rows))
    elif format in TIER_FORMATS:
        names = [] if finished else chosen_tiers(_TIERS, wanted, [PHONES.name] * (format == "eaf"))
        habits = {who: name for e in recordings.values() for name, who in e.said.items()}
        for document in _recording_tiers(project, format, names):
            id = document.rows[0].utterance.recording.id
            if not finished or shown(id):
                # An edit waits for one recording at most.
                with project.transaction():
                    own = project.recording(id), document._replace(name=stems[id])
                    files = list(_tiered(project, *own, format, output, habits, names))
                yield from files
    else:
        for id, recording in recordings.items():
            if phrases := shown(id):
                link = relative_link(project.absolute(recording.path), output) * bool(
                    recording.path
                )
                yield File(f"{stems[id]}.{format}", _text(format, id, link, phrases))


def _recording_tiers(project: Project, format: str, names: Sequence[str]) -> list[RecordingTiers]:
    """Of each recording, those of the result's tiers that are wanted."""
    result, rows = ResultFolder(project.folder), project_rows(project)
    warn_of_links(result.path, format, rows)
    tiers = dict(project_annotations(project, rows).tiers)
    if result.has(SPEAKERS) or result.names().voices:
        found = {SPEAKERS.name: result.turns(result.recordings())}
        turns = result.names().followed(found, result.recordings())[SPEAKERS.name]
        tiers[SPEAKERS.name] = {row.id: _within(turns.get(row.id, ()), row) for row in rows}
    if result.has(OTHER):
        tiers[OTHER.name] = other_tier(project, result.tier(OTHER), rows)
    tiers = covering_tiers(result, {name: tiers[name] for name in names if name in tiers}, rows)
    return list(by_recording(tiers, rows))


def _within(turns: Sequence[Segment], row: Row) -> list[Segment]:
    return [e._replace(end=min(e.end, row.duration)) for e in turns if e.start < row.duration]


def _tiered(
    project: Project,
    recording: ProjectRecording,
    document: RecordingTiers,
    format: str,
    output: Path,
    habits: Mapping[str, str],
    names: Sequence[str],
) -> Iterator[File]:
    """names: those of our tiers; with none, the file is finished."""
    if format not in ("eaf", "textgrid"):
        recording, habits = recording._replace(document="", said={}, ours=()), {}
    layout = Layout(project, recording, habits, finished=not names)
    layout.add_drafts(names)
    spoken = {
        name: [row for row in rows if row.label not in ("", SILENCE) or format != "eaf"]
        for name, rows in document.tiers.items()
    }
    if format not in ("eaf", "textgrid"):
        own = {name: layout.editor.segments(name) for name in layout.editor.tiers}
        duration = max([document.duration, *(row.end for rows in own.values() for row in rows)])
        own = {name: filled_tier(rows, duration) for name, rows in own.items()}
        # Audacity's first track lies beside the sound, where drafts would pass for a transcript.
        tiers = spoken | own if format == "audacity" else own | spoken
        yield from tier_files(document._replace(tiers=tiers), format, output, 0.0)
        return

    layout.add_tiers({name: [row for row in rows if row.label] for name, rows in spoken.items()})
    record = layout.record() if names else None
    if record:
        tiers = {name: layout.editor.segments(name) for name in layout.editor.tiers}
        rounded = {
            name: [(round(a, 3), round(b, 3), c) for a, b, c, _ in rows]
            for name, rows in tiers.items()
        }
        record = record._replace(export=digest(recording.id, format, layout.revision, rounded))
    if format == "eaf":
        source = project.absolute(recording.linked_from)
        root = linked_document(layout.editor, record, document.audio, output, source)
        if not record:
            drop_absolute_links(root)
        file = File(f"{document.name}.eaf", elan_text(root))
    else:
        file = File(f"{document.name}.TextGrid", _textgrid(layout, record, document.duration))
    if record:
        recording = recording._replace(said=layout.said, ours=sorted(layout.ours))
        marks = read_back(file.content, output / file.name, recording)
        Version(record.export, "", project.keep_content(file.content), 0, marks).keep(
            project, recording.id
        )
        whole = project.keep_content(
            elan_text(layout.editor.finished()).encode(errors="backslashreplace")
        )
        linked = project.relative(output) if format == "eaf" else recording.linked_from
        project.keep_recording(recording._replace(document=whole, linked_from=linked))
    yield file._replace(recording=recording.id if record else "")


def _textgrid(layout: Layout, record: Added | None, duration: float) -> str:
    editor = layout.editor
    # ELAN's order of tiers is the document's own, and not that of the editor's parents first.
    order = {id(tier): at for at, tier in enumerate(editor.root)}
    tiers = {
        e: editor.segments(e)
        for e in sorted(editor.tiers, key=lambda e: order[id(editor.tiers[e])])
    }
    points = {e for e, tier in editor.tiers.items() if tier.get("LINGUISTIC_TYPE_REF") == POINTS}
    ends = (row.start if name in points else row.end for name in tiers for row in tiers[name])
    duration = max([duration, *ends])
    for name in tiers:
        rows = [Segment(row.start, row.end, row.text) for row in editor.rows[name]]
        tiers[name] = rows if name in points else filled_tier(tiers[name], duration)
    if record:
        text = record.text()
        parts = [text[at : at + _LONGEST_LABEL] for at in range(0, len(text), _LONGEST_LABEL)]
        tiers[RECORD] = [Segment(at / 1000, 0, part) for at, part in enumerate(parts)]
    return format_textgrid(tiers, duration, {*points, RECORD})


def _text(format: str, id: str, link: str, phrases: Sequence[ProjectPhrase]) -> str:
    sentences = [
        Sentence(
            *(each.start, each.end, "" if each.speaker == UNKNOWN_SPEAKER else each.speaker),
            *(each.text, each.translation, "" if each.state == CHECKED else DRAFT_MARK),
        )
        for each in phrases
    ]
    if format == "flextext":
        return format_flextext(id, link, sentences)
    return _story(sentences) if format == "txt" else _subtitles(sentences, format)


def _story(sentences: Sequence[Sentence]) -> str:
    """A line a phrase, and a paragraph after each long pause or change of speaker."""
    has_company, lines = len({each.speaker for each in sentences}) > 1, []
    for before, each in zip([None, *sentences], sentences, strict=False):
        is_turn = before is None or before.speaker != each.speaker
        lines += (
            [""] if before and (is_turn or each.start - before.end > _PARAGRAPH_SECONDS) else []
        )
        speaker = f"{each.speaker}: " if has_company and is_turn and each.speaker else ""
        lines.append(speaker + f"{each.note} {each.text}".lstrip())
    return "".join(f"{line}\n" for line in lines)


def _subtitles(sentences: Sequence[Sentence], format: str) -> str:
    import pysubs2

    file = pysubs2.SSAFile()
    # The library takes braces and backslashes for SubStation's markup, so the texts go in later.
    file.events = [
        pysubs2.SSAEvent(round(1000 * each.start), round(1000 * each.end), text=f"{number}\0")
        for number, each in enumerate(sentences)
    ]
    texts = [f"{each.note} {each.text}".lstrip().replace("-->", "->") for each in sentences]
    if format == "vtt":
        voices = [f"<v {html.escape(e.speaker, False)}>" * bool(e.speaker) for e in sentences]
        texts = [
            voice + html.escape(text, False) for voice, text in zip(voices, texts, strict=True)
        ]
    return re.sub(r"(\d+)\0", lambda found: texts[int(found[1])], file.to_string(format))


def _cells(phrase: ProjectPhrase) -> tuple[object, ...]:
    confidence = "" if phrase.confidence is None else f"{phrase.confidence:.3f}"
    origin = GIVEN if phrase.state == CHECKED else DRAFT_TIER
    times = f"{phrase.start:.3f}", f"{phrase.end:.3f}"
    return phrase.recording, *times, *phrase[4:7], confidence, origin
