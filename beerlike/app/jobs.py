"""Long work, as processes of the command line that can be watched and stopped."""

import os
import subprocess
import sys
import tempfile
import threading
from collections import deque
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, Literal

from beerlike.corpus.recordings_table import SKIP_BROKEN
from beerlike.errors import BeerlikeError
from beerlike.progress import FOR_A_PROGRAM, Headway

_WARNINGS_KEPT = 20
# The page shows each broken file as left out, so none of them need stop a job.
_ENVIRONMENT = FOR_A_PROGRAM | {"PYTHONIOENCODING": "utf-8", SKIP_BROKEN: "1"}


def python_process(module: str, arguments: Sequence[str], **options: Any) -> subprocess.Popen[str]:
    """Run a module of ours, on Windows with no console."""
    options = {"stdin": subprocess.DEVNULL, "stderr": subprocess.DEVNULL, **options}
    return subprocess.Popen(
        # Without -P, a file in the project could pass for one of Python's modules.
        [sys.executable, "-P", "-m", module, *arguments],
        env=os.environ | _ENVIRONMENT,
        encoding="utf-8",
        errors="replace",
        creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
        **options,
    )


class BackgroundJob:
    """Runs `work` in a thread, where it calls `run` for each command that it needs.

    outcome: what `work` returned. error: why it failed, in the command's own words.
    """

    def __init__(self, work: Callable[["BackgroundJob"], Any], folder: Path) -> None:
        self.state: Literal["waiting", "running", "done", "stopped", "failed"] = "waiting"
        self.headway: Headway | None = None
        self.warnings: deque[str] = deque(maxlen=_WARNINGS_KEPT)
        self.outcome: Any = None
        self.error = ""
        self._work, self._folder, self._lock = work, folder, threading.Lock()
        self._process: subprocess.Popen[str] | None = None

    @property
    def is_due(self) -> bool:
        """Whether it has yet to end."""
        return self.state in ("waiting", "running")

    def start(self) -> None:
        with self._lock:
            if self.state == "waiting":
                self.state = "running"
                threading.Thread(target=self._follow, daemon=True).start()

    def stop(self) -> None:
        """End it now. Every command can be killed, and goes on when it is run again."""
        with self._lock:
            if self.is_due:
                self.state = "stopped"
            if self._process:
                self._process.kill()
                self._process.wait()

    def run(self, *arguments: str) -> str:
        """Run `beerlike` with these arguments, and give what it prints."""
        with tempfile.TemporaryFile("w+", encoding="utf-8") as printed:
            with self._lock:
                if self.state != "running":
                    raise BeerlikeError("it was stopped.")
                pipes = {"stdout": printed, "stderr": subprocess.PIPE, "cwd": self._folder}
                self._process = python_process("beerlike.app.child", arguments, **pipes)
            cause = self._listen(self._process)
            if (code := self._process.wait()) < 0:
                cause = "The system ended it, perhaps for lack of memory. Close other programs."
            if code:
                raise BeerlikeError(cause)
            printed.seek(0)
            return printed.read()

    def _follow(self) -> None:
        self.error = "beerlike has met a fault of its own. Its terminal shows where."
        try:
            self.outcome, self.error = self._work(self), ""
        except (BeerlikeError, OSError) as error:
            self.error = str(error)
        finally:
            with self._lock:
                if self.state == "running":
                    self.state = "failed" if self.error else "done"

    def _listen(self, process: subprocess.Popen[str]) -> str:
        """Take in a command's messages until it ends. Gives its error, or else its last line."""
        assert process.stderr
        error: list[str] = []
        last = ""
        with process.stderr as lines:
            for line in filter(None, map(str.strip, lines)):
                line = line.replace(f"{self._folder}{os.sep}", "")
                if headway := Headway.of_line(line):
                    self.headway = headway
                elif line.startswith("warning: "):
                    self.warnings.append(line.removeprefix("warning: "))
                elif line.startswith("error: ") or error:
                    error.append(line.removeprefix("error: "))
                else:
                    last = line
        return "\n".join(error) or last
