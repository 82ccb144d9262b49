"""Writes that either happen whole or leave the old file as it was."""

import os
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from beerlike.errors import BeerlikeError

PARTIAL_SUFFIX = ".partial"


@contextmanager
def replacing(path: Path, *, durable: bool = True) -> Iterator[Path]:
    """Yield a hidden path beside `path`, which replaces it if the block ends well.

    durable: flush to the disk first, so that a power cut cannot leave an empty file.
    """
    partial = path.with_name(f".{uuid.uuid4().hex}{PARTIAL_SUFFIX}")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        yield partial
        if durable:
            with partial.open("rb+") as file:
                os.fsync(file.fileno())
        partial.replace(path)
    except OSError as error:
        if blocker := next(filter(os.path.isfile, path.parents), None):
            raise BeerlikeError(f"{blocker}: is a file. Give a folder for the output.") from error
        raise BeerlikeError(
            f"{path}: cannot be written ({error.strerror or error}). "
            "Free some space or choose another place, then run the command again."
        ) from error
    finally:
        with suppress(OSError):
            partial.unlink()


def write_bytes(path: Path, content: bytes) -> None:
    with replacing(path) as partial:
        partial.write_bytes(content)


def write_text(path: Path, text: str) -> None:
    """Write UTF-8, with the line ends as they are in `text`."""
    write_bytes(path, text.encode("utf-8", errors="backslashreplace"))
