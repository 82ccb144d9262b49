"""Writes that either happen whole or leave the old file as it was."""

import json
import os
import shutil
import uuid
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from beerlike.errors import BeerlikeError

PARTIAL_SUFFIX = ".partial"

# The new files of a folder gather in the first of these, which is renamed once all are there.
_UNFINISHED, _FINISHED = ".unfinished-files", ".finished-files"
_OUTDATED = ".outdated.json"


@contextmanager
def explaining_failure(path: Path) -> Iterator[None]:
    """Report an OSError as a failure to write `path`."""
    try:
        yield
    except OSError as error:
        if blocker := next(filter(os.path.isfile, path.parents), None):
            raise BeerlikeError(f"{blocker}: is a file. Give a folder for the output.") from error
        raise BeerlikeError(
            f"{path}: cannot be written ({error.strerror or error}). "
            "Free some space or choose another place, then run the command again."
        ) from error


@contextmanager
def replacing(path: Path, *, durable: bool = True) -> Iterator[Path]:
    """Yield a hidden path beside `path`, which replaces it if the block ends well.

    durable: flush to the disk first, so that a power cut cannot leave an empty file.
    """
    partial = path.with_name(f".{uuid.uuid4().hex}{PARTIAL_SUFFIX}")
    try:
        with explaining_failure(path):
            if not os.path.isdir(path.parent):
                path.parent.mkdir(parents=True, exist_ok=True)
            yield partial
            if durable:
                with partial.open("rb+") as file:
                    os.fsync(file.fileno())
            partial.replace(path)
    except BaseException:
        with suppress(OSError):
            partial.unlink()
        raise


def write_bytes(path: Path, content: bytes) -> None:
    with replacing(path) as partial:
        partial.write_bytes(content)


def write_text(path: Path, text: str) -> None:
    """Write UTF-8, with the line ends as they are in `text`."""
    write_bytes(path, text.encode("utf-8", errors="backslashreplace"))


@contextmanager
def replacing_files(folder: Path, outdated: Iterable[str]) -> Iterator[Path]:
    """Yield a hidden folder, whose files all take their places in `folder` if the block ends well.

    One rename decides it. Before that `folder` is untouched; after it, `finish_replacing`
    completes the move, in this process or in whichever opens the folder next.

    outdated: files to remove in the same step. The caller must hold the folder's lock.
    """
    finish_replacing(folder)
    unfinished = folder / _UNFINISHED
    shutil.rmtree(unfinished, ignore_errors=True)
    try:
        with explaining_failure(folder):
            unfinished.mkdir(parents=True)
        yield unfinished
        removed = sorted(set(outdated) - set(files_in(unfinished)))
        write_text(unfinished / _OUTDATED, json.dumps(removed))
        with explaining_failure(folder):
            unfinished.replace(folder / _FINISHED)
    finally:
        shutil.rmtree(unfinished, ignore_errors=True)
    finish_replacing(folder)


def finish_replacing(folder: Path) -> None:
    """Complete a `replacing_files` that was decided. Several processes may do so at once."""
    finished = folder / _FINISHED
    if not os.path.isdir(finished) or finished.is_symlink():
        return
    with explaining_failure(folder):
        with suppress(FileNotFoundError, ValueError, TypeError):
            remove_files(folder, json.loads((finished / _OUTDATED).read_bytes()))
        for name in files_in(finished):
            if name != _OUTDATED and _is_inside(folder, name):
                (folder / name).parent.mkdir(parents=True, exist_ok=True)
                with suppress(FileNotFoundError):
                    os.replace(finished / name, folder / name)
    shutil.rmtree(finished, ignore_errors=True)


def files_in(folder: Path) -> list[str]:
    """The names of the files under `folder`, with `/` after a subfolder."""
    paths = (Path(parent, name) for parent, _, names in os.walk(folder) for name in names)
    return sorted(path.relative_to(folder).as_posix() for path in paths)


def remove_files(folder: Path, names: Iterable[str]) -> None:
    """The names may come from a stored record, so any that leads out of `folder` is passed over."""
    for name in names:
        if _is_inside(folder, name) and not (folder / name).is_dir():
            (folder / name).unlink(missing_ok=True)


def _is_inside(folder: Path, name: str) -> bool:
    return (folder / name).parent.resolve().is_relative_to(folder.resolve())
