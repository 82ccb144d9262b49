"""A project while the app has it open: its folders, its phrases, and which job is due."""

import os
import threading
import time
from collections.abc import Callable, Mapping
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any, Self

from beerlike.app import tasks
from beerlike.app.assistant import Assistant
from beerlike.app.jobs import BackgroundJob
from beerlike.app.places import DRAFTS, RECORDINGS, SOUNDS
from beerlike.corpus.recordings_table import RECORDINGS as RECORDINGS_TABLE
from beerlike.errors import BeerlikeError
from beerlike.formats.ids import visible_files
from beerlike.formats.yaml_files import read_yaml
from beerlike.progress import log
from beerlike.project import Project, export_folders, standing, write_tables
from beerlike.results.files import CONFIG
from beerlike.results.folder import ResultFolder
from beerlike.results.records import MAIN
from beerlike.storage.atomic import explaining_failure
from beerlike.storage.cache import digest
from beerlike.storage.model_files import MODEL

FIRST_SECONDS, FURTHER_SECONDS = 120, 180
"""The checked speech from which a model is first learnt, and after which it is learnt again."""

TASKS: dict[str, Callable[..., Any]] = {
    each.__name__: each
    for each in (
        *(tasks.read, tasks.names, tasks.learn, tasks.sounds),
        *(tasks.export, tasks.search, tasks.download),
    )
}
# These hold a result's lock or every core, so they take turns, in this order.
_IN_TURN = "names", "learn", "sounds"
_LOOK_SECONDS, _NAMING_SECONDS, _IDLE_SECONDS = 2, 3, 30


class Workspace:
    """The project in `folder`. Call `tick` often: it starts whatever has become due.

    What the app itself must remember is kept among the settings of the project's store.
    trouble: why the project could not be looked at, if it could not.
    """

    def __init__(self, folder: Path) -> None:
        with explaining_failure(folder):
            (folder / RECORDINGS).mkdir(parents=True, exist_ok=True)
            self.folder, self.project = folder, Project(folder / DRAFTS, create=True)
        if self.project.in_memory:
            raise BeerlikeError(f"{folder}: is read-only. Copy it to a place of your own.")
        self.jobs: dict[str, BackgroundJob] = {}
        self._values: dict[str, dict[str, Any]] = {}
        self.trouble = ""
        self._causes: dict[str, object] = {}
        # An edit may have to wait for a job's write, and no sound should wait behind it.
        self._reader = Project(folder / DRAFTS)
        self.quitting, self._lock = threading.Event(), threading.RLock()
        self.assistant = Assistant(folder / DRAFTS)
        self._take_stock()
        self._files = self.stamp_of_files()
        self._seen = self.project.revision
        self._looked = self._named = self._edited = 0.0
        for kind, values in self.recall("jobs", {}).items():
            if kind in TASKS:
                self.start(kind, **values)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._note_jobs()
            self.assistant.close()
            for job in self.jobs.values():
                job.stop()
            write_tables(self.project)

    def recall(self, key: str, default: Any = None) -> Any:
        return self.project.setting(f"app.{key}", default)

    def remember(self, **values: object) -> None:
        self.project.remember(**{f"app.{key}": value for key, value in values.items()})

    def result(self, name: str) -> str | None:
        """A stamp of the model and the recordings of a result; None if it has no model yet."""
        with suppress(OSError):
            (self.folder / name / MAIN.record).stat()
            stamps = (
                (self.folder / name / each).stat() for each in (f"{MODEL}.json", RECORDINGS_TABLE)
            )
            return digest([(each.st_mtime_ns, each.st_size) for each in stamps])
        return None

    def encoder(self) -> str | None:
        """The encoder that the drafts were made with."""
        return (
            read_yaml(self.folder / DRAFTS / CONFIG).get("encoder") if self.result(DRAFTS) else None
        )

    def inside(self, path: Path) -> Path:
        """`path`, if it is in the project even when its links are followed."""
        roots = self.folder, (self.folder / RECORDINGS).resolve()
        if not any(map(path.resolve().is_relative_to, roots)):
            raise BeerlikeError(
                f"{path.name}: lies outside the project, where the app reads nothing. "
                f"Copy it into {self.folder / RECORDINGS}."
            )
        return path

    def name_of(self, path: Path) -> str:
        """A file as the page calls it: by its place in the folder of recordings."""
        root = self.folder / RECORDINGS
        inside = (each for each in (root, root.resolve()) if path.is_relative_to(each))
        name = next((path.relative_to(each).as_posix() for each in inside), path.name)
        return os.fsencode(name).decode(errors="replace")

    def sound_file(self, recording: str) -> tuple[Path, int | None]:
        """A recording's file, and the channel of it that is used."""
        known = self._reader.recording(recording)
        return self.inside(self.project.absolute(known.path)), known.channel

    def checked(self) -> float:
        """The seconds that people have checked."""
        return sum(each.checked for each in self.status.recordings.values())

    def needed(self) -> float:
        """The seconds that have yet to be checked before the model learns."""
        if self.result(DRAFTS):
            return max(0, FURTHER_SECONDS - self.status.unlearnt)
        return max(0, FIRST_SECONDS - self.checked())

    def start(self, kind: str, **values: Any) -> None:
        """Queue a job, unless one of its kind is due. A new search or export ends the last."""
        with self._lock:
            if (last := self.jobs.get(kind)) and last.is_due:
                if not values:
                    return
                last.stop()
            if not values and last:
                values = self._values.get(kind, {})
            self._values[kind] = values
            self.jobs[kind] = BackgroundJob(partial(TASKS[kind], space=self, **values), self.folder)
            self._start_waiting()

    def stop(self, kind: str) -> None:
        with self._lock:
            if kind in self.jobs:
                self.jobs[kind].stop()
            self._start_waiting()

    def name(self, result: str, id: str, name: str, model: str) -> None:
        """Keep a name at once. A job gives it to the result soon after.

        model: the key of the model whose units were on the page, if they were.
        """
        with self._lock, self.project.transaction():
            typed = self.recall("names", {})
            if model:
                if model != self.recall("named"):
                    typed.pop(result, None)
                self.remember(named=model)
            self.remember(names=typed | {result: typed.get(result, {}) | {id: name}})
            self._named = time.monotonic()

    def forget_names(self, result: str, applied: Mapping[str, str]) -> None:
        with self._lock:
            typed = self.recall("names", {})
            typed[result] = dict(typed[result].items() - applied.items())
            self.remember(names={key: own for key, own in typed.items() if own})

    def tick(self) -> None:
        try:
            if (now := time.monotonic()) > self._looked + _LOOK_SECONDS:
                self._look(now)
                self.trouble = ""
                # In a large project, looking must not take much of the editor's time.
                self._looked = now + 20 * (time.monotonic() - now)
            with self._lock:
                self._start_waiting()
        except (BeerlikeError, OSError) as error:  # As when the project's drive is unplugged.
            if self.trouble != str(error):
                log.warning("%s", error)
            self.trouble = str(error)

    def _take_stock(self) -> None:
        self.status = standing(self.project)
        self.recordings = {each.id for each in self.project.recordings() if each.duration}

    def _look(self, now: float) -> None:
        """Start what has become due. Each cause starts its job once, so a stopped one stays so."""
        if self.project.revision != self._seen:
            self._seen, self._edited = self.project.revision, now
        elif now > self._edited + _IDLE_SECONDS and not any(map(self._is_due, TASKS)):
            write_tables(self.project)  # For the commands that read those, and not the store.
        self._take_stock()
        # Files that are still being copied are left until they stop changing.
        earlier, self._files = self._files, self.stamp_of_files()
        if self._files == earlier != self.recall("read", ""):
            self._start_for("read", self._files)
        if (typed := self.recall("names")) and now > self._named + _NAMING_SECONDS:
            self._start_for("names", [typed, self._named])
        if model := self.result(DRAFTS):
            self.assistant.renew(model)
        if self._files != self.recall("read", "") or self._is_due("read"):
            return
        recordings = self.recordings
        if not self.needed() or (model and recordings - self._recordings_of(DRAFTS)):
            self._start_for(
                "learn", [sorted(recordings), self.checked() // FURTHER_SECONDS, self.status.rounds]
            )
        if self.result(SOUNDS) and recordings - self._recordings_of(SOUNDS):
            self._start_for("sounds", sorted(recordings))

    def _start_for(self, kind: str, cause: object) -> None:
        with self._lock:
            if not self._is_due(kind) and self._causes.get(kind) != cause:
                self._causes[kind] = cause
                self.start(kind)

    def _is_due(self, kind: str) -> bool:
        return kind in self.jobs and self.jobs[kind].is_due

    def _start_waiting(self) -> None:
        turns = [self.jobs[kind] for kind in _IN_TURN if kind in self.jobs]
        due = sorted((job for job in turns if job.is_due), key=lambda job: job.state != "running")
        for job in self.jobs.values():
            if job not in due[1:]:
                job.start()
        self._note_jobs()

    def _note_jobs(self) -> None:
        """So that they go on after a restart."""
        due = {kind: self._values[kind] for kind, job in self.jobs.items() if job.is_due}
        due.pop("search", None)
        if due != self.recall("jobs", {}):
            self.remember(jobs=due)

    def _recordings_of(self, result: str) -> set[str]:
        rows = ResultFolder(self.folder / result).recordings()
        return {row.utterance.recording.id for row in rows}

    def stamp_of_files(self) -> str:
        """Changes with the recordings, their transcripts, and any exported file. Empty if none."""
        exports = (path for folder in export_folders(self.project) for path in folder.glob("*.*"))
        stamps = []
        for path in [*visible_files(self.folder / RECORDINGS), *sorted(exports)]:
            with suppress(OSError):
                own = path.stat() if path.exists() else path.lstat()
                stamps.append((path.parts[-3:], own.st_size, own.st_mtime_ns))
        return digest(stamps) if stamps or self.recall("survey") else ""
