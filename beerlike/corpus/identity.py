"""What tells one run's input from another's."""

import shlex
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from beerlike.corpus.records import Command, Corpus, Recording
from beerlike.corpus.signal import content_hash, opened
from beerlike.formats.audio.kinds import is_sound_file
from beerlike.formats.audio.stream import UnusableAudio
from beerlike.storage.cache import digest
from beerlike.threads import ordered_map

PIPED = "piped input"


def input_identity(corpus: Corpus) -> dict[str, str]:
    """The keys of a run's identity that change with its input."""
    return {"input": corpus.fingerprint(), **piped_identity([corpus])}


def piped_identity(corpora: Iterable[Corpus]) -> dict[str, str]:
    """A key that changes with the sound behind the piped commands, if there are any.

    A corpus's own fingerprint knows a command by its text alone.
    """
    piped = [
        (recording, recording.source)
        for corpus in corpora
        for recording in corpus.by_recording()
        if isinstance(recording.source, Command)
    ]
    return {PIPED: digest(list(ordered_map(lambda pair: _stamp(*pair), piped)))} if piped else {}


def _stamp(recording: Recording, command: Command) -> object:
    """The size and date of the files that a command names, or else a hash of what it writes.

    The files come first because that runs nothing, and because a command need not give the same
    bytes twice: sox dithers.
    """
    files = _named_files(command)
    if any(map(is_sound_file, files)):
        return [(status.st_size, status.st_mtime_ns) for status in map(Path.stat, files)]
    try:
        with opened(recording) as content:
            return content_hash(content)
    except UnusableAudio:
        return None


def _named_files(command: Command) -> list[Path]:
    files = []
    with suppress(ValueError):  # Quotes that only the shell understands.
        for word in shlex.split(command.text)[1:]:
            with suppress(OSError):
                if (command.folder / word).is_file():
                    files.append(command.folder / word)
    return files
