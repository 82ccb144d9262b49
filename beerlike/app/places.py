"""Where a user's projects are, and going from one to another."""

import json
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import platformdirs

from beerlike.errors import BeerlikeError
from beerlike.formats.file_names import FileNames
from beerlike.storage.atomic import write_text

RECORDINGS, DRAFTS, SOUNDS, EXPORTS = "recordings", "drafts", "sounds", "exports"
"""The folders of a project."""

_RECENT, _MOST_RECENT = "recent.json", 20


def state_folder() -> Path:
    """The user's own notes of the app, which hold its tokens and may be deleted at any time."""
    folder = platformdirs.user_state_path("beerlike") / "app"
    folder.mkdir(mode=0o700, parents=True, exist_ok=True)
    return folder


def recent_projects() -> list[Path]:
    """Those that are still there, the latest first."""
    with suppress(OSError, ValueError, TypeError):
        paths = map(Path, json.loads((state_folder() / _RECENT).read_bytes()))
        return [path for path in paths if (path / RECORDINGS).is_dir()]
    return []


def remember_project(folder: Path) -> None:
    paths = list(dict.fromkeys(map(str, [folder, *recent_projects()])))
    write_text(state_folder() / _RECENT, json.dumps(paths[:_MOST_RECENT]))


def new_project(name: str) -> Path:
    """Where a project of this name goes, unless the user chooses."""
    return platformdirs.user_documents_path() / "beerlike" / (FileNames().stem(name.strip()) or "_")


def project_folder(given: Path | str | None) -> Path:
    """The project that is meant. Its own folder of recordings stands for it too."""
    if given is None:
        here = Path.cwd()
        is_project = (here / RECORDINGS).is_dir() or here.name == RECORDINGS
        given = here if is_project else next(iter(recent_projects()), new_project("My language"))
    folder = Path(given).absolute()
    if folder.is_file():
        raise BeerlikeError(
            f"{given}: is a file. Give a project's folder, or the name of a new one."
        )
    is_inside = folder.name == RECORDINGS and not (folder / RECORDINGS).is_dir()
    return (folder.parent if is_inside else folder).resolve()


def open_project(folder: Path) -> str:
    """Start an app of its own on this project, and give its link."""
    process = subprocess.Popen(
        [sys.executable, "-P", "-m", "beerlike", "app", str(folder), "--no-browser", "--quiet"],
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
        start_new_session=True,
    )
    assert process.stdout
    with process.stdout as printed:
        if link := printed.readline().decode().strip():
            return link
    raise BeerlikeError(f"{folder}: cannot be opened. Check that you may write to that folder.")
