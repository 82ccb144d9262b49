"""One file that may transcribe a recording, as tiers."""

import re
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from beerlike.corpus.transcripts import layouts
from beerlike.corpus.transcripts.layouts import UNTIMED, Entry, LayoutError
from beerlike.corpus.transcripts.ours import set_apart
from beerlike.errors import BeerlikeError
from beerlike.formats.drafts import DRAFT_MARK, RECORD, Added
from beerlike.formats.elan import ElanDocument, Medium, parse_elan, read_property, timed_tiers
from beerlike.formats.labels import UNNAMED, read_label_tiers, shown_suffix, true_suffix
from beerlike.formats.segments import Segment
from beerlike.formats.subtitles import SUBTITLE_SUFFIXES, has_cues, parse_subtitles
from beerlike.formats.text import read_bytes, read_text
from beerlike.formats.textgrid import parse_textgrid
from beerlike.formats.tiers import LONGEST, NEARLY, SILENT_LABELS
from beerlike.formats.typed import visible

TIERED_SUFFIXES, SHEET_SUFFIXES = (".eaf", ".textgrid"), (".tsv", ".csv")
SUFFIXES = (*TIERED_SUFFIXES, ".lab", *SUBTITLE_SUFFIXES, ".txt", *SHEET_SUFFIXES)
"""In order of preference."""

_MOST_TEXT_BYTES = 16 * 2**20
# MAUS marks a pause with <p:>, and SayMore a stretch that is not to be transcribed with %ignore%.
_PAUSES = {*SILENT_LABELS, "sil", "sp", "<sil>", "<p:>"}
_IGNORED = ("%ignore%", "%junk%")
_ELAN_HEADING = re.compile(r'^"?Begin Time[^\t\n]*\t', re.MULTILINE)
# The first and last sample of a TIMIT sentence, or of a label in HTK's form.
_SAMPLES = re.compile(r"\d+\s+\d{3,}\s+(.+?)(?:\s+-\d+\.\d+)?")


@dataclass(frozen=True)
class Layer:
    """A tier with intervals. number: its place in the file, from 1. kind: its type in ELAN.

    segments: those with text, or one that is UNTIMED. blanks, ignored: those that are empty, and
    those marked as not to be transcribed. is_divided: its annotations had no times of their own,
    and are joined into those that have.
    """

    number: int
    name: str
    segments: Sequence[Segment]
    speaker: str = ""
    kind: str = ""
    blanks: Sequence[Segment] = ()
    ignored: Sequence[Segment] = ()
    is_divided: bool = False


@dataclass(frozen=True)
class Document:
    """layers: those that people made. The next three are the tiers of an export of drafts.

    drafts: those that nobody has touched. corrected: the others, and the phrases that the export
    was given. made: its further tiers, which are read only if they are asked for by name.
    media: what an ELAN file links to. added: its record. ours: the tiers that an export added.
    doubtful: the texts among its drafts that may be a person's. said: tiers that are known to hold
    what is said. usual: tiers that do in other files, and are taken here too if it has any.
    content: of an ELAN file or a TextGrid, the bytes that were parsed. It may be saved again since.
    """

    path: Path
    layers: Sequence[Layer] = ()
    drafts: Sequence[Layer] = ()
    corrected: Sequence[Layer] = ()
    made: Sequence[Layer] = ()
    media: Sequence[Medium] = ()
    is_export: bool = False
    added: Added | None = None
    ours: Collection[str] = ()
    doubtful: Collection[str] = ()
    said: Collection[str] = ()
    usual: Sequence[str] = ()
    content: bytes = field(default=b"", repr=False)


def read_document(path: Path) -> Document:
    if true_suffix(path) in TIERED_SUFFIXES:
        return parse_document(read_bytes(path), path)
    return set_apart(Document(path, _text_layers(path)), None)


def parse_document(content: bytes, path: Path, added: Added | None = None) -> Document:
    """An ELAN file or a TextGrid. added: a record to take in place of its own."""
    if is_elan(content, path):
        elan = parse_elan(content, path)
        document = Document(path, _elan_layers(path, elan), media=elan.media)
        record = read_property(elan.root, RECORD)
    else:
        tiers, points = parse_textgrid(content, path)
        numbered = list(enumerate(tiers, 1))
        layers = [_layer(path, at, name, rows) for at, (name, rows) in numbered if rows is not None]
        parts = (
            row.label for at, tier in numbered if tier.name == RECORD for row in points.get(at, ())
        )
        document, record = Document(path, layers), "".join(parts) or None
    document = replace(document, content=content)
    return set_apart(document, added or (None if record is None else Added.parse(record, path)))


def is_elan(content: bytes, path: Path) -> bool:
    """By how it begins, or else by its name."""
    return shown_suffix(content, path) == ".eaf"


def _layer(path: Path, number: int, name: str, segments: Iterable[Segment]) -> Layer:
    spoken, blanks, ignored = [], [], []
    for start, end, label, _ in sorted(segments, key=lambda segment: segment[:2]):
        if not (-LONGEST <= start <= end <= LONGEST or (start, end) == UNTIMED):
            raise BeerlikeError(
                f"{path}: in the tier '{name}', '{label:.40}' cannot last from {start:g} to "
                f"{end:g} s. Correct the times."
            )
        seen, row = visible(label).strip(), Segment(start, end, " ".join(label.split()))
        if end > start and not seen:
            blanks.append(row)
        elif end > start and seen.lower() in _IGNORED:
            ignored.append(row)
        elif end > start and seen not in _PAUSES:
            spoken.append(row)
    return Layer(number, name, spoken, blanks=blanks, ignored=ignored)


def _elan_layers(path: Path, elan: ElanDocument) -> list[Layer]:
    layers: list[Layer] = []
    for (name, rows), is_divided in timed_tiers(elan):
        layer = _layer(path, len(layers) + 1, name, rows or ())
        speaker, kind = elan.speakers[name], elan.kinds[name]
        layers.append(replace(layer, speaker=speaker, kind=kind, is_divided=is_divided))
    return layers


def _text_layers(path: Path) -> list[Layer]:
    """A tier for each column or marker, and within it for each speaker, if it has times."""
    tiers: dict[tuple[str, str], list[Entry]] = {}
    for entry in _text_entries(path):
        if DRAFT_MARK in entry.segment.label:
            continue
        is_timed = entry.segment[:2] != UNTIMED
        tiers.setdefault((entry.tier, entry.speaker if is_timed else ""), []).append(entry)
    layers = []
    for number, ((name, _), entries) in enumerate(tiers.items(), 1):
        rows, speakers = [each.segment for each in entries], {each.speaker for each in entries}
        if rows[0][:2] == UNTIMED:
            rows = [Segment(*UNTIMED, _joined_lines([row.label for row in rows]))]
        speaker = speakers.pop().rstrip(":") if len(speakers) == 1 else ""
        layers.append(replace(_layer(path, number, name, rows), speaker=speaker))
    return layers


def _text_entries(path: Path) -> list[Entry]:
    text, suffix = read_text(path, max_bytes=_MOST_TEXT_BYTES), path.suffix.lower()
    if suffix in SUBTITLE_SUFFIXES or has_cues(text):
        return layouts.cue_entries(parse_subtitles(text, path))
    if DRAFT_MARK in text:
        raise LayoutError(f"{path}: is not read, as it holds drafts. Correct those in ELAN.")
    sheet = None if _ELAN_HEADING.search(text[:4096]) else layouts.headed_entries(text, path)
    if sheet is not None:
        return sheet
    tiers = read_label_tiers(path) or []
    entries = [Entry(name, "", row) for name, rows in tiers for row in rows or ()]
    rows = [each.segment for each in entries]
    if entries and not any("\t" in row.label.strip() for row in rows):
        if entries[0].tier != UNNAMED:
            return entries
        # Only phrases have names before them: `A:` alone is a long vowel.
        if 2 * sum(" " in row.label for row in rows) > len(rows):
            return layouts.cue_entries([("", row) for row in rows])
        return [] if _is_exported_track(rows) else entries
    if (marked := layouts.toolbox_entries(text, path)) is not None:
        return marked
    if suffix in SHEET_SUFFIXES and not entries:
        raise LayoutError(
            f"{path}: is not read, as it has no headings. If it is a transcript, head its columns "
            "'start', 'end' and 'text'."
        )
    if (sheet := layouts.column_entries(text, path)) is not None:
        return sheet
    timed = [
        _SAMPLES.fullmatch(" ".join(line.split())) for line in text.split("\n") if line.strip()
    ]
    if all(timed):
        labels = [row[1] for row in timed if row and row[1] not in _PAUSES]
        return [Entry(UNNAMED, "", Segment(*UNTIMED, label)) for label in labels]
    return layouts.prose_entries(text, path)


def _joined_lines(lines: Sequence[str]) -> str:
    """Where a full stop is a letter too, one that ends a line is set apart, to stay punctuation."""
    if any(re.search(r"[^\W\dA-Z]\.[^\W\dA-Z]", line) for line in lines):
        lines = [*(re.sub(r"(?<!\s)\.\s*$", " .", line) for line in lines[:-1]), lines[-1]]
    return " ".join(lines)


def _is_exported_track(segments: Sequence[Segment]) -> bool:
    """Our labels for Audacity leave no gap from 0 on, hold no spaces, and most are brief."""
    ends = [0.0, *(segment.end for segment in segments)]
    ours = [
        row.end - row.start < 1 or re.fullmatch(r"u\d+|sil|spn|", row.label) for row in segments
    ]
    return 2 * sum(map(bool, ours)) >= len(segments) > 1 and all(
        abs(segment.start - end) < NEARLY and " " not in segment.label
        for segment, end in zip(segments, ends, strict=False)
    )
