"""The record that says which run an output folder holds, and which files are that run's.

A run's identity is a mapping: its job, fingerprints of its input, and its settings. Under "asked"
it also has what its user asked for, by which the run is found again after a preset has changed.
"""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias, TypeVar

from beerlike.corpus.identity import PIPED
from beerlike.errors import BeerlikeError
from beerlike.results.files import JOB_FILES, WORD_FILES
from beerlike.settings import Section
from beerlike.storage.atomic import finish_replacing
from beerlike.storage.checkpoints import FRESH_START, Checkpoints
from beerlike.storage.model_files import read_json, reading, write_json

ASKED = "asked"
RUN = "run.json"

Identity: TypeAlias = Mapping[str, Any]
"""Its values are plain JSON, or sections of settings."""

Settings = TypeVar("Settings", bound=Section)


class Record(NamedTuple):
    """One run, as a folder or its checkpoints describe it.

    files: those that it wrote; None in the records of release 0.1.0. sizes: theirs, in bytes.
    """

    identity: Identity
    finished: bool = False
    files: tuple[str, ...] | None = None
    sizes: tuple[int, ...] | None = None

    def write(self, path: Path) -> None:
        record = self._replace(identity=plain(self.identity))._asdict()
        write_json(path, "run", {key: value for key, value in record.items() if value is not None})

    def differences(self, identity: Identity) -> list[str]:
        """The keys in which `identity` shows another run than this one."""
        return [key for key, value in identity.items() if not self._has(key, value)]

    def _has(self, key: str, value: object) -> bool:
        # Two requests that come to the same settings are one run. And release 0.1.0 knew a piped
        # command by its text alone, so its runs can be held to no more.
        if key == ASKED or (key == PIPED and key not in self.identity):
            return True
        own = self.identity.get(key)
        return value.matches(own) if isinstance(value, Section) else own == value


class Ledger(NamedTuple):
    """Where in a folder one kind of job keeps its record and its checkpoints.

    files: all that a job which only adds to a folder may write. None for the folder's main job.
    """

    record: str
    checkpoints: str
    files: tuple[str, ...] | None = None

    def result(self, folder: Path, *, force: bool = False) -> Record | None:
        """The run whose result is there. With `force`, a damaged record counts as none."""
        finish_replacing(folder)
        return _read(folder / self.record, force)

    def unfinished(self, folder: Path, *, force: bool = False) -> Record | None:
        """The run whose checkpoints are there. With `force`, damaged ones count as none."""
        checkpoints = folder / self.checkpoints
        if force and not Checkpoints(checkpoints).are_sound():
            return None
        return _read(checkpoints / RUN, force)

    def expected_files(self, identity: Identity) -> tuple[str, ...]:
        return JOB_FILES.get(str(identity.get("job")), ()) if self.files is None else self.files

    def files_of(self, record: Record) -> tuple[str, ...]:
        """The files that belong to the run of `record`, or may."""
        if record.files is None:
            return self.expected_files(record.identity)
        return (*record.files, *(self.files or ()))


MAIN = Ledger(RUN, "checkpoints")
WORDS_LEDGER = Ledger("words.json", "word-checkpoints", WORD_FILES)
ADDITIONS = (WORDS_LEDGER,)
"""The jobs that build on a folder's result. Their files go when that result is replaced."""


def recall(
    folder: Path,
    identity: Identity,
    section: type[Settings],
    *,
    released: Callable[[], Settings],
    force: bool,
    ledger: Ledger = MAIN,
) -> Settings | None:
    """The stored settings of the run in `folder`, if the same was asked of it for the same input.

    identity: without its settings, and without whatever follows from them.
    released: what release 0.1.0 made of the request, since its records hold only that.
    """
    # --force starts afresh, unless it is the same command again after an interruption.
    records = ledger.unfinished(folder, force=force), None if force else ledger.result(folder)
    for record in filter(None, records):
        if record.differences(identity):
            continue
        stored = record.identity.get("settings")
        try:
            if ASKED in record.identity:
                same = record.identity[ASKED] == identity[ASKED]
            else:
                same = released().matches(stored)
            if same:
                return section.parse(stored, folder)
        except BeerlikeError:
            continue  # That release would have refused this request, so the run is another.
    return None


def plain(identity: Identity) -> dict[str, Any]:
    """An identity as its record holds it."""
    return {
        key: value.dump() if isinstance(value, Section) else value
        for key, value in identity.items()
    }


def _read(path: Path, force: bool) -> Record | None:
    if not path.is_file():
        return None
    try:
        stored = read_json(path, FRESH_START)[1]
        with reading(path, FRESH_START):
            files = tuple(map(str, stored["files"])) if "files" in stored else None
            sizes = tuple(map(int, stored["sizes"])) if "sizes" in stored else None
            return Record(dict(stored["identity"]), bool(stored.get("finished")), files, sizes)
    except BeerlikeError:
        if force:
            return None
        raise
