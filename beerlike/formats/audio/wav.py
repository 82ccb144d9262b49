"""Uncompressed WAV, with its big-endian form RIFX and its long form RF64."""

import os
import struct
from typing import IO

from beerlike.formats.audio.pcm import ByteOrder, Layout, chunks, open_samples
from beerlike.formats.audio.stream import MOST_CHANNELS, Stream, UnusableAudio, checked_rate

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


def open_wav(file: IO[bytes]) -> Stream | None:
    """None if the file is not a WAV, or holds a coding that another decoder must read."""
    file.seek(_after_tag(file))
    head = file.read(12)
    if head[:4] not in (b"RIFF", b"RIFX", b"RF64", b"BW64") or head[8:] != b"WAVE":
        return None
    order: ByteOrder = "big" if head[:4] == b"RIFX" else "little"
    layout, long_length = None, 0
    for name, length in chunks(file, order):
        if name == b"fmt ":
            layout = _read_layout(file.read(min(length, 40)), order)
        elif name == b"ds64":
            long_length = int.from_bytes(file.read(16)[8:], "little", signed=True)
        elif name == b"data":
            stated = long_length if length == 0xFFFFFFFF and long_length > 0 else length
            return layout and open_samples(file, layout, stated, order)
    if file.seek(0, os.SEEK_END) < 128:
        raise UnusableAudio("empty")
    return None


def _after_tag(file: IO[bytes]) -> int:
    """Tag editors made for MP3 put an ID3 tag in front of any file."""
    file.seek(0)
    head = file.read(10)
    if not head.startswith(b"ID3"):
        return 0
    return 10 + sum(byte << 7 * place for place, byte in enumerate(reversed(head[6:])))


def _read_layout(chunk: bytes, order: ByteOrder) -> Layout | None:
    if len(chunk) < 16:
        return None
    fields = ">HHIIHH" if order == "big" else "<HHIIHH"
    tag, channels, rate, _, frame_bytes, bits = struct.unpack(fields, chunk[:16])
    if tag == _EXTENSIBLE:
        tag = int.from_bytes(chunk[24:26], order)
    width = 4 if bits == 24 and frame_bytes == 4 * channels else (bits + 7) // 8
    if (tag, width) not in _SUBTYPES or not 0 < channels <= MOST_CHANNELS:
        return None
    return Layout(_SUBTYPES[tag, width], width, order, channels, checked_rate(rate))
