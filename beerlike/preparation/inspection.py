"""What beerlike makes of an input, before anything is trained."""

import json
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from beerlike import threads
from beerlike.corpus.load import CorpusSource, Reader
from beerlike.corpus.recordings_table import COLUMNS, Row
from beerlike.corpus.transcripts.load import warn_of
from beerlike.corpus.transcripts.records import Notice, TranscriptFile, Transcripts
from beerlike.errors import BeerlikeError
from beerlike.features.extract import review_features, unreviewed_features
from beerlike.features.feature_set import FeatureSet
from beerlike.formats.table import format_table
from beerlike.progress import log
from beerlike.transcription import noted_transcripts


@dataclass(frozen=True)
class Inspection:
    """transcripts: each file that was found for a recording. notices: what is amiss with any file.

    transcribed: for each utterance that has phrases, the seconds of each.
    features: None if the input has no recordings.
    """

    features: FeatureSet | None
    transcripts: Sequence[TranscriptFile]
    notices: Sequence[Notice]
    transcribed: dict[str, list[float]]

    @property
    def recordings(self) -> Sequence[Row]:
        """Each utterance, with any fault of its sound as its `status`."""
        return () if self.features is None else self.features.recordings

    def as_json(self) -> str:
        """The recordings, the transcripts and the notices, for another program."""
        keys = (*COLUMNS, "kept")
        records = {
            "recordings": [{key: getattr(row, key) for key in keys} for row in self.recordings],
            "transcripts": [
                each._asdict() | {"tiers": [tier._asdict() for tier in each.tiers]}
                for each in self.transcripts
            ],
            "notices": [notice._asdict() for notice in self.notices],
        }
        return json.dumps(records, default=str)


def inspect_input(
    source: CorpusSource, reader: Reader | None = None, *, listen: bool = False
) -> Inspection:
    """Read every recording and transcript. A bad file raises nothing: it has a status or a notice.

    listen: also test each transcript against its sound, as `transcribe` does. That loads torch, and
    otherwise only a doubt about tiers does.
    """
    transcripts = noted_transcripts(source, reader or Reader(), listen=listen)
    if not transcripts.corpus.utterances:
        return Inspection(None, (), transcripts.notices, {})
    features = unreviewed_features(transcripts.corpus)
    transcribed = {
        row.id: [max(0, min(end or row.duration, row.duration) - start) for start, end, *_ in own]
        for row in features.recordings
        if row.kept and (own := transcripts.phrases.get(row.id))
    }
    notices = [*transcripts.notices, *_late_phrases(transcripts, features.recordings)]
    return Inspection(features, transcripts.files, notices, transcribed)


def check(
    source: CorpusSource,
    reader: Reader,
    *,
    listen: bool = False,
    as_json: bool = False,
    jobs: int | None = None,
) -> None:
    """Print the table of recordings.tsv, and say if a run would stop. None usable is an error."""
    with threads.limit(jobs):
        found = inspect_input(source, reader, listen=listen)
    if as_json:
        print(found.as_json())
        return
    if found.features is None:
        warn_of(found.notices[:-1], most=None)
        raise BeerlikeError(found.notices[-1].text)
    rows, kept = found.recordings, [row for row in found.recordings if row.kept]
    print(format_table(COLUMNS, [row.cells() for row in rows]), end="", flush=True)
    warn_of((notice for notice in found.notices if not notice.stops), most=None)
    for notice in found.notices:
        if notice.stops:
            log.warning("a command that reads the transcripts would stop here. %s", notice.text)
    try:
        review_features(found.features, str(source))
    except BeerlikeError as error:
        if not kept:
            raise
        log.warning("a run would stop here. %s", error)
    if seconds := [each for own in found.transcribed.values() for each in own]:
        log.info(
            "transcribed: %d of %d; phrases: %d; minutes: %.1f",
            *(len(found.transcribed), len(rows), len(seconds), sum(seconds) / 60),
        )
    minutes, speakers = sum(row.duration for row in kept) / 60, {row.speaker for row in kept}
    log.info(
        "usable: %d of %d; minutes: %.1f; speakers: %d",
        *(len(kept), len(rows), minutes, len(speakers)),
    )


def _late_phrases(transcripts: Transcripts, rows: Sequence[Row]) -> Iterator[Notice]:
    for row in rows:
        late = [each for each in transcripts.phrases.get(row.id, ()) if each.start >= row.duration]
        if row.kept and late:
            yield Notice(
                late[0].file,
                f"{late[0].file}: a phrase starts at {late[0].start:.2f} s, after its recording "
                f"ends at {row.duration:.2f} s ({len(late)} do in all). Check that the file "
                "belongs to that recording.",
            )
