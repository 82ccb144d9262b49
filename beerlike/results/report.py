"""Write report.html from a result folder's files and the audio that they name."""

import math
from collections.abc import Mapping, Sequence
from pathlib import Path

from beerlike.corpus.load import Reader
from beerlike.corpus.recordings_table import Row, absent_audio
from beerlike.errors import BeerlikeError
from beerlike.formats.atomic import write_text
from beerlike.formats.ctm import read_ctm
from beerlike.formats.model_files import reading
from beerlike.formats.segments import Alignment
from beerlike.progress import log
from beerlike.report.content import Comparison, Content, Embedding, Word
from beerlike.report.page import render
from beerlike.results.files import (
    EMBEDDINGS,
    EPOCHS,
    LEXICON_TABLE,
    REPORT,
    TIERS,
    UNITS_TABLE,
    WORDS,
)
from beerlike.results.reference import read_reference
from beerlike.results.rows import read_hints, read_rows
from beerlike.results.tiers import read_tiers
from beerlike.scoring.units import confusion, score_units, trivial_baseline

CURVES = {"elbo": "The evidence lower bound per frame"}


def write_report(
    folder: Path | str,
    reference: Path | str | None = None,
    tier: str | None = None,
    reader: Reader | None = None,
) -> Path:
    """Write the page and return its path. Only a tier and sources.json must be there.

    reference, tier: phones, to add scores and a confusion matrix.
    """
    folder = Path(folder)
    tiers, recordings = read_tiers(folder), (reader or Reader()).recordings(folder)
    comparison = None
    if reference:
        comparison = _compare(Path(reference), tier, next(iter(tiers.values())), recordings)
    write_text(folder / REPORT, report_page(folder, tiers, recordings, [folder], comparison))
    return folder / REPORT


def report_page(
    folder: Path,
    tiers: Mapping[str, Alignment],
    recordings: Sequence[Row],
    places: Sequence[Path],
    comparison: Comparison | None = None,
) -> str:
    """The page of the result in `folder`, whose files may not all have been moved there yet.

    places: where to look, in turn, for its tables, and for its words if `tiers` has none.
    """

    def find(name: str) -> Path:
        return next((place / name for place in places if (place / name).exists()), places[0] / name)

    if absence := absent_audio(recordings):
        log.warning("%s: the report will lack sounds: %s", folder, absence)
    if WORDS.name not in tiers and find(WORDS.file).is_file():
        tiers = {**tiers, WORDS.name: read_ctm(find(WORDS.file))}
    curve_name, curve = _read_curve(find(EPOCHS))
    content = Content(
        title=folder.resolve().name,
        recordings=recordings,
        tiers={name: tiers[name] for name in TIERS if name in tiers},
        hints=read_hints(find(UNITS_TABLE).parent),
        lexicon=_read_lexicon(find(LEXICON_TABLE)),
        embeddings=_read_embeddings(find(EMBEDDINGS)),
        curve=curve,
        curve_name=curve_name,
        comparison=comparison,
    )
    return render(content)


def _read_curve(path: Path) -> tuple[str, list[float]]:
    rows = read_rows(path)
    with reading(path):
        for column, name in CURVES.items():
            values = [float(row[column]) for row in rows if row.get(column)]
            if values and all(map(math.isfinite, values)):
                return name, values
    return "", []


def _read_lexicon(path: Path) -> list[Word]:
    rows = read_rows(path, "word", "count", "units", "variants")
    with reading(path):
        return [Word(row["word"], int(row["count"]), row["units"], row["variants"]) for row in rows]


def _read_embeddings(path: Path) -> list[Embedding]:
    rows = read_rows(path, "kind", "name", "language", "x", "y")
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
