"""A person's own names for the units and voices of a result."""

import difflib
from collections.abc import Collection, Mapping, Sequence
from os import PathLike
from pathlib import Path

from beerlike.choices import SILENCE
from beerlike.corpus.load import Reader
from beerlike.corpus.recordings_table import Row
from beerlike.errors import BeerlikeError
from beerlike.formats.names_table import read_names_table
from beerlike.formats.segments import SPOKEN_NOISE, Alignment
from beerlike.progress import log
from beerlike.recognisers.loading import load_model
from beerlike.report import renew_report
from beerlike.results.annotations import Annotations, speaker_turns
from beerlike.results.files import GIVEN_NAMES, NAMES, SPEAKERS, UNITS
from beerlike.results.folder import ResultFolder
from beerlike.results.names import Names
from beerlike.storage.model_files import MODEL
from beerlike.words import renew_words


def name(
    folder: str | PathLike[str], table: str | PathLike[str], *, allow_commands: bool = False
) -> None:
    """Give the result in `folder` the names in `table`, in place of any that it had.

    table: a CSV or TSV file with the columns `unit` and `name`. Equal names merge, and `spn`
    means "not my language". The id of a voice goes in the column `unit` too.
    """
    folder, table, reader = Path(folder), Path(table), Reader(allow_commands=allow_commands)
    given = read_names_table(table)
    with ResultFolder(folder, allow_commands).amending() as result:
        tiers, recordings = result.tiers(without=[NAMES]), result.recordings()
        names = _sorted_out(given, table, folder, tiers, recordings)
        _warn_of_dropped(result, given, table)
        named = {NAMES.name: names.tier(tiers, recordings, result.hints())}
        result.write_names(names)
        result.write(Annotations(named))
        renew_report(result, tiers | named, recordings)
    counts = len(names.units), len(names.voices)
    log.info("wrote %s: %d units and %d voices have names", folder / NAMES.file, *counts)
    renew_words(folder, reader)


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
