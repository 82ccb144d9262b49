"""Files that arrive in pieces, and join a folder only once they are whole."""

import filecmp
import os
import re
import shutil
import time
import uuid
from contextlib import suppress
from itertools import count
from pathlib import Path
from typing import IO

from beerlike.errors import BeerlikeError
from beerlike.formats.audio.kinds import is_sound_file
from beerlike.formats.file_names import FileNames
from beerlike.formats.ids import visible_files
from beerlike.storage.atomic import PARTIAL_SUFFIX, explaining_failure

MOST_GIGABYTES = 20
LARGEST_PIECE = 8 * 2**20
TAKEN_OUT = "taken out"
"""The folder, beside that of the recordings, for files that were replaced or are not wanted."""

_DEEPEST = 8
_SUFFIX = re.compile(r"\.[A-Za-z0-9]{1,10}\Z")
_ABANDONED_SECONDS = 3600


def receive(
    folder: Path, name: str, ticket: uuid.UUID, offset: int, size: int, piece: IO[bytes]
) -> str:
    """Add a piece to the file of `size` bytes that `ticket` stands for. The last gets a remark.

    name: its path under `folder`. No file is ever replaced: a namesake is moved aside, or refused.
    """
    path, partial = _place(folder, name), folder / f".{ticket.hex}{PARTIAL_SUFFIX}"
    if size > MOST_GIGABYTES * 10**9:
        raise BeerlikeError(f"It has over {MOST_GIGABYTES} GB. Copy it into {folder} yourself.")
    if offset != (partial.stat().st_size if partial.exists() else 0):
        raise BeerlikeError("A part of it was lost on the way. Add it again.")
    with explaining_failure(path):
        folder.mkdir(parents=True, exist_ok=True)
        if not offset:
            remove_unfinished(folder)
        if size - offset > shutil.disk_usage(folder).free:
            raise BeerlikeError("The disk has no room for it. Free some space, and add it again.")
        with partial.open("ab") as file:
            shutil.copyfileobj(piece, file)
            file.flush()
            os.fsync(file.fileno())
        if partial.stat().st_size < size:
            return ""
        try:
            return _finish(partial, path, size)
        finally:
            partial.unlink(missing_ok=True)


def take_out(folder: Path, name: str) -> Path:
    """Move a file out of `folder`, without deleting it, and give its new place."""
    path = next((each for each in visible_files(folder) if each == folder / name), None)
    if path is None or not path.parent.resolve().is_relative_to(folder.resolve()):
        raise BeerlikeError(f"{name}: is not in {folder}. It may have been moved already.")
    return _move_out(folder, path)


def _move_out(folder: Path, path: Path) -> Path:
    moment = time.strftime("%Y-%m-%d %H.%M.%S")
    places = (folder.with_name(TAKEN_OUT) / f"{moment} {n}".removesuffix(" 1") for n in count(1))
    place = next(each for each in places if not os.path.lexists(each / path.name))
    place.mkdir(parents=True, exist_ok=True)
    return Path(shutil.move(path, place))


def _place(folder: Path, name: str) -> Path:
    """Each part of the name is made safe, so none is hidden or leads upward."""
    # A name that is too long is cut before its extension, which tells what the file is.
    suffix = found[0] if (found := _SUFFIX.search(name)) else ""
    parts = name.removesuffix(suffix).split("/")[-_DEEPEST:]
    *folders, own = (FileNames().stem(part) or "_" for part in parts)
    path = folder.joinpath(*folders, own + suffix)
    if not path.resolve().is_relative_to(folder.resolve()):
        raise BeerlikeError(
            "Its place is a link to outside the project. Rename it, and add it again."
        )
    return path


def _finish(partial: Path, path: Path, size: int) -> str:
    if partial.stat().st_size != size:
        raise BeerlikeError("It changed while it was being copied. Add it again.")
    remark = ""
    if path.exists():
        if filecmp.cmp(partial, path, shallow=False):
            return "The project has this file already."
        if is_sound_file(path):
            raise BeerlikeError(
                "Another recording has that name. Rename this one, and add it again."
            )
        earlier = _move_out(partial.parent, path)
        remark = f"It takes the place of an earlier file, which is kept as {earlier}."
    path.parent.mkdir(parents=True, exist_ok=True)
    partial.replace(path)
    return remark


def remove_unfinished(folder: Path, older_than: float = _ABANDONED_SECONDS) -> None:
    """Delete the hidden pieces of files that stopped coming this many seconds ago."""
    for path in folder.glob(f".*{PARTIAL_SUFFIX}"):
        with suppress(OSError):
            if time.time() - path.stat().st_mtime > older_than:
                path.unlink()
