"""Jobs that need no model: check an input, and write its features."""

from collections.abc import Mapping, Sequence
from pathlib import Path

from beerlike import threads
from beerlike.config import read_config
from beerlike.corpus.identity import input_identity
from beerlike.corpus.load import CorpusSource, Reader
from beerlike.corpus.recordings_table import COLUMNS, Row
from beerlike.corpus.transcripts.load import load_transcripts
from beerlike.corpus.transcripts.records import Transcripts
from beerlike.encoders.layer_features import front_end_of
from beerlike.errors import BeerlikeError
from beerlike.features.extract import extract_features, review_features, unreviewed_features
from beerlike.features.settings import FeatureSettings
from beerlike.formats.matrix_folder import MatrixFormat, write_matrices
from beerlike.formats.table import format_table
from beerlike.progress import log
from beerlike.results.output import claim, matrices_ledger
from beerlike.settings import merged


def check(source: CorpusSource, reader: Reader, *, jobs: int | None = None) -> None:
    """Print the table of recordings.tsv, and say if a run would stop. None usable is an error."""
    transcripts = _transcripts(source, reader)
    corpus = transcripts.corpus
    with threads.limit(jobs):
        features = unreviewed_features(corpus)
    rows = features.recordings
    print(format_table(COLUMNS, [row.cells() for row in rows]), end="", flush=True)
    try:
        review_features(features, corpus.origin)
    except BeerlikeError as error:
        if not any(row.kept for row in rows):
            raise
        log.warning("a run would stop here. %s", error)
    if transcripts.phrases:
        _review_phrases(transcripts, rows)
    log.info("%s", _summary(rows))


def write_features(
    source: CorpusSource,
    folder: Path,
    settings: FeatureSettings,
    reader: Reader,
    *,
    form: MatrixFormat = "npy",
    force: bool = False,
) -> None:
    """Write each utterance's features, uncut, so that row k is always frame k."""
    corpus = reader.corpus(source)
    identity = {"job": "features", "settings": settings, "format": form, **input_identity(corpus)}
    with claim(folder, identity, force=force, ledger=matrices_ledger(folder, corpus)) as output:
        if output.finished:
            log.info("%s already holds these features; add --force to write them again", folder)
            return
        front_end = front_end_of(corpus, settings)
        features = extract_features(corpus, settings, front_end=front_end, cut=False)
        with output.writing_in_place():
            count = write_matrices(
                folder,
                features.by_utterance(features),
                frame_shift=features.frame_shift,
                speakers={row.id: row.speaker for row in features.recordings},
                form=form,
            )
    log.info("wrote %d matrices of %d columns to %s", count, features.dim, folder)


def feature_settings(config: Path | None, kind: str | None) -> FeatureSettings:
    """The `features` section of any configuration file, or a file that holds only its keys."""
    values, _ = read_config(config)
    if _is_whole_configuration(values):
        values = values.get("features") or {}
    if not isinstance(values, Mapping):
        raise BeerlikeError(f"{config}: expected 'key: value' lines under 'features'.")
    return FeatureSettings.parse(merged(values, {"kind": kind} if kind else {}), config or "--kind")


def _is_whole_configuration(values: Mapping[str, object]) -> bool:
    if "features" in values:
        return True
    if values.keys() <= FeatureSettings.model_fields.keys():
        return False
    from beerlike.units import Settings  # It loads torch, which takes seconds.

    return values.keys() <= Settings.model_fields.keys()


def _transcripts(source: CorpusSource, reader: Reader) -> Transcripts:
    """Transcripts that cannot be read do not stop `discover`, so they do not stop a check."""
    try:
        return load_transcripts(source, reader)
    except BeerlikeError as error:
        if reader.tiers:
            raise
        try:
            corpus = reader.corpus(source)
        except BeerlikeError:
            raise error from None
        log.warning("a command that reads the transcripts would stop here. %s", error)
        return Transcripts(corpus, {})


def _review_phrases(transcripts: Transcripts, rows: Sequence[Row]) -> None:
    spans = [
        (phrase, row.duration, min(phrase.end or row.duration, row.duration) - phrase.start)
        for row in rows
        for phrase in transcripts.phrases.get(row.id, ())
        if row.kept
    ]
    if late := [(phrase, duration) for phrase, duration, seconds in spans if seconds <= 0]:
        log.warning(
            "%s: a phrase starts at %.2f s, after its recording ends at %.2f s (%d do in all). "
            "Check that the file belongs to that recording.",
            *(late[0][0].file, late[0][0].start, late[0][1], len(late)),
        )
    minutes = sum(max(seconds, 0) for *_, seconds in spans) / 60
    log.info(
        "transcribed: %d of %d; phrases: %d; minutes: %.1f",
        *(len(transcripts.phrases), len(rows), len(spans), minutes),
    )


def _summary(rows: Sequence[Row]) -> str:
    kept = [row for row in rows if row.kept]
    minutes = sum(row.duration for row in kept) / 60
    speakers = len({row.speaker for row in kept})
    return f"usable: {len(kept)} of {len(rows)}; minutes: {minutes:.1f}; speakers: {speakers}"
