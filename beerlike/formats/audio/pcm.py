"""Uncompressed samples in a chunked file, whose stated length is believed only if it fits."""

import io
import os
import re
from collections.abc import Iterator
from typing import IO, Literal, NamedTuple

import numpy as np
import soundfile

from beerlike.formats.audio.stream import BLOCK_SAMPLES, Stream

# Programs that write to a pipe put a length near 2**31 or 2**32 in place of the true one.
_PLACEHOLDERS = (range(0x7F000000, 0x80000100), range(0xFFFF0000, 0x100000000))
_CHUNK_NAME = re.compile(rb"[A-Za-z_(][\w )]{3}")
_TAGS = (b"ID3\x02", b"ID3\x03", b"ID3\x04", b"TAG", b"LIST")
_TRAILING_CHUNKS = re.compile(rb"LIST....(?:INFO|adtl)|id3 ....ID3|ID3 ....ID3", re.DOTALL)

ByteOrder = Literal["little", "big"]


class Layout(NamedTuple):
    """subtype: libsndfile's name for the coding. width: bytes in one sample of one channel."""

    subtype: str
    width: int
    order: ByteOrder
    channels: int
    rate: int


def chunks(file: IO[bytes], order: ByteOrder) -> Iterator[tuple[bytes, int]]:
    """Each chunk's name and stated length, with the file at its first byte."""
    while len(header := file.read(8)) == 8:
        start, length = file.tell(), int.from_bytes(header[4:], order)
        yield header[:4], length
        file.seek(start + length)
        # A chunk of odd length should be padded, and is not always.
        if length % 2 and file.read(1) not in (b"\0", b" "):
            file.seek(start + length)


def open_samples(file: IO[bytes], layout: Layout, stated: int, order: ByteOrder) -> Stream:
    """The samples from the file's position on. stated: their bytes; order: that of the chunks."""
    start, size = file.tell(), file.seek(0, os.SEEK_END)
    end = _end_of_sound(file, start + max(stated, 0), start, size, order)
    # Some writers count their header in the length; nothing is lost then.
    cut = start + stated - size > start and not any(stated in each for each in _PLACEHOLDERS)
    return Stream(layout.rate, _blocks(file, layout, start, end), "truncated" if cut else None)


def _end_of_sound(file: IO[bytes], stated_end: int, start: int, size: int, order: ByteOrder) -> int:
    """The stated end if the file ends or another chunk begins there; otherwise the real end."""
    for position in (stated_end, stated_end + (stated_end - start) % 2):
        if position > size:
            break
        file.seek(position)
        header = file.read(8)
        fits = position + 8 + int.from_bytes(header[4:], order) <= size + 1
        if position == size or (_CHUNK_NAME.match(header) and fits) or header.startswith(_TAGS):
            return stated_end
    tail_start = file.seek(max(start, size - 2**16))
    trailing = _TRAILING_CHUNKS.search(file.read())
    return tail_start + trailing.start() if trailing else size


def _blocks(file: IO[bytes], layout: Layout, start: int, end: int) -> Iterator[np.ndarray]:
    frame_bytes = layout.width * layout.channels
    end -= (end - start) % frame_bytes
    step = BLOCK_SAMPLES * frame_bytes
    for position in range(start, end, step):
        file.seek(position)
        yield soundfile.read(
            io.BytesIO(file.read(min(step, end - position))),
            dtype="float32",
            always_2d=True,
            format="RAW",
            subtype=layout.subtype,
            endian=layout.order.upper(),
            channels=layout.channels,
            samplerate=layout.rate,
        )[0]
