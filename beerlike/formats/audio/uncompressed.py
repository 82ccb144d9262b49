"""Uncompressed WAV and AIFF, through libsndfile, which is many times quicker at them than FFmpeg.

A recorder whose battery dies leaves too small a length in the header. Both libraries believe it,
or else play the tags that follow the sound, so the end of the sound is found here.
"""

import io
import os
import re
from collections.abc import Iterator
from contextlib import suppress
from typing import IO, Any, Literal

import numpy as np
import soundfile

from beerlike.formats.audio.stream import BLOCK_SAMPLES, Span, Stream, checked_rate

_FORMS = re.compile(rb"(RIFF|RIFX|RF64)....WAVE|FORM....AIF[FC]", re.DOTALL)
_SAMPLE_BYTES = {"PCM_16": 2, "PCM_24": 3, "PCM_32": 4, "FLOAT": 4, "DOUBLE": 8} | dict.fromkeys(
    ("PCM_S8", "PCM_U8", "ALAW", "ULAW"), 1
)
# Programs that write to a pipe put a length near 2**31 or 2**32 in place of the true one.
_PLACEHOLDERS = (range(0x7F000000, 0x80000100), range(0xFFFF0000, 0x100000000))
_CHUNK_NAME = re.compile(rb"[A-Za-z_(][\w )]{3}")
_TAGS = (b"ID3\x02", b"ID3\x03", b"ID3\x04", b"TAG", b"LIST")
_TRAILING_CHUNKS = re.compile(rb"LIST....(?:INFO|adtl)|id3 ....ID3|ID3 ....ID3", re.DOTALL)


class _Part:
    """A file from `first` on. A seek that fails is quiet, or soundfile would print a traceback."""

    def __init__(self, file: Any, first: int) -> None:
        self._file, self._first, self.readinto = file, first, file.readinto
        file.seek(first)

    def tell(self) -> int:
        return self._file.tell() - self._first

    def seek(self, offset: int, whence: int) -> None:
        with suppress(OSError):
            self._file.seek(offset + self._first * (whence == os.SEEK_SET), whence)


def open_uncompressed(file: IO[bytes], head: bytes, span: Span) -> Stream | None:
    """The sound of a file that starts with `head`, or None if it is of another kind."""
    tag = 0
    if head.startswith(b"ID3"):  # Tag editors made for MP3 put one in front of any file.
        tag = file.seek(10 + sum(byte << 7 * at for at, byte in enumerate(head[9:5:-1])))
        head = file.read(len(head))
    if not _FORMS.match(head):
        return None
    try:
        with soundfile.SoundFile(_Part(file, tag), "r") as sound:
            start, frames = file.tell(), sound.frames
    except soundfile.LibsndfileError:
        return None
    if sound.subtype not in _SAMPLE_BYTES:
        return None
    order: Literal["little", "big"] = "big" if head[:4] in (b"RIFX", b"FORM") else "little"
    width, rate = _SAMPLE_BYTES[sound.subtype] * sound.channels, checked_rate(sound.samplerate)
    size = file.seek(0, os.SEEK_END)
    frames = (_end_of_sound(file, start, start + frames * width, size, order) - start) // width
    first, last = span.samples(rate)
    last = min(last, frames)

    def blocks() -> Iterator[np.ndarray]:
        for at in range(first, last, BLOCK_SAMPLES):
            file.seek(start + at * width)
            yield soundfile.read(
                io.BytesIO(file.read(min(BLOCK_SAMPLES, last - at) * width)),
                dtype="float32",
                always_2d=True,
                format="RAW",
                subtype=sound.subtype,
                endian=order.upper() if sound.endian == "FILE" else sound.endian,
                channels=sound.channels,
                samplerate=rate,
            )[0]

    stated = int.from_bytes(head[20:28] if head[:4] == b"RF64" else head[4:8], order)
    # Some writers count their header twice; nothing is lost then.
    is_cut = stated > size + start and size - start < (frames + 1) * width
    is_stated = not any(stated in each for each in _PLACEHOLDERS)
    return Stream(rate, blocks(), "truncated" if is_cut and is_stated else None)


def _end_of_sound(
    file: IO[bytes], start: int, stated_end: int, size: int, order: Literal["little", "big"]
) -> int:
    """The stated end if another chunk begins there, and otherwise the real one."""
    for position in (stated_end, stated_end + (stated_end - start) % 2):
        file.seek(position)
        header = file.read(8)
        fits = position + 8 + int.from_bytes(header[4:], order) <= size + 1
        is_padding = position > stated_end and position == size
        if is_padding or (_CHUNK_NAME.match(header) and fits) or header.startswith(_TAGS):
            return stated_end
    tail_start = file.seek(max(start, size - 2**12))
    trailing = _TRAILING_CHUNKS.search(file.read())
    return tail_start + trailing.start() if trailing else size
