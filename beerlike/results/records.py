"""The record that says which run an output folder holds, and which files are that run's.

A run's identity is a mapping: its job, fingerprints of its input, and its settings.
"""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias, TypeVar

from beerlike.config import Request, flattened
from beerlike.corpus.identity import PIPED
from beerlike.errors import BeerlikeError
from beerlike.progress import log
from beerlike.results.files import JOB_FILES, WORD_FILES
from beerlike.settings import Section, merged
from beerlike.storage.atomic import finish_replacing
from beerlike.storage.checkpoints import FRESH_START, Checkpoints
from beerlike.storage.model_files import read_json, reading, write_json

RUN = "run.json"
KEYS_SHOWN = 3
BEFORE_THEY_EXISTED: dict[str, dict[str, Any]] = {
    "discover": {
        "voices": {"find": False},
        "encoder": None,
        "mark_other": False,
        "subspace": {"start": "random"},
        "training": {"rounding": False, "epoch_frames": None},
    },
}
"""What each job did before it had these keys. Only a key whose default does otherwise is here."""

Identity: TypeAlias = Mapping[str, Any]
"""Its values are plain JSON, or sections of settings."""

Settings = TypeVar("Settings", bound=Section)


class Record(NamedTuple):
    """One run, as a folder or its checkpoints describe it.

    files: those that it wrote, if it listed them. sizes: theirs, in bytes.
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
        # The earliest records knew a piped command by its text alone, and can be held to no more.
        if key == PIPED and key not in self.identity:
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
    folder: Path, identity: Identity, request: Request, today: Settings, ledger: Ledger = MAIN
) -> Settings | None:
    """The settings that the run in `folder` stores, if what is asked agrees with them.

    identity: without its settings, and without whatever follows from them.
    today: the settings that the request would give a new run.
    """
    record = ledger.result(folder) or ledger.unfinished(folder)
    if record is None or record.differences(identity):
        return None
    stored = today.parse(record.identity.get("settings"), folder)
    if not request.agrees(today, stored):
        return None
    _warn_of_kept(folder, flattened(stored.dump()), flattened(today.dump()))
    return stored


def _warn_of_kept(folder: Path, stored: Mapping[str, Any], today: Mapping[str, Any]) -> None:
    kept = [f"{key}: {json.dumps(own)}" for key, own in stored.items() if own != today.get(key, ())]
    if kept:
        log.warning(
            "%s: its run keeps the settings that it began with (%s). Add --force to start afresh.",
            *(folder, ", ".join(kept[:KEYS_SHOWN] + ["..."] * (len(kept) > KEYS_SHOWN))),
        )


def plain(identity: Identity) -> dict[str, Any]:
    """An identity as its record holds it."""
    return {
        key: value.dump() if isinstance(value, Section) else value
        for key, value in identity.items()
    }


def _migrated(stored: Mapping[str, Any]) -> Identity:
    """A stored identity, as this release would write it."""
    identity = {key: value for key, value in stored.items() if key != "asked"}
    if before := BEFORE_THEY_EXISTED.get(identity.get("job", "")):
        identity["settings"] = merged(before, identity.get("settings", {}))
        # The words have a record of their own.
        identity["settings"].pop("words", None)
    return identity


def _read(path: Path, force: bool) -> Record | None:
    if not path.is_file():
        return None
    try:
        stored = read_json(path, FRESH_START)[1]
        with reading(path, FRESH_START):
            files = tuple(map(str, stored["files"])) if "files" in stored else None
            sizes = tuple(map(int, stored["sizes"])) if "sizes" in stored else None
            return Record(_migrated(stored["identity"]), bool(stored.get("finished")), files, sizes)
    except BeerlikeError:
        if force:
            return None
        raise
