"""The pages of an Ogg file, and the packets that they carry."""

import os
import struct
import zlib
from collections.abc import Iterable, Iterator
from typing import IO, NamedTuple

_PAGE = b"OggS\0"
_LONGEST_PAGE = 65_307
_HEADER = struct.Struct("<5sBqIIIB")
_CHECKSUM = slice(22, 26)
_END_OF_STREAM = 4
_FULL_SEGMENT = 255
_BITS_REVERSED = bytes(int(f"{byte:08b}"[::-1], 2) for byte in range(256))


class Page(NamedTuple):
    """granule: the codec's time after the last packet that ends here, or -1 if none does.

    segments: the length of each in `body`. One that is not full ends a packet.
    """

    granule: int
    closes: bool
    segments: bytes
    body: bytes


def is_closed(file: IO[bytes]) -> bool:
    """Whether the file has the whole of a page that ends a stream, and so is not cut short."""
    file.seek(max(0, file.seek(0, os.SEEK_END) - _LONGEST_PAGE))
    tail = file.read()
    position = len(tail)
    while (position := tail.rfind(_PAGE, 0, position)) >= 0:
        page = tail[position:]
        if len(page) > _HEADER.size and page[5] & _END_OF_STREAM:
            body = _HEADER.size + page[_HEADER.size - 1]
            return body + sum(page[_HEADER.size : body]) <= len(page)
    return False


def pages(file: IO[bytes]) -> Iterator[Page]:
    """From the start, until one is damaged, out of turn or of another stream than the first."""
    file.seek(0)
    expected = None
    while len(header := file.read(_HEADER.size)) == _HEADER.size and header.startswith(_PAGE):
        _, flags, granule, serial, number, checksum, count = _HEADER.unpack(header)
        segments = file.read(count)
        body = file.read(sum(segments))
        unsealed = header[: _CHECKSUM.start] + bytes(4) + header[_CHECKSUM.stop :]
        is_intact = _checksum(unsealed + segments + body) == checksum
        if not is_intact or expected not in (None, (serial, number)):
            return
        expected = serial, number + 1
        yield Page(granule, bool(flags & _END_OF_STREAM), segments, body)


def packets(stream: Iterable[Page]) -> Iterator[bytes]:
    begun: tuple[bytes, ...] = ()
    for _, _, segments, body in stream:
        start = stop = 0
        for size in segments:
            stop += size
            if size < _FULL_SEGMENT:
                yield b"".join([*begun, body[start:stop]]) if begun else body[start:stop]
                begun, start = (), stop
        if start < stop:
            begun = (*begun, body[start:])


def _checksum(page: bytes) -> int:
    """Ogg's CRC is zlib's with every bit in the other order, and none inverted."""
    mirrored = zlib.crc32(page.translate(_BITS_REVERSED), 0xFFFFFFFF) ^ 0xFFFFFFFF
    return int.from_bytes(mirrored.to_bytes(4, "little").translate(_BITS_REVERSED))
