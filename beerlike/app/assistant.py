"""Offers from a process of their own, so that loading or running a model never delays a sound.

`python -m beerlike.app.assistant FOLDER` answers each line of JSON with another.
"""

import json
import subprocess
import sys
import threading
from contextlib import suppress
from pathlib import Path
from typing import Any

from beerlike.app.jobs import python_process
from beerlike.errors import BeerlikeError
from beerlike.project import CHECKED, Project, standing


class Assistant:
    """Asks the model in `folder`. The old one answers until a new one is ready."""

    def __init__(self, folder: Path) -> None:
        self._folder, self._lock = folder, threading.Lock()
        self._process: subprocess.Popen[str] | None = None
        self._last: dict[str, Any] | None = None
        self._model: object = None

    def renew(self, model: object) -> None:
        """model: changes whenever the stored one does."""
        if model != self._model:
            self._model = model
            threading.Thread(target=self._replace, args=[model], daemon=True).start()

    def rest(self, stretch: list[Any], typed: str, coming: list[Any] | None) -> str | None:
        """The text to put after `typed`, or None while there is no model to ask.

        stretch: the recording, start and end of the phrase. coming: those of the next.
        """
        with self._lock:
            self._last = {"phrase": [*stretch, typed], "coming": coming}
            if self._process and self._process.poll() is not None:
                self._process = self._model = None
            return _ask(self._process, self._last) if self._process else None

    def close(self) -> None:
        self._model = None
        _end(self._process)

    def _replace(self, model: object) -> None:
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
        process: subprocess.Popen[str] | None = python_process(
            __name__, [str(self._folder)], **pipes
        )
        assert process
        _ask(process, self._last)
        with self._lock:
            if model == self._model and process.poll() is None:
                process, self._process = self._process, process
        _end(process)


def _ask(process: subprocess.Popen[str], question: dict[str, Any] | None) -> str | None:
    assert process.stdin and process.stdout
    with suppress(OSError, ValueError):
        print(json.dumps(question), file=process.stdin, flush=True)
        return json.loads(process.stdout.readline())
    return None


def _end(process: subprocess.Popen[str] | None) -> None:
    if process:
        process.kill()
        with suppress(OSError, ValueError):
            process.communicate()


def _answer(folder: str) -> None:
    from beerlike import threads
    from beerlike.transcription import Offers

    offers, project = Offers(folder), Project(folder)
    checked: dict[int, str] = {}
    known = max((each["since"] for each in standing(project).rounds), default=0)
    with threads.limit(1):
        for question in map(json.loads, sys.stdin):
            for phrase in sorted(project.changes(known), key=lambda each: each.revision):
                known = phrase.revision
                checked.pop(phrase.id, None)
                if phrase.state == CHECKED:
                    checked[phrase.id] = phrase.text
            offers.know(checked.values())
            rest = None
            with suppress(BeerlikeError):  # The model may not have heard this recording yet.
                rest = question and offers.rest(*question["phrase"])
            print(json.dumps(rest), flush=True)
            if rest is not None and question["coming"]:
                offers.hear(*question["coming"])


if __name__ == "__main__":
    with suppress(BeerlikeError, KeyboardInterrupt):
        _answer(sys.argv[1])
