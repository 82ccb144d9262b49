"""What a file says about the phrases of a recording, and the versions of it that are known."""

import json
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from beerlike.corpus.records import UNKNOWN_SPEAKER, Corpus, Recording, Utterance
from beerlike.corpus.transcripts.choice import tier_speaker
from beerlike.corpus.transcripts.documents import Document
from beerlike.corpus.transcripts.pairing import Pair
from beerlike.corpus.transcripts.phrases import read_phrases
from beerlike.corpus.transcripts.records import Transcripts
from beerlike.errors import BeerlikeError
from beerlike.formats.drafts import CONFLICTS_TIER
from beerlike.formats.elan import media_origin
from beerlike.formats.typed import is_unheard
from beerlike.progress import log
from beerlike.project.records import ASIDE, CHECKED, DRAFT, ProjectRecording
from beerlike.project.store import PhraseStore

HELD, BLANK, RIVAL = "held", "blank", "rival"
KINDS = CHECKED, HELD, ASIDE, DRAFT, BLANK, RIVAL
"""HELD text is a person's but is not checked. A BLANK waits for a draft."""


class Mark(NamedTuple):
    """An annotation, with its times in seconds of the recording. kind: one of KINDS."""

    start: float
    end: float
    text: str
    kind: str
    speaker: str
    translation: str = ""
    tier: str = ""

    @property
    def edges(self) -> tuple[int, int]:
        """In milliseconds, which is all that ELAN keeps."""
        return round(1000 * self.start), round(1000 * self.end)

    @property
    def key(self) -> tuple:
        """All that can be a change; the tier's name is none."""
        return self.edges, *self[2:6]


class Version(NamedTuple):
    """A file as it was last read, or with no `path`, as it was exported.

    export: the id of the export that it comes from; empty for a person's own file.
    digest: that of its content. modified: its date, in seconds.
    """

    export: str
    path: str
    digest: str
    modified: float
    marks: Sequence[Mark]

    def keep(self, store: PhraseStore, recording: str) -> None:
        values = recording, *self[:-1], json.dumps(self.marks, ensure_ascii=False)
        store.ask("REPLACE INTO versions VALUES (?, ?, ?, ?, ?, ?)", *values)


def versions(store: PhraseStore, recording: str, export: str | None = None) -> list[Version]:
    """Those of one export of a recording, or of all."""
    condition = "recording = ?1 AND (export = ?2 OR ?2 IS NULL)"
    rows = store.ask(f"SELECT * FROM versions WHERE {condition} ORDER BY rowid", recording, export)
    return [Version._make((*row[1:5], list(map(Mark._make, json.loads(row[5]))))) for row in rows]


def marks_of(
    found: Transcripts, utterances: Iterable[Utterance], duration: float
) -> Iterator[tuple[Path, Mark]]:
    """What was read of these utterances of one recording, each after the file that it is in."""
    kinds = {CHECKED: found.phrases, DRAFT: found.drafts, BLANK: found.blanks, ASIDE: found.ignored}
    for utterance in utterances:
        for kind, by_id in kinds.items():
            for phrase in by_id.get(utterance.id, ()):
                end = (
                    utterance.end or duration
                    if phrase.end is None
                    else utterance.start + phrase.end
                )
                own = BLANK if kind == CHECKED and is_unheard(phrase.text) else kind
                times = round(max(0.0, utterance.start + phrase.start), 6), round(end, 6)
                rest = phrase.speaker, phrase.translation, phrase.tier
                yield phrase.file, Mark(*times, phrase.text, own, *rest)


def read_marks(
    document: Document, recording: ProjectRecording
) -> tuple[list[Mark], dict[str, str]]:
    """The marks of one document, and the speaker of each of its tiers that holds what is said."""
    # The reader gives times in the first of the media, which may not be the one that we hear.
    shift = media_origin(document.media, Path(recording.path).name) - media_origin(
        document.media, ""
    )
    sound = Recording(recording.id, document.path)
    utterances = [Utterance(name, who, sound, a, b) for name, who, a, b in recording.utterances]
    # Between the segments of a Kaldi directory nothing is learnt, but what is typed there is kept.
    utterances.append(Utterance("", UNKNOWN_SPEAKER, sound, 0.0, None))
    corpus, document = Corpus(tuple(utterances), ""), replace(document, is_export=True)
    found = read_phrases(corpus, {document.path: [Pair(document, shift)]}, (), None)
    for notice in found.notices:
        if notice.stops:
            raise BeerlikeError(notice.text)
        log.warning("%s", notice.text)
    marks = [
        mark._replace(kind=HELD) if mark.kind == DRAFT and mark.text in document.doubtful else mark
        for _, mark in marks_of(found, utterances, recording.duration)
    ]
    for layer in document.made:
        if layer.name.startswith(CONFLICTS_TIER):
            marks += [
                Mark(*row.later(shift)[:3], RIVAL, "", "", layer.name) for row in layer.segments
            ]
    said = {tier.name: tier.speaker for tier in found.files[0].tiers if tier.taken}
    given = (layer for layer in document.corrected if layer.name not in document.ours)
    return marks, said | {layer.name: tier_speaker(layer) for layer in given}
