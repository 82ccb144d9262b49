"""Uncompressed WAV and RF64, whose headers are believed only where the content agrees."""

import io
import os
import re
import struct
from collections.abc import Iterator
from typing import IO, NamedTuple

import numpy as np
import soundfile

from beerlike.formats.audio.stream import BLOCK_SAMPLES, Stream, UnusableAudio

_EXTENSIBLE = 0xFFFE
_SUBTYPES = {
    (1, 1): "PCM_U8",
    (1, 2): "PCM_16",
    (1, 3): "PCM_24",
    (1, 4): "PCM_32",
    (3, 4): "FLOAT",
    (3, 8): "DOUBLE",
    (6, 1): "ALAW",
    (7, 1): "ULAW",
}
# Programs that write to a pipe put a length near 2**31 or 2**32 in place of the true one.
_PLACEHOLDERS = (range(0x7FFF0000, 0x80000100), range(0xFFFF0000, 0x100000000))
_CHUNK_NAME = re.compile(rb"[A-Za-z_][\w ]{3}")
_TRAILING_CHUNKS = re.compile(rb"LIST....(?:INFO|adtl)|id3 ....ID3|ID3 ....ID3", re.DOTALL)


class _Layout(NamedTuple):
    subtype: str
    channels: int
    rate: int
    frame_bytes: int


def open_wav(file: IO[bytes]) -> Stream | None:
    """None if the file is not a WAV, or holds a coding that another decoder must read."""
    size = file.seek(0, os.SEEK_END)
    file.seek(0)
    head = file.read(12)
    if head[:4] not in (b"RIFF", b"RF64", b"BW64") or head[8:] != b"WAVE":
        return None
    layout, long_length = None, None
    while len(header := file.read(8)) == 8:
        name, length = struct.unpack("<4sI", header)
        start = file.tell()
        if name == b"data":
            if layout is None:
                return None
            stated = long_length if length == 0xFFFFFFFF and long_length else length
            end = _end_of_sound(file, start, stated, size)
            missing = start + stated - size
            # Some writers count their header in the length; nothing is lost then.
            cut = missing > start and not any(stated in values for values in _PLACEHOLDERS)
            blocks = _blocks(file, layout, start, end)
            return Stream(layout.rate, blocks, "truncated" if cut else None)
        if name == b"fmt ":
            layout = _read_layout(file.read(min(length, 40)))
        elif name == b"ds64":
            long_length = int.from_bytes(file.read(16)[8:], "little")
        file.seek(start + length)
        if length % 2 and file.read(1) not in (b"\0", b" "):
            file.seek(start + length)
    if file.tell() <= size and size < 128:
        raise UnusableAudio("empty")
    return None


def _read_layout(chunk: bytes) -> _Layout | None:
    if len(chunk) < 16:
        return None
    tag, channels, rate, _, frame_bytes, bits = struct.unpack("<HHIIHH", chunk[:16])
    if tag == _EXTENSIBLE:
        tag = int.from_bytes(chunk[24:26], "little")
    width = (bits + 7) // 8
    if bits == 24 and frame_bytes == 4 * channels:
        width = 4
    if (tag, width) not in _SUBTYPES or not 0 < channels <= 256:
        return None
    return _Layout(_SUBTYPES[tag, width], channels, rate, width * channels)


def _end_of_sound(file: IO[bytes], start: int, stated: int, size: int) -> int:
    """The stated end if the file ends or another chunk begins there; otherwise the real end."""
    end = start + stated
    if end == size:
        return end
    for position in (end, end + stated % 2) if end < size else ():
        file.seek(position)
        header = file.read(8)
        fits = position + 8 + int.from_bytes(header[4:], "little") <= size + 1
        if position == size or (_CHUNK_NAME.match(header) and fits) or _is_tag(header):
            return end
    tail_start = file.seek(max(start, size - 2**16))
    trailing = _TRAILING_CHUNKS.search(file.read())
    return tail_start + trailing.start() if trailing else size


def _is_tag(header: bytes) -> bool:
    return header.startswith((b"ID3\x02", b"ID3\x03", b"ID3\x04", b"TAG", b"LIST"))


def _blocks(file: IO[bytes], layout: _Layout, start: int, end: int) -> Iterator[np.ndarray]:
    end -= (end - start) % layout.frame_bytes
    step = BLOCK_SAMPLES * layout.frame_bytes
    for position in range(start, end, step):
        file.seek(position)
        yield soundfile.read(
            io.BytesIO(file.read(min(step, end - position))),
            dtype="float32",
            always_2d=True,
            format="RAW",
            subtype=layout.subtype,
            endian="LITTLE",
            channels=layout.channels,
            samplerate=layout.rate,
        )[0]
