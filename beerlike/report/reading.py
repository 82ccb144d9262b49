"""Write report.html from a result folder's files and the audio that they name."""

import hashlib
import math
from collections.abc import Mapping, Sequence
from pathlib import Path

from beerlike.corpus.load import Reader
from beerlike.corpus.recordings_table import Row, absent_audio, unchanged_rows
from beerlike.errors import BeerlikeError
from beerlike.formats.ctm import read_ctm
from beerlike.formats.segments import Alignment
from beerlike.progress import log
from beerlike.project import STORE, Project, write_tables
from beerlike.report.content import Comparison, Content, ShownWord
from beerlike.report.page import render
from beerlike.report.phrases import read_transcription
from beerlike.results.files import (
    EMBEDDINGS,
    EPOCHS,
    LEXICON_TABLE,
    OTHER,
    REPORT,
    SPEAKERS,
    TIERS,
    UNITS,
    WORDS,
)
from beerlike.results.folder import ResultFolder
from beerlike.results.names import Names, masked
from beerlike.scoring.reference import read_reference
from beerlike.scoring.units import confusion, score_units, trivial_baseline
from beerlike.storage.atomic import write_text
from beerlike.storage.cache import digest
from beerlike.storage.model_files import MODEL, reading


def write_report(
    folder: Path | str,
    reference: Path | str | None = None,
    tier: str | None = None,
    reader: Reader | None = None,
) -> Path:
    """Write the page and return its path. Only a tier and sources.json must be there.

    reference, tier: phones, to add scores and a confusion matrix.
    """
    result = ResultFolder(Path(folder), (reader or Reader()).allow_commands)
    if (result.path / STORE).is_file():
        with Project(folder) as project:
            write_tables(project)
    tiers, recordings = result.tiers(), result.recordings()
    comparison = None
    if reference:
        comparison = _compare(Path(reference), tier, next(iter(tiers.values())), recordings)
    renew_report(result, tiers, recordings, comparison)
    return result.file(REPORT)


def renew_report(
    result: ResultFolder,
    tiers: Mapping[str, Alignment],
    recordings: Sequence[Row],
    comparison: Comparison | None = None,
) -> None:
    """Write the result's page, which shows these tiers, and its words if they include none.

    A page that plays sounds is not replaced by one that would lack them.
    """
    unchanged = unchanged_rows(recordings)
    if changed := {row.id for row in recordings} - {row.id for row in unchanged}:
        tiers = {
            name: {id: own[id] for id in own if id not in changed} for name, own in tiers.items()
        }
        recordings = unchanged
        if not unchanged:
            raise BeerlikeError(
                f"{result.path}: all its recordings have changed. `beerlike add` them."
            )
    if absence := absent_audio(recordings):
        page = result.file(REPORT)
        if page.is_file() and b"data:audio/" in page.read_bytes():
            log.warning(
                "%s: stays as it was, since a new one would lack sounds: %s. `beerlike report` "
                "renews it then, or now if you delete it.",
                *(page, absence),
            )
            return
        log.warning("%s: the report will lack sounds: %s", result.path, absence)
    if WORDS.name not in tiers and result.file(WORDS.file).is_file():
        tiers = {**tiers, WORDS.name: read_ctm(result.file(WORDS.file))}
    names, curve = result.names(), _read_curve(result)
    content = Content(
        title=result.path.resolve().name,
        recordings=recordings,
        tiers=_as_shown(tiers, names, recordings),
        names={**names.units, **names.voices},
        hints=result.hints(),
        lexicon=_read_lexicon(result),
        positions=_read_positions(result),
        curve=curve,
        comparison=comparison,
        transcription=read_transcription(result),
        model=result.model_key() if UNITS.name in tiers else "",
        key=_key(result.path, curve, result.file(f"{MODEL}.safetensors")),
    )
    write_text(result.destination(REPORT), render(content))


def _as_shown(
    tiers: Mapping[str, Alignment], names: Names, recordings: Sequence[Row]
) -> dict[str, Alignment]:
    """The tiers in order, with `spn` over what is not the language.

    The first tier and the voices stay as they were found, so that what has been set aside can
    still be heard, and taken back.
    """
    order = [name for name in TIERS if name in tiers]
    if not (names.units or names.voices):
        return {name: tiers[name] for name in order}
    unwanted = names.unwanted(tiers, recordings)
    as_found = order[0], SPEAKERS.name, OTHER.name
    return {
        name: tiers[name] if name in as_found else masked(tiers[name], unwanted) for name in order
    }


def _key(folder: Path, curve: Sequence[float], model: Path) -> str:
    """What tells this run's units from another's, whatever names or recordings are added.

    The curve does that best, since the model's file also grows with each new voice.
    """
    if curve:
        return digest(folder.resolve().name, curve)
    if not model.is_file():
        return digest(str(folder.resolve()))
    with model.open("rb") as file:
        return digest(folder.resolve().name, hashlib.file_digest(file, "sha256").hexdigest())


def _read_curve(result: ResultFolder) -> list[float]:
    rows = result.table(EPOCHS)
    with reading(result.file(EPOCHS)):
        values = [float(row["elbo"]) for row in rows if row.get("elbo")]
    return values if all(map(math.isfinite, values)) else []


def _read_lexicon(result: ResultFolder) -> list[ShownWord]:
    rows = result.table(LEXICON_TABLE, "word", "count", "units", "variants")
    with reading(result.file(LEXICON_TABLE)):
        return [
            ShownWord(
                *(row["word"], int(row["count"]), row["units"], row["variants"]),
                spelling=row.get("spelling", ""),
                confidence=float(row["confidence"]) if row.get("confidence") else None,
            )
            for row in rows
        ]


def _read_positions(result: ResultFolder) -> dict[str, tuple[float, float]]:
    rows = [
        row for row in result.table(EMBEDDINGS, "kind", "name", "x", "y") if row["kind"] == "unit"
    ]
    with reading(result.file(EMBEDDINGS)):
        points = {row["name"]: (float(row["x"]), float(row["y"])) for row in rows}
    return {unit: point for unit, point in points.items() if math.isfinite(sum(point))}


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
