"""The one rule that turns file names into ids, for recordings and label files alike."""

import os
import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Iterator
from pathlib import Path

from beerlike.progress import log

_NOT_IN_IDS = re.compile(r"^;;|[\s\0-\x1f]")
_SYSTEM_FOLDERS = {"__MACOSX", "$RECYCLE.BIN", "System Volume Information"}


def as_id(name: str) -> str:
    """`name` as every format can hold it: in NFC, and with `_` for white space.

    So too for control characters, and for the `;;` that would make its rows of a CTM comments.
    Byte-order marks go, as they do from any text that we read.
    """
    try:
        name.encode()
    except UnicodeEncodeError:
        # The system could not decode it: its locale is ASCII, or the name is from an old archive.
        try:
            name = os.fsencode(name).decode()
        except UnicodeDecodeError:
            name = os.fsencode(name).decode("latin-1")
    marked, name = name, unicodedata.normalize("NFC", name.replace("\ufeff", ""))
    return _NOT_IN_IDS.sub(lambda found: "_" * len(found[0]), name) or "_" * len(marked)


def visible_files(folder: Path, hidden: list[Path] | None = None) -> list[Path]:
    """The files under `folder`, sorted. Linked folders are entered once.

    A link or a folder that is out of reach is listed as a file, and is named in a warning.

    hidden: a list that gets the hidden files and folders, for a caller that does its own warning.
    """
    files = list(_walk(folder, set(), [] if hidden is None else hidden))
    for path in files if hidden is None else ():
        if cause := why_out_of_reach(path):
            log.warning("not read: %s: %s", path, cause)
    return sorted(files, key=lambda path: (as_id(str(path)), str(path)))


def why_out_of_reach(path: Path) -> str:
    """Why the content of a file or a folder cannot be had, with the remedy; or else nothing."""
    if not os.path.islink(path):
        return "" if os.access(path, os.R_OK) else "you may not read it. Ask its owner for access."
    # Where a drive is unplugged, the folder that it is mounted on may stay behind, empty.
    if os.access(path, os.R_OK) and (not path.is_dir() or os.listdir(path)):
        return ""
    return (
        f"a link to {os.readlink(path)}, which is missing, empty or closed to you. Plug in its "
        "drive, or mend the link."
    )


def file_ids(paths: Iterable[Path], root: Path) -> dict[Path, str]:
    """A distinct id for each of `paths`, which lie under `root`.

    An id is the name without its extension. Where two collide, both take their folders' names
    in front, one at a time; then their extensions; and at last a number.
    """
    choices = {path: id_choices(path, root) for path in paths}
    levels = dict.fromkeys(choices, 0)
    while True:
        ids = {path: choices[path][level] for path, level in levels.items()}
        counts = Counter(ids.values())
        movable = [
            path for path in ids if counts[ids[path]] > 1 and levels[path] + 1 < len(choices[path])
        ]
        if not movable:
            break
        for path in movable:
            levels[path] += 1
    stems = Counter((ids[path], path.suffix) for path in ids)
    taken = {name for name in ids.values() if counts[name] == 1}
    for path, name in ids.items():
        if counts[name] > 1:
            if stems[name, path.suffix] == 1 and path.suffix:
                name = f"{name}_{as_id(path.suffix[1:])}"
            unique, number = name, 1
            while unique in taken:
                number += 1
                unique = f"{name}_{number}"
            taken.add(unique)
            ids[path] = unique
    return ids


def id_choices(path: Path, root: Path) -> list[str]:
    """The ids that `path` could have, from its bare name to its whole path under `root`."""
    parts = [as_id(part) for part in (*path.parts[len(root.parts) : -1], path.stem)]
    return ["_".join(parts[first:]) for first in reversed(range(len(parts)))]


def _walk(folder: Path, entered: set[str], hidden: list[Path]) -> Iterator[Path]:
    real = os.path.realpath(folder)
    if real in entered:
        return
    entered.add(real)
    with os.scandir(folder) as listing:
        entries = sorted(listing, key=lambda entry: (entry.is_symlink(), entry.name))
    for entry in entries:
        if entry.name.startswith(".") or entry.name in _SYSTEM_FOLDERS:
            hidden.append(folder / entry.name)
        elif os.path.isdir(entry) and not why_out_of_reach(folder / entry.name):
            yield from _walk(folder / entry.name, entered, hidden)
        elif entry.is_symlink() or entry.is_file() or entry.is_dir():
            yield folder / entry.name
