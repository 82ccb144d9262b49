"""Stretches of a sound file in any order, each found at once however long the file is."""

import os
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from itertools import count
from pathlib import Path
from typing import IO, TYPE_CHECKING, cast

from beerlike.formats.audio.files import open_audio
from beerlike.formats.audio.kinds import HEAD_BYTES
from beerlike.formats.audio.stream import Span, Stream, UnusableAudio
from beerlike.formats.audio.uncompressed import open_uncompressed

if TYPE_CHECKING:
    from beerlike.formats.audio.ffmpeg import OpenTrack

# A stretch may have to wait for one step of the indexing, which takes a few milliseconds.
_STEP_SECONDS, _PAUSE_SECONDS = 120, 0.002


class Excerpts:
    """The file at `path`, which must not change. Threads may share it.

    A compressed file is indexed in the background, from when its first stretch is asked for.
    """

    def __init__(self, path: Path, channel: int | None = None) -> None:
        self._path, self._channel, self._lock = path, channel, threading.Lock()
        self._track: OpenTrack | None = None

    @contextmanager
    def open(self, span: Span) -> Iterator[Stream]:
        """As `open_audio`, but that it tells of no damage."""
        with self._lock, self._path.open("rb") as file:
            yield (
                open_uncompressed(file, file.read(HEAD_BYTES), span)
                or self._compressed().stretch(span)
                or open_audio(file, self._channel, span)
            )

    def _compressed(self) -> "OpenTrack":
        from beerlike.formats.audio.ffmpeg import OpenTrack

        if self._track is None:
            self._track = OpenTrack(cast(IO[bytes], _Unheld(self._path)), self._channel)
            threading.Thread(target=self._index, args=[self._track], daemon=True).start()
        return self._track

    def _index(self, track: "OpenTrack") -> None:
        with suppress(UnusableAudio, OSError):
            for start in count(_STEP_SECONDS, _STEP_SECONDS):
                time.sleep(_PAUSE_SECONDS)
                with self._lock:
                    stream = track.stretch(Span(start, start + 0.01))
                    if not (stream and list(stream.blocks)):
                        return


class _Unheld:
    """A file that is open only while it is read, since Windows lets nobody move an open one."""

    def __init__(self, path: Path) -> None:
        self.name, self._size, self._position = str(path), path.stat().st_size, 0

    def read(self, size: int) -> bytes:
        with open(self.name, "rb", buffering=0) as file:
            file.seek(self._position)
            content = file.read(size)
        self._position += len(content)
        return content

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        self._position = offset + (0, self._position, self._size)[whence]
        return self._position

    def tell(self) -> int:
        return self._position
