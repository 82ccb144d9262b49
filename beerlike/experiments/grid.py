"""From an experiment's file to its cells: one for each row, and each mix of the grid's values."""

import json
import re
from collections.abc import Collection, Iterable, Iterator, Mapping
from itertools import islice, product
from pathlib import Path
from typing import Any, NamedTuple

from beerlike.config import flattened, read_config
from beerlike.errors import BeerlikeError
from beerlike.experiments.settings import Experiment, System
from beerlike.storage.cache import digest

ROW = "system"
"""The heading of the column that has the names of `rows`."""
EACH_LANGUAGE = "train.sources", "each"
MAX_CELLS = 1000
LONGEST_NAME = 100


class Cell(NamedTuple):
    """One system of an experiment.

    place: its value on each axis, where `ROW` is that of the named rows.
    values: its keys as they were written, which is what its jobs are asked for.
    """

    place: dict[str, Any]
    values: dict[str, Any]
    system: System

    @property
    def name(self) -> str:
        return place_name(self.place)

    @property
    def folder(self) -> str:
        """Its name as any file system takes it. It stays the same when an axis gains values."""
        safe = re.sub(r"^\.|\.$|[^\w.,=+-]", "_", self.name, flags=re.ASCII)[:LONGEST_NAME]
        return safe if safe == self.name else f"{safe}-{digest(self.name)[:8]}"


def place_name(place: Mapping[str, Any]) -> str:
    """A place on the axes, in words. It is empty in an experiment of one cell."""
    return ",".join(
        label(value) if key == ROW else f"{key}={label(value)}" for key, value in place.items()
    )


def label(value: object) -> str:
    """A value of an axis, as it would be typed."""
    if isinstance(value, str):
        return value
    if isinstance(value, list):
        return f"[{', '.join(map(label, value))}]"
    if isinstance(value, Mapping):
        return f"{{{', '.join(f'{key}: {label(each)}' for key, each in value.items())}}}"
    return json.dumps(value, default=str)


def read_experiment(path: Path, overrides: Mapping[str, Any]) -> tuple[Experiment, list[Cell]]:
    """The file under `overrides`, and its cells. An override takes its key out of the grid."""
    fixed = flattened(overrides)
    values = _laid_over(read_config(path)[0], overrides, path)
    experiment = _parse(values, path)
    rows = experiment.rows or {"": None}
    if unknown := [name for name in experiment.only or () if name not in rows]:
        known = ", ".join(rows) or "none"
        raise BeerlikeError(f"{path}: only: there is no row '{unknown[0]}'. Its rows are: {known}.")
    for name, keys in rows.items():
        _check_can_vary(flattened(keys or {}), f"{path}: row {name}", but="grid")
    every = (
        cell
        for name in experiment.only or rows
        for cell in _cells(name, _laid_over(values, rows[name] or {}, path), fixed, path)
    )
    cells = list(islice(every, MAX_CELLS + 1))
    if len(cells) > MAX_CELLS:
        raise BeerlikeError(f"{path}: has over {MAX_CELLS:,} cells. Split its grid among files.")
    seen = set()
    for cell in cells:
        if cell.folder.lower() in seen:
            raise BeerlikeError(f"{path}: has the cell {cell.name} twice. Remove or rename one.")
        seen.add(cell.folder.lower())
    return experiment, cells


def find_path(written: str, file: Path, *others: Path) -> Path:
    """A path of the experiment in `file`: from here, from that file's folder, or in `others`."""
    for candidate in (Path(written).expanduser(), *(f / written for f in (file.parent, *others))):
        if candidate.exists():
            return candidate
    raise BeerlikeError(
        f"{file}: '{written}' does not exist, from here or from that file's folder. Make it with "
        "the corpus's recipe, correct it there, or give another with --set KEY=PATH."
    )


def source_folders(system: System, file: Path) -> list[Path]:
    """The languages that the system's supervised phase learns from."""
    if system.train is None:
        return []
    if system.train.sources is None:
        folders = _languages(system, file)
    else:
        given = [Path(system.sources).expanduser()] if system.sources else []
        others = [*given, *(file.parent / each for each in given)]
        folders = [find_path(each, file, *others) for each in system.train.sources]
    if (system.train.first or 0) > len(folders):
        raise BeerlikeError(
            f"{file}: train.first is {system.train.first}, but there are only {len(folders)} "
            "source languages. Lower it, or give more."
        )
    return folders[: system.train.first]


def _languages(system: System, file: Path) -> list[Path]:
    if system.sources is None:
        raise BeerlikeError(f"{file}: names no folder of languages. Add --set sources=FOLDER.")
    folder = find_path(system.sources, file)
    found = sorted(each.parent for each in folder.glob("[!.]*/text"))
    if not found:
        raise BeerlikeError(
            f"{folder}: has no LANGUAGE/text. Give `sources` a folder that holds a Kaldi "
            "directory for each language."
        )
    return found


def _cells(
    row: str, values: Mapping[str, Any], fixed: Collection[str], file: Path
) -> Iterator[Cell]:
    named = {ROW: row} if row else {}
    experiment = _parse(values, f"{file}, row {row}" if row else file)
    _check_can_vary(experiment.grid or (), f"{file}: grid")
    axes: dict[str, list[Any]] = {}
    for key, listed in (experiment.grid or {}).items():
        if any(f"{each}.".startswith(f"{key}.") for each in fixed):
            continue
        if isinstance(listed, str):
            listed = [each.name for each in _languages(experiment, file)]
        axes[key] = listed
    shared = {key: value for key, value in values.items() if key in System.model_fields}
    for mix in product(*axes.values()):
        changes = dict(zip(axes, mix, strict=True))
        place, own = named | changes, _laid_over(shared, changes, file)
        origin = f"{file}, cell {place_name(place)}" if place else file
        yield Cell(place, own, System.parse(own, origin))


def _check_can_vary(keys: Iterable[str], origin: str, but: str = "") -> None:
    fixed = Experiment.model_fields.keys() - System.model_fields - {but}
    for key in keys:
        if key == "discover.seed":
            raise BeerlikeError(f"{origin}: list the seeds under `seeds`, not {key}.")
        if key.partition(".")[0] in fixed:
            raise BeerlikeError(f"{origin}: {key} is the same for every cell. Move it out.")


def _parse(values: Mapping[str, Any], origin: object) -> Experiment:
    """The keys of a grid may also be nested, as `--set grid.discover.model=[hmm]` leaves them."""
    grid, rows = values.get("grid"), values.get("rows")
    if isinstance(grid, Mapping):
        grid = flattened(grid)
        for key, listed in grid.items():
            is_list = listed and isinstance(listed, list | tuple)
            if not is_list and (key, listed) != EACH_LANGUAGE:
                raise BeerlikeError(f"{origin}: grid: {key} needs a list of values, as in [1, 2].")
    if isinstance(rows, Mapping):
        rows = {label(name): keys for name, keys in rows.items()}
    return Experiment.parse({**values, "grid": grid, "rows": rows}, origin)


def _laid_over(values: Mapping[str, Any], changes: Mapping[str, Any], file: Path) -> dict[str, Any]:
    """`values` with `changes`, whose keys may be dotted. A number in a key is a place in a list."""

    def changed(below: Any, steps: list[str], value: Any) -> Any:
        if not steps:
            if not (isinstance(value, Mapping) and isinstance(below, Mapping | list)):
                return value
            for inner, each in value.items():
                below = changed(below, [str(inner)], each)
            return below
        step, *rest = steps
        if not isinstance(below, list):
            below = below if isinstance(below, Mapping) else {}
            return {**below, step: changed(below.get(step), rest, value)}
        if not (step.isdecimal() and (at := int(step)) < len(below)):
            raise BeerlikeError(f"{file}: {key}: that list has no item '{step}'. Count from 0.")
        return [*below[:at], changed(below[at], rest, value), *below[at + 1 :]]

    for key, value in changes.items():
        values = changed(values, str(key).split("."), value)
    return dict(values)
