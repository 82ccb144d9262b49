"""The one SQLite file in which a project keeps all that people have made.

No row of a phrase is ever deleted, and each change is also added to the history. A write holds
the file only while it lasts, so an edit never waits for a job.
"""

import hashlib
import json
import os
import sqlite3
import threading
import zlib
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from datetime import UTC, datetime
from pathlib import Path
from typing import Any, Self

from beerlike.errors import BeerlikeError
from beerlike.project.records import REMOVED, Change, ProjectPhrase, ProjectRecording

STORE = "project.sqlite"
VERSION = 1

_WAIT_SECONDS = 60
_COLUMNS = """start REAL, end REAL, speaker TEXT, text TEXT, translation TEXT, state TEXT,
    fixed BOOLEAN, typed BOOLEAN, rivals JSON_TEXT, voice TEXT, muted BOOLEAN, cut BOOLEAN,
    revision INTEGER"""
_RECORDING = "recording TEXT REFERENCES recordings ON UPDATE CASCADE"
_SCHEMA = f"""
CREATE TABLE settings (key TEXT PRIMARY KEY, value JSON_TEXT);
CREATE TABLE recordings (id TEXT PRIMARY KEY, description JSON_TEXT, loudness BLOB);
CREATE TABLE steps (id INTEGER PRIMARY KEY, time TEXT, source TEXT, by_person BOOLEAN);
CREATE TABLE phrases (id INTEGER PRIMARY KEY, {_RECORDING}, {_COLUMNS});
CREATE INDEX phrases_by_recording ON phrases (recording, start);
CREATE INDEX phrases_by_revision ON phrases (revision);
CREATE TABLE history (id INTEGER, {_RECORDING}, {_COLUMNS}, PRIMARY KEY (id, revision));
CREATE INDEX history_by_recording ON history (recording);
CREATE TABLE timings (id INTEGER PRIMARY KEY, text TEXT, confidence REAL, segments JSON_TEXT);
CREATE TABLE contents (digest TEXT PRIMARY KEY, zipped BLOB);
CREATE TABLE versions (
    {_RECORDING}, export TEXT, path TEXT, digest TEXT, modified REAL, marks JSON_TEXT,
    PRIMARY KEY (recording, export, path)
);
CREATE INDEX versions_by_export ON versions (export);
CREATE TABLE written (path TEXT, digest TEXT, recording TEXT, PRIMARY KEY (path, digest));
PRAGMA user_version = {VERSION}
"""
_FIELDS = ProjectPhrase._fields[:-1]


def content_digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:32]


class PhraseStore:
    """The store in `folder`, which is made if need be. Threads may share one.

    in_memory: work on a copy, and leave the file as it is. So it is in a folder that is read-only.
    """

    def __init__(self, folder: Path, *, in_memory: bool = False) -> None:
        self.folder, self._lock = folder.resolve(), threading.RLock()
        path = self.folder / STORE
        self.in_memory = in_memory or not os.access(path if path.exists() else folder, os.W_OK)
        with self._explaining():
            self._connection = _connect(":memory:" if self.in_memory else path)
            if self.in_memory and path.exists():
                with closing(_connect(path)) as stored:
                    stored.backup(self._connection)
        if not self.ask("PRAGMA user_version")[0][0]:
            with self.transaction():
                # Another process may have been first.
                for statement in (
                    () if self.ask("PRAGMA user_version")[0][0] else _SCHEMA.split(";")
                ):
                    self.ask(statement)
        if self.ask("PRAGMA user_version")[0][0] > VERSION:
            raise BeerlikeError(f"{path}: was written by a newer beerlike. Upgrade to open it.")

    def close(self) -> None:
        self._connection.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def ask(self, statement: str, *values: object) -> list[Any]:
        """Run a statement, and give its rows."""
        with self._lock, self._explaining():
            return self._connection.execute(statement, values).fetchall()

    @contextmanager
    def transaction(self) -> Iterator[None]:
        """All the writes of the block reach the disk, or none does. It may lie within another."""
        with self._lock:
            if self._connection.in_transaction:
                yield
                return
            self.ask("BEGIN IMMEDIATE")
            try:
                yield
                self.ask("COMMIT")
            finally:
                self._connection.rollback()

    @contextmanager
    def step(self, source: str, *, by_person: bool = True) -> Iterator["Step"]:
        """A transaction whose changes to phrases make one step of the history."""
        with self.transaction():
            yield (step := Step(self))
            if step.phrases:
                time = datetime.now(UTC).isoformat(timespec="milliseconds")
                self.ask("INSERT INTO steps VALUES (?, ?, ?, ?)", step.id, time, source, by_person)

    @property
    def revision(self) -> int:
        """The number of the last step, which grows with every change to a phrase."""
        return self.ask("SELECT coalesce(max(id), 0) FROM steps")[0][0]

    def phrases(self, recording: str | None = None) -> list[ProjectPhrase]:
        """The phrases of one recording, or of all, in order of time."""
        if recording is not None:
            return self.select("recording = ? AND state != ?", recording, REMOVED)
        return [phrase for each in self.recordings() for phrase in self.phrases(each.id)]

    def changes(self, since: int) -> list[ProjectPhrase]:
        """The phrases that have changed after a revision. Some may have the state "removed"."""
        return self.select("revision > ?", since)

    def phrase(self, id: int) -> ProjectPhrase:
        if not (found := self.select("phrases.id = ?", id)):
            raise BeerlikeError(f"{self.folder}: has no phrase {id}. List its phrases again.")
        return found[0]

    def select(self, condition: str, *values: object) -> list[ProjectPhrase]:
        """The phrases that meet a condition in SQL."""
        rows = self.ask(
            "SELECT phrases.*, confidence FROM phrases LEFT JOIN timings USING (id, text) "
            f"WHERE {condition} ORDER BY recording, start, end, phrases.id",
            *values,
        )
        return list(map(_phrase, rows))

    def history(self, id: int | None = None) -> list[Change]:
        """Every change to one phrase, or to all, the oldest first."""
        rows = self.ask(
            "SELECT history.*, time, source, by_person FROM history JOIN steps "
            f"ON steps.id = revision {'' if id is None else 'WHERE history.id = ?'} "
            "ORDER BY revision, history.id",
            *(() if id is None else (id,)),
        )
        return [Change(_phrase(row[:-3]), row[-3], row[-2], bool(row[-1])) for row in rows]

    def recordings(self, *, replaced: bool = False) -> list[ProjectRecording]:
        """In the order of their ids. replaced: with those whose place another sound has taken."""
        rows = self.ask("SELECT id, description FROM recordings ORDER BY id")
        return [each for each in map(_recording, rows) if replaced or not each.replaced]

    def recording(self, id: str) -> ProjectRecording:
        if not (rows := self.ask("SELECT id, description FROM recordings WHERE id = ?", id)):
            raise BeerlikeError(f"{self.folder}: has no recording '{id}'. Take it in first.")
        return _recording(rows[0])

    def keep_recording(self, recording: ProjectRecording, was: str | None = None) -> None:
        """Add or change a recording. was: its id until now, if it is to have another."""
        self.ask("UPDATE recordings SET id = ? WHERE id = ?", recording.id, was)
        self.ask(
            "INSERT INTO recordings (id, description) VALUES (?1, ?2) "
            "ON CONFLICT (id) DO UPDATE SET description = ?2",
            *(recording.id, json.dumps(recording[1:])),
        )

    def setting(self, key: str, default: Any = None) -> Any:
        rows = self.ask("SELECT value FROM settings WHERE key = ?", key)
        return json.loads(rows[0][0]) if rows else default

    def remember(self, **settings: object) -> None:
        for key, value in settings.items():
            self.ask("REPLACE INTO settings VALUES (?, ?)", key, json.dumps(value))

    def content(self, digest: str) -> bytes | None:
        """A file that was read or exported."""
        rows = self.ask("SELECT zipped FROM contents WHERE digest = ?", digest)
        return zlib.decompress(rows[0][0]) if rows else None

    def keep_content(self, content: bytes) -> str:
        digest = content_digest(content)
        self.ask("INSERT OR IGNORE INTO contents VALUES (?, ?)", digest, zlib.compress(content))
        return digest

    def relative(self, path: Path) -> str:
        """A path as the store keeps it, so that a project can be moved or copied."""
        path = path.absolute().parent.resolve() / path.name
        is_near = path.drive == self.folder.drive
        return Path(os.path.relpath(path, self.folder) if is_near else path).as_posix()

    def absolute(self, path: str) -> Path:
        return Path(os.path.normpath(self.folder / path))

    @contextmanager
    def _explaining(self) -> Iterator[None]:
        try:
            yield
        except sqlite3.DatabaseError as error:
            is_passing = isinstance(error, sqlite3.OperationalError)
            remedy = "Free some space, or wait, and try again"
            raise BeerlikeError(
                f"{self.folder / STORE}: cannot be used ({error}). "
                f"{remedy if is_passing else 'Restore it from a copy'}."
            ) from error


class Step:
    """One step of the history. id: its number, for `undo`. phrases: by id, as it left them."""

    def __init__(self, store: PhraseStore) -> None:
        self.store, self.id = store, store.revision + 1
        self.phrases: dict[int, ProjectPhrase] = {}

    def put(self, phrase: ProjectPhrase, **changes: Any) -> ProjectPhrase:
        """Store the phrase with these changes, if that changes it. An id of 0 makes a new one."""
        phrase, ask = phrase._replace(**changes), self.store.ask
        phrase = phrase._replace(start=round(phrase.start, 6), end=round(phrase.end, 6))
        if not phrase.id:
            phrase = phrase._replace(id=ask("SELECT coalesce(max(id), 0) + 1 FROM phrases")[0][0])
        elif (stored := self.store.phrase(phrase.id))[:-2] == phrase[:-2]:
            return stored
        phrase = phrase._replace(revision=self.id)
        row = [json.dumps(each) if isinstance(each, tuple) else each for each in phrase[:-1]]
        for table in ("phrases", "history"):
            ask(f"REPLACE INTO {table} VALUES ({', '.join('?' * len(_FIELDS))})", *row)
        self.phrases[phrase.id] = phrase
        return phrase

    def remove(self, phrase: ProjectPhrase) -> None:
        self.put(phrase, state=REMOVED, muted=False)


def _connect(path: Path | str) -> sqlite3.Connection:
    # The default journal leaves one whole file between writes, which is safe to copy.
    connection = sqlite3.connect(path, _WAIT_SECONDS, isolation_level=None, check_same_thread=False)
    connection.execute("PRAGMA foreign_keys = ON")
    return connection


def _phrase(row: Sequence[Any]) -> ProjectPhrase:
    fixed, typed, rivals, voice, muted, cut = row[8:14]
    rivals = () if rivals == "[]" else tuple(json.loads(rivals))
    flags = bool(fixed), bool(typed), rivals, voice, bool(muted), bool(cut)
    return ProjectPhrase._make((*row[:8], *flags, row[14], row[15] if row[15:] else None))


def _recording(row: Sequence[str]) -> ProjectRecording:
    return ProjectRecording(row[0], *json.loads(row[1]))
