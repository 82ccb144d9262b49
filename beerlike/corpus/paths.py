"""Find the files and commands that a listing such as wav.scp names."""

import os
import shlex
import unicodedata
from pathlib import Path

from beerlike.corpus.records import Command
from beerlike.errors import BeerlikeError


def locate(written: str, folder: Path) -> Path:
    """The file meant by `written`: from the working directory, or else from `folder`.

    Quotes, `~`, Windows separators and either Unicode form are understood. If nothing is
    found, the path under `folder` is returned, to be reported as missing.
    """
    if os.path.isfile(written):
        return Path(written).absolute()
    direct = folder / written
    if os.path.isfile(direct):
        return direct
    unquoted = written[1:-1] if written[0] == written[-1] and written[0] in "'\"" else written
    spellings = (unquoted, unquoted.replace("\\ ", " "), unquoted.replace("\\", "/"))
    for spelling in dict.fromkeys(spellings):
        for base in (Path.cwd(), folder):
            found = in_any_form(base / os.path.expanduser(spelling))
            if found and os.path.isfile(found):
                return found
    return direct


def permit(text: str, folder: Path, place: str, *, allowed: bool) -> Command:
    """A command from the listing at `place`, if the user has allowed commands.

    Like a path, it is tried from the working directory unless its files are only in `folder`.
    """
    if not allowed:
        raise BeerlikeError(
            f"{place}: '{text} |' is a shell command, and was not run. If you trust this file, "
            "add --allow-commands (in Python, allow_commands=True)."
        )
    try:
        words = shlex.split(text)
    except ValueError:
        words = text.split()
    only_there = any(os.path.isfile(folder / word) and not os.path.isfile(word) for word in words)
    return Command(text, folder if only_there else Path.cwd())


def in_any_form(path: Path) -> Path | None:
    """The existing path whose parts read like those of `path`, however each is encoded."""
    if os.path.exists(path):
        return path
    parent = in_any_form(path.parent) if path.parent != path else None
    if parent is None:
        return None
    composed = unicodedata.normalize("NFC", path.name)
    decomposed = unicodedata.normalize("NFD", path.name)
    for form, encoding in ((composed, "utf-8"), (decomposed, "utf-8"), (composed, "latin-1")):
        name = form.encode(encoding, "replace")
        if os.path.exists(candidate := parent / os.fsdecode(name)):
            return candidate
    return None
