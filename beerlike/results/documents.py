"""A transcribed recording's export: the user's own ELAN file or TextGrid, with our tiers added."""

import os
from bisect import bisect_left
from collections.abc import Iterable, Mapping, Sequence
from datetime import datetime
from pathlib import Path
from typing import NamedTuple

from beerlike.choices import SILENCE
from beerlike.corpus.recordings_table import Row
from beerlike.corpus.records import UNKNOWN_SPEAKER
from beerlike.corpus.transcripts.documents import is_named_as_ours, read_document
from beerlike.formats.drafts import DRAFT_TIER, GIVEN_TIER, PHRASES, add_drafts, read_added, relink
from beerlike.formats.elan import (
    ElanDocument,
    add_annotations,
    elan_text,
    new_elan,
    read_elan_document,
)
from beerlike.formats.labels import read_label_tiers
from beerlike.formats.segments import Alignment, Segment
from beerlike.formats.tiers import NEARLY
from beerlike.progress import log
from beerlike.results.annotations import Rows
from beerlike.results.files import DOCUMENTS, NAMES, SPEAKERS
from beerlike.results.folder import ResultFolder
from beerlike.results.names import lies_in, masked
from beerlike.results.phrases import DRAFT
from beerlike.storage.model_files import reading

Tiers = dict[str, list[Segment]]


class Said(NamedTuple):
    """A row of the table of phrases, in its recording's time."""

    segment: Segment
    speaker: str
    is_draft: bool


def document_rows(documents: Mapping[str, Path], rows: Sequence[Row]) -> Rows:
    """Where each utterance's document is, also as seen from its sound, in case both are moved."""
    table = []
    for row in rows:
        if (path := documents.get(row.id)) and (sound := row.utterance.recording.path):
            beside = os.path.relpath(path, sound.parent) if path.drive == sound.drive else path
            table.append({"id": row.id, "path": str(path), "from_sound": str(beside)})
    return table


class Transcription:
    """The phrases of the result in `folder`, and the documents that the given ones came from.

    The drafts of a voice that is named `spn` are left out. tiers: the result's, less the same.
    """

    def __init__(self, result: ResultFolder, tiers: Mapping[str, Alignment]) -> None:
        table = result.path / f"{PHRASES}.tsv"
        self._phrases: dict[str, list[Said]] = {}
        names, rows = result.names(), result.recordings()
        unwanted = names.unwanted(tiers, rows) if names.voices else {}
        dropped: Alignment = {}
        for row in result.table(table.name, "id", "start", "end", "speaker", "text", "origin"):
            with reading(table):
                segment = Segment(float(row["start"]), float(row["end"]), row["text"])
            if row["origin"] == DRAFT and lies_in(segment, unwanted.get(row["id"], ())):
                dropped.setdefault(row["id"], []).append(segment)
                continue
            said = Said(segment, row["speaker"], row["origin"] == DRAFT)
            self._phrases.setdefault(row["id"], []).append(said)
        # The other words must stay as the drafts have them, to show later which were corrected.
        self.tiers = {
            name: masked(tier, dropped)
            for name, tier in tiers.items()
            if name not in (NAMES.name, SPEAKERS.name)
        }
        if turns := names.followed(tiers, rows).get(SPEAKERS.name):
            self.tiers[SPEAKERS.name] = turns
        documents = result.table(f"{DOCUMENTS}.tsv", "id", "path", "from_sound")
        self._documents = {row["id"]: row for row in documents}

    def phrases(self, rows: Iterable[Row]) -> list[Said]:
        """Those of one recording's utterances, in order."""
        found = [
            said._replace(segment=said.segment.later(row.utterance.start))
            for row in rows
            for said in self._phrases.get(row.id, ())
        ]
        return sorted(found, key=lambda said: said.segment[:2])

    def document(self, row: Row) -> Path | None:
        """The user's file for this utterance's recording, if it had one and still has."""
        if not (known := self._documents.get(row.id)) or not (
            sound := row.utterance.recording.path
        ):
            return None
        places = Path(os.path.normpath(sound.parent / known["from_sound"])), Path(known["path"])
        if not (found := next(filter(os.path.isfile, places), None)):
            log.warning("%s: is gone, so its export has only the phrases that were read", places[1])
        return found


def elan_with_drafts(
    source: Path | None,
    phrases: Sequence[Said],
    tiers: Tiers,
    sound: Path | None,
    folder: Path,
    made: datetime,
) -> str:
    """The file for `folder`. source: the user's own. tiers: the result's, such as its words."""
    spoken = {
        name: [row for row in rows if row.label not in ("", SILENCE)]
        for name, rows in tiers.items()
    }
    if source and source.suffix.lower() == ".eaf":
        document = read_elan_document(source)
        earlier, origin = read_added(document.root, source), relink(document, source, folder, sound)
        # The reader gives times in the first of the media, which may not be the one we heard.
        shift = origin - (document.media[0].origin if document.media else 0.0)
        own = read_document(source)
        held = [row.later(shift) for each in (*own.layers, *own.corrected) for row in each.segments]
        origin -= shift
    else:
        theirs, root = their_tiers(source), new_elan(sound, folder, made)
        add_annotations(
            root, {name: [row for row in rows if row.label] for name, rows in theirs.items()}
        )
        document, earlier, origin, shift = ElanDocument([], [], {}, {}, root), None, 0.0, 0.0
        held = [row for rows in theirs.values() for row in rows]
    ours, speakers = phrase_tiers(phrases, held)
    added = {name: [row.later(-shift) for row in rows] for name, rows in (ours | spoken).items()}
    add_drafts(document, earlier, added, speakers, origin)
    return elan_text(document.root)


def their_tiers(source: Path | None) -> Tiers:
    """The tiers of intervals that a person made, under names that no tier of ours has."""
    if source is None:
        return {}
    numbers = {layer.number for layer in read_document(source).layers}
    found: Tiers = {}
    for number, (name, segments) in enumerate(read_label_tiers(source) or (), 1):
        if number in numbers and segments is not None:
            is_taken = name in found or is_named_as_ours(name)
            found[f"{name} ({number})" if is_taken else name] = segments
    return found


def phrase_tiers(phrases: Sequence[Said], held: Iterable[Segment]) -> tuple[Tiers, dict[str, str]]:
    """Tiers of the drafts and of the given phrases not among `held`, and their speakers."""
    written = sorted((row for row in held if row.label.strip()), key=lambda row: row.start)
    starts = [row.start for row in written]
    tiers: Tiers = {}
    speakers = {}
    for kind in (GIVEN_TIER, DRAFT_TIER):
        own = [each for each in phrases if each.is_draft == (kind == DRAFT_TIER)]
        own = [
            each for each in own if each.is_draft or not _is_among(each.segment, written, starts)
        ]
        has_company = len({each.speaker for each in own}) > 1
        for segment, speaker, _ in own:
            number, name = 1, f"{kind}@{speaker}" if has_company else kind
            while tiers.get(name) and tiers[name][-1].end > segment.start + NEARLY:
                number += 1
                name = f"{kind}-{number}@{speaker}" if has_company else f"{kind}-{number}"
            rows = tiers.setdefault(name, [])
            rows.append(segment._replace(start=max(segment.start, rows[-1].end if rows else 0)))
            speakers[name] = "" if speaker == UNKNOWN_SPEAKER else speaker
    # Even an empty tier of drafts shows that the words and phones beside it are ours.
    return tiers | ({} if any(each.is_draft for each in phrases) else {DRAFT_TIER: []}), speakers


def _is_among(phrase: Segment, written: Sequence[Segment], starts: Sequence[float]) -> bool:
    """A phrase may have been joined from single words, or cut from a long annotation."""
    for place in range(bisect_left(starts, phrase.end) - 1, -1, -1):
        if written[place].end > phrase.start:
            label = " ".join(written[place].label.split())
            if label in phrase.label or phrase.label in label:
                return True
    return False
