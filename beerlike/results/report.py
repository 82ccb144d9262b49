"""Write report.html from a result folder's files and the audio that they name."""

import math
from collections.abc import Sequence
from pathlib import Path

from beerlike.corpus.recordings_table import Row, absent_audio, read_recordings
from beerlike.errors import BeerlikeError
from beerlike.formats.atomic import write_text
from beerlike.formats.model_files import reading
from beerlike.formats.segments import Alignment
from beerlike.progress import log
from beerlike.report.content import Comparison, Content, Embedding, Word
from beerlike.report.page import render
from beerlike.results.reading import (
    read_hints,
    read_optional_table,
    read_reference,
    read_units,
    read_words,
)
from beerlike.scoring.units import confusion, score_units, trivial_baseline

CURVES = {"elbo": "The evidence lower bound per frame"}


def write_report(
    folder: Path | str,
    reference: Path | str | None = None,
    tier: str | None = None,
    *,
    units: Alignment | None = None,
    recordings: Sequence[Row] | None = None,
    allow_commands: bool = False,
) -> Path:
    """Write the page and return its path. Only units.ctm and sources.json must be there.

    reference, tier: phones, to add scores and a confusion matrix.
    units, recordings: the run's own, in place of those two files, which take time to read and
    cannot hold audio from memory.
    """
    folder = Path(folder)
    units = units or read_units(folder)
    recordings = recordings or read_recordings(folder, allow_commands=allow_commands)
    if absence := absent_audio(recordings):
        log.warning("%s: the report will lack sounds: %s", folder, absence)
    curve_name, curve = _read_curve(folder / "epochs.tsv")
    content = Content(
        title=folder.resolve().name,
        recordings=recordings,
        units=units,
        words=read_words(folder),
        hints=read_hints(folder),
        lexicon=_read_lexicon(folder / "lexicon.tsv"),
        embeddings=_read_embeddings(folder / "embeddings.tsv"),
        curve=curve,
        curve_name=curve_name,
        comparison=_compare(Path(reference), tier, units, recordings) if reference else None,
    )
    write_text(folder / "report.html", render(content))
    return folder / "report.html"


def _read_curve(path: Path) -> tuple[str, list[float]]:
    rows = read_optional_table(path)
    with reading(path):
        for column, name in CURVES.items():
            values = [float(row[column]) for row in rows if row.get(column)]
            if values and all(map(math.isfinite, values)):
                return name, values
    return "", []


def _read_lexicon(path: Path) -> list[Word]:
    rows = read_optional_table(path, "word", "count", "units", "variants")
    with reading(path):
        return [Word(row["word"], int(row["count"]), row["units"], row["variants"]) for row in rows]


def _read_embeddings(path: Path) -> list[Embedding]:
    rows = read_optional_table(path, "kind", "name", "language", "x", "y")
    with reading(path):
        return [
            Embedding(
                row["kind"] == "unit",
                row["name"],
                row["language"],
                float(row["x"]),
                float(row["y"]),
            )
            for row in rows
        ]


def _compare(path: Path, tier: str | None, units: Alignment, rows: Sequence[Row]) -> Comparison:
    labels = read_reference(path, tier, "phones", units, rows)
    phones = {name: segments for name, segments in labels.items() if name in units and segments}
    if not phones:
        raise BeerlikeError(
            f"{path}: labels no utterance of this result. Its ids are like '{next(iter(labels))}'; "
            "make them agree with those in recordings.tsv."
        )
    if len(phones) < len(labels):
        log.warning(
            "%s: scoring the %d of its %d utterances that the result has",
            path,
            len(phones),
            len(labels),
        )
    baseline = score_units(phones, trivial_baseline(phones))
    scores = score_units(phones, units)
    return Comparison(path.name, len(phones), scores, baseline, *confusion(phones, units))
