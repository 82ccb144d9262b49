"""What a folder holds: its sound files, and whatever else a user should hear about."""

import filecmp
import os
import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from beerlike.formats.audio.kinds import EXTENSIONS, is_sound_file, why_unread
from beerlike.formats.ids import visible_files, why_out_of_reach
from beerlike.progress import log

_SHOWN = 5
_SAMPLE_BYTES = 4096
# Recorders that write a file for each input, and one for their mix, add these to the take's name.
_TRACK = re.compile(r"(?<=\d)[-_](Tr(\d+|LR|Mic|MS)|LR|MS|XY|MIX)$", re.IGNORECASE)
# What systems and programs hide for their own use: whatever sound is in there is a copy, or junk.
_HOUSEKEEPING = re.compile(
    r"[^.]|\.(_|Trash|Spotlight|Apple|git|hg|svn|dvc|cache|venv|dropbox|stver)"
)


class Survey(NamedTuple):
    """The files of a folder, sorted into the recordings and the others.

    aside: those that are or may be sound and are not read, by the cause and its remedy.
    """

    sounds: list[Path]
    others: list[Path]
    aside: dict[str, list[Path]]

    def warn(self) -> None:
        for cause, paths in self.aside.items():
            log.warning("not read: %s: %s", _some(paths), cause)
        if groups := list(_copies(self.sounds)):
            log.warning(
                "these may hold the same speech, which would then count twice: %s. Keep one of "
                "each in the folder, or list those to use in a wav.scp.",
                _some(" and ".join(path.name for path in group[:_SHOWN]) for group in groups),
            )


def survey_folder(folder: Path, *, whole: bool = True) -> Survey:
    """whole: search the folders below it too."""
    hidden: list[Path] = []
    files = visible_files(folder, hidden) if whole else sorted(folder.glob("[!.]*"))
    survey = Survey([], [], {})
    named = {(path.parent, path.name) for path in files}
    for path in files:
        is_sound = not path.is_dir() and is_sound_file(path)
        if is_sound:
            cause = _saymore_role(path, folder, named)
        else:
            cause = why_out_of_reach(path) or why_unread(path)
        if cause:
            survey.aside.setdefault(cause, []).append(path)
        else:
            (survey.sounds if is_sound else survey.others).append(path)
    for path in hidden:
        if path.suffix == ".icloud":
            survey.aside.setdefault("only in iCloud. Download it.", []).append(path)
        elif _hides_sound(path):
            cause = "hidden. Take the dot from the front of its name."
            survey.aside.setdefault(cause, []).append(path)
    return survey


def take_of(sound: Path) -> tuple[Path, str]:
    """What the files of one take share, be they its tracks or its copies in other formats."""
    return sound.parent, _TRACK.sub("", sound.stem)


def _hides_sound(path: Path) -> bool:
    if _HOUSEKEEPING.match(path.name):
        return False
    if path.is_dir():
        names = (name for _, _, files in os.walk(path) for name in files)
        return any(Path(name).suffix[1:].lower() in EXTENSIONS for name in islice(names, 1000))
    return path.is_file() and is_sound_file(path)


def _saymore_role(path: Path, root: Path, named: set[tuple[Path, str]]) -> str:
    """Why a file that SayMore keeps with a recording is not more of the language, if it is not."""
    remedy = "To use it, give it as the input or in a wav.scp."
    is_oral = path.parent != root and path.parent.name.endswith("_Annotations")
    if path.name.endswith(".oralAnnotations.wav"):
        return f"SayMore's mix of a recording with its oral annotations. {remedy}"
    if is_oral and path.stem.endswith("_Translation"):
        return f"SayMore's oral translation, in another language. {remedy}"
    if is_oral and path.stem.endswith("_Careful"):
        return f"SayMore's careful respeaking of a recording. {remedy}"
    if (path.parent, f"{path.stem}_StandardAudio.wav") in named:
        return f"SayMore's copy of it, _StandardAudio.wav, is read in its place. {remedy}"
    return ""


def _copies(sounds: Sequence[Path]) -> Iterator[list[Path]]:
    """Groups that are one take in several forms, by their names, or are the very same bytes."""
    takes: dict[tuple[Path, str], list[Path]] = {}
    for path in sounds:
        takes.setdefault(take_of(path), []).append(path)
    yield from (group for group in takes.values() if group[1:])
    sizes: dict[int, list[Path]] = {}
    for path in (group[0] for group in takes.values()):
        with suppress(OSError):
            sizes.setdefault(path.stat().st_size, []).append(path)
    for size, paths in sizes.items():
        middles: dict[bytes, list[Path]] = {}
        for path in paths if paths[1:] and size > _SAMPLE_BYTES else ():
            with suppress(OSError), path.open("rb") as file:
                file.seek(size // 2)
                middles.setdefault(file.read(_SAMPLE_BYTES), []).append(path)
        for group in middles.values():
            if group[1:] and filecmp.cmp(group[0], group[1], shallow=False):
                yield group[:2]


def _some(items: Iterable[object]) -> str:
    names = list(map(str, items))
    more = f" and {len(names) - _SHOWN} more" if names[_SHOWN:] else ""
    return ", ".join(names[:_SHOWN]) + more
