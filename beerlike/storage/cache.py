"""The cache folder, and its entries: bytes, a JSON description and a checksum in one file.

An entry appears in one step and is never changed, so any number of runs can share the folder
without locks. One that fails its checksum is treated as absent, and is written again.
Speech can be rebuilt from its spectra, so only their owner may read the entries.
"""

import hashlib
import json
import os
import struct
import zlib
from collections.abc import Iterable, Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import IO, Any

import platformdirs

from beerlike.errors import BeerlikeError
from beerlike.progress import log
from beerlike.storage.atomic import PARTIAL_SUFFIX, replacing

VERSION = 1
SUFFIX = ".entry"

_TRAILER = struct.Struct("<QI")
_BLOCK_BYTES = 2**20
_PRIVATE_FOLDER, _PRIVATE_FILE = 0o700, 0o600


def cache_folder() -> Path:
    """BEERLIKE_CACHE, or the platform's place for caches."""
    chosen = os.environ.get("BEERLIKE_CACHE")
    folder = Path(chosen).expanduser() if chosen else platformdirs.user_cache_path("beerlike")
    _keep_private(folder)
    return folder


def digest(*values: object) -> str:
    """A key for plain JSON values."""
    return hashlib.sha256(json.dumps(values, sort_keys=True).encode()).hexdigest()[:32]


def entry_path(shelf: str, key: str) -> Path:
    """Where the entry with this key is kept; `shelf` names its kind."""
    return cache_folder().joinpath(f"features-v{VERSION}", shelf, key[:2], key + SUFFIX)


def write_entry(
    path: Path, blocks: Iterable[bytes | memoryview], description: dict[str, Any]
) -> bool:
    """Store an entry. A cache that cannot be written costs time only, so it gets a warning."""
    text = json.dumps(description).encode()
    try:
        if not os.path.isdir(path.parent):
            cache_folder().mkdir(parents=True, exist_ok=True)
            for folder in reversed(path.parents[:3]):
                folder.mkdir(_PRIVATE_FOLDER, exist_ok=True)
        with (
            replacing(path, durable=False) as partial,
            open(partial, "wb", opener=lambda at, how: os.open(at, how, _PRIVATE_FILE)) as file,
        ):
            checksum = 0
            for block in blocks:
                file.write(block)
                checksum = zlib.crc32(block, checksum)
            file.write(text + _TRAILER.pack(len(text), zlib.crc32(text, checksum)))
    except (BeerlikeError, OSError):
        _warn_once(cache_folder())
        return False
    return True


def open_entry(path: Path) -> tuple[IO[bytes], dict[str, Any]] | None:
    """The open file, whose bytes start at 0, and its description; None if absent or damaged."""
    try:
        file = path.open("rb", buffering=0)
    except OSError:
        return None
    try:
        end = file.seek(-_TRAILER.size, os.SEEK_END)
        text_bytes, expected = _TRAILER.unpack(file.read())
        file.seek(0)
        checksum = 0
        for start in range(0, end, _BLOCK_BYTES):
            checksum = zlib.crc32(file.read(min(_BLOCK_BYTES, end - start)), checksum)
        if checksum == expected and text_bytes <= end:
            file.seek(end - text_bytes)
            return file, json.loads(file.read(text_bytes))
    except (OSError, ValueError, struct.error):
        pass
    file.close()
    return None


def entries(shelf: str = "*") -> Iterator[tuple[Path, os.stat_result]]:
    """The files that beerlike put in the cache, unfinished ones included, and no others."""
    for path in cache_folder().glob(f"features-v*/{shelf}/??/*"):
        if path.name.endswith((SUFFIX, PARTIAL_SUFFIX)):
            with suppress(FileNotFoundError):
                yield path, path.stat()


def trim(shelf: str, max_bytes: int) -> None:
    """Remove the entries touched longest ago until the shelf fits; the newest always stays."""
    total = 0
    newest_first = sorted(entries(shelf), key=lambda entry: -entry[1].st_mtime)
    for rank, (path, status) in enumerate(newest_first):
        total += status.st_size
        if rank > 0 and total > max_bytes and path.suffix == SUFFIX:
            with suppress(OSError):
                path.unlink()


def describe() -> str:
    sizes = [status.st_size for _, status in entries()]
    return f"{cache_folder()}: {sum(sizes) / 1e6:.1f} MB in {len(sizes)} entries"


def clear() -> None:
    """Remove every entry. A run that has one open keeps reading it."""
    for path, _ in entries():
        path.unlink(missing_ok=True)


@cache
def _keep_private(folder: Path) -> None:
    """Close what an earlier release left open. `folder` itself may be anyone's, such as /tmp."""
    with suppress(OSError):
        for top in folder.glob("features-v*"):
            if os.name == "posix" and top.stat().st_mode & 0o077:
                for path in [top, *top.rglob("*")]:
                    with suppress(OSError):
                        if not path.is_symlink() or path == top:
                            path.chmod(_PRIVATE_FOLDER if path.is_dir() else _PRIVATE_FILE)


@cache
def _warn_once(folder: Path) -> None:
    log.warning(
        "%s: the feature cache cannot be written, so the next run will decode the audio again. "
        "Free some space, or set BEERLIKE_CACHE to another folder.",
        folder,
    )
