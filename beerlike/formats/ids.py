"""The one rule that turns file names into ids, for recordings and label files alike."""

import os
import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Iterator
from pathlib import Path

_SYSTEM_FOLDERS = {"__MACOSX", "$RECYCLE.BIN", "System Volume Information"}


def as_id(name: str) -> str:
    """`name` in NFC, with each white-space character turned into `_`."""
    try:
        name.encode()
    except UnicodeEncodeError:
        # The system could not decode it: its locale is ASCII, or the name is from an old archive.
        try:
            name = os.fsencode(name).decode()
        except UnicodeDecodeError:
            name = os.fsencode(name).decode("latin-1")
    return re.sub(r"\s", "_", unicodedata.normalize("NFC", name))


def visible_files(folder: Path) -> list[Path]:
    """The files under `folder`, sorted, without hidden ones. Linked folders are entered once."""
    return sorted(_walk(folder, set()), key=lambda path: (as_id(str(path)), str(path)))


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


def _walk(folder: Path, entered: set[str]) -> Iterator[Path]:
    real = os.path.realpath(folder)
    if real in entered:
        return
    entered.add(real)
    with os.scandir(folder) as listing:
        entries = sorted(listing, key=lambda entry: (entry.is_symlink(), entry.name))
    for entry in entries:
        if entry.name.startswith(".") or entry.name in _SYSTEM_FOLDERS:
            continue
        if entry.is_dir():
            yield from _walk(folder / entry.name, entered)
        elif entry.is_file() or entry.is_symlink():
            yield folder / entry.name
