"""A person's own names for the units and voices of a result."""

import difflib
from collections.abc import Collection, Mapping, Sequence
from os import PathLike
from pathlib import Path
from statistics import fmean

from beerlike.amending.words import follow_with_words
from beerlike.choices import SILENCE
from beerlike.corpus.load import Reader
from beerlike.corpus.recordings_table import Row
from beerlike.errors import BeerlikeError
from beerlike.formats.names_table import NamesTable, read_names_table
from beerlike.formats.segments import SPOKEN_NOISE, Alignment
from beerlike.progress import log
from beerlike.project import Project, is_project, name_voices, write_tables
from beerlike.recognisers.loading import load_model
from beerlike.report import renew_report
from beerlike.results.annotations import Annotations, speaker_turns
from beerlike.results.files import GIVEN_NAMES, NAMES, SPEAKERS, UNITS
from beerlike.results.folder import ResultFolder
from beerlike.results.names import Names
from beerlike.storage.lock import locked
from beerlike.storage.model_files import MODEL


def name(
    folder: str | PathLike[str],
    table: str | PathLike[str] | Mapping[str, str],
    *,
    report: bool = True,
    allow_commands: bool = False,
) -> None:
    """Give the result in `folder` the names in `table`, in place of any that it had.

    table: a CSV or TSV file with the columns `unit` and `name`, or the names by their ids. Equal
    names merge, and `spn` means "not my language". The id of a voice goes in the column `unit` too.
    report: write the report and find any words again, which takes most of the time.
    """
    stored = ResultFolder(Path(folder), allow_commands)
    if isinstance(table, Mapping):
        typed = {key: " ".join(label.split()) for key, label in table.items() if label.strip()}
        origin, given = Path("the names"), NamesTable(typed)
    else:
        origin, given = Path(table), read_names_table(Path(table))
    stored.record()
    with locked(stored.path):
        tiers, recordings = stored.tiers(without=[NAMES]), stored.recordings()
        _check_model(given, origin, stored, tiers.get(UNITS.name, {}))
        names = _sorted_out(given.names, origin, stored.path, tiers, recordings)
        if not isinstance(table, Mapping):
            _warn_of_dropped(stored, given.names, origin)
        if is_project(stored.path):
            with Project(stored.path) as project:
                name_voices(project, names.voices)
                write_tables(project)
            tiers = stored.tiers(without=[NAMES])
        with stored.amending() as result:
            named = {NAMES.name: names.tier(tiers, recordings, result.hints())}
            result.write(Annotations(named))
            result.write_names(names, tiers | named)
            if report:
                renew_report(result, tiers | named, recordings)
    counts = len(names.units), len(names.voices)
    log.info("wrote %s: %d units and %d voices have names", stored.file(NAMES.file), *counts)
    if report:
        follow_with_words(stored.path, Reader(allow_commands=allow_commands))


def _check_model(given: NamesTable, table: Path, result: ResultFolder, units: Alignment) -> None:
    """Refuse a table that a report wrote for another model, or one made from its units.tsv."""
    durations: dict[str, list[float]] = {}
    for row in (row for rows in units.values() for row in rows):
        durations.setdefault(row.label, []).append(row.end - row.start)
    # `add` puts new rows after those that a table has counted.
    agree = [
        len(own := durations.get(unit, [])) >= count > 0 and abs(fmean(own[:count]) - mean) < 1e-3
        for unit, (count, mean) in given.counts.items()
    ]
    is_other = bool(units and given.models) and result.model_key() not in given.models
    if is_other or 2 * sum(agree) < len(agree):
        raise BeerlikeError(
            f"{table}: was made for another model than that of {result.path}, whose units are "
            "other sounds under the same ids. Name them afresh in its report.html. If you are sure "
            f"of the ids, delete the table's column '{'model' if is_other else 'count'}'."
        )


def _sorted_out(
    given: Mapping[str, str],
    table: Path,
    folder: Path,
    tiers: Mapping[str, Alignment],
    recordings: Sequence[Row],
) -> Names:
    """Tell the ids of units from those of voices, and refuse any other."""
    units = _labels(tiers.get(UNITS.name, {}))
    voices = _labels(speaker_turns(tiers.get(SPEAKERS.name, {}), recordings))
    # The model may know more of each than this speech has, and they can turn up in other speech.
    if given.keys() - units - voices and (folder / f"{MODEL}.json").is_file():
        model = load_model(folder)
        units |= set(model.names if UNITS.name in tiers else ())
        voices |= set(model.voices.ids if model.voices else ())
    names: tuple[dict[str, str], dict[str, str]] = {}, {}
    for typed, label in given.items():
        key = _known(typed, units | voices, table, folder)
        if key in (SILENCE, SPOKEN_NOISE) and label != key:
            raise BeerlikeError(f"{table}: '{key}' cannot be renamed. Leave its name blank.")
        if label == SILENCE and key not in units:
            raise BeerlikeError(f"{table}: the voice {key} cannot be a pause. Set it to spn.")
        names[key not in units][key] = label
    return Names(*names)


def _known(typed: str, ids: Collection[str], table: Path, folder: Path) -> str:
    # Spreadsheets capitalise the first letter of a cell unasked.
    for key in (typed, typed[:1].lower() + typed[1:]):
        if key in ids:
            return key
    nearest = difflib.get_close_matches(typed, ids, 1)
    raise BeerlikeError(
        f"{table}: '{typed}' is no unit or voice of {folder}"
        + (f" (did you mean '{nearest[0]}'?)" if nearest else "")
        + ". Its report.html lists them. Check that the table was made for this result."
    )


def _labels(tier: Alignment) -> set[str]:
    return {segment.label for segments in tier.values() for segment in segments}


def _warn_of_dropped(result: ResultFolder, given: Mapping[str, str], table: Path) -> None:
    try:
        earlier = result.names()
    except BeerlikeError:
        log.warning("%s: could not be read, and is replaced", result.file(GIVEN_NAMES))
        return
    kept = {key.lower() for key in given}
    named = {**earlier.units, **earlier.voices}
    if dropped := [f"{key} ({label})" for key, label in named.items() if key.lower() not in kept]:
        log.warning("%s: has no name for %s, so they lose theirs", table, ", ".join(dropped))
