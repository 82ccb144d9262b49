"""Uncompressed AIFF and AIFC."""

import math
import os
import struct
from typing import IO

from beerlike.formats.audio.pcm import ByteOrder, Layout, chunks, open_samples
from beerlike.formats.audio.stream import MOST_CHANNELS, Stream, checked_rate

_SUBTYPES = {1: "PCM_S8", 2: "PCM_16", 3: "PCM_24", 4: "PCM_32"}
_ORDERS: dict[bytes, ByteOrder] = {b"": "big", b"NONE": "big", b"twos": "big", b"sowt": "little"}


def open_aiff(file: IO[bytes]) -> Stream | None:
    """None if the file is not an AIFF, or holds a coding that another decoder must read."""
    file.seek(0)
    head = file.read(12)
    if head[:4] != b"FORM" or head[8:] not in (b"AIFF", b"AIFC"):
        return None
    layout = None
    for name, length in chunks(file, "big"):
        if name == b"COMM":
            layout = _read_layout(file.read(min(length, 22)))
        elif name == b"SSND" and layout:
            padding = int.from_bytes(file.read(8)[:4], "big")
            file.seek(padding, os.SEEK_CUR)
            return open_samples(file, layout, length - 8 - padding, "big")
    return None


def _read_layout(chunk: bytes) -> Layout | None:
    if len(chunk) < 18:
        return None
    channels, _, bits, exponent, mantissa = struct.unpack(">HIHHQ", chunk[:18])
    width, order = (bits + 7) // 8, _ORDERS.get(chunk[18:])
    if width not in _SUBTYPES or order is None or not 0 < channels <= MOST_CHANNELS:
        return None
    # The rate is an 80-bit float: a biased exponent, and 64 bits with the point after the first.
    rate = round(math.ldexp(mantissa, min(exponent - 16383 - 63, 0)))
    return Layout(_SUBTYPES[width], width, order, channels, checked_rate(rate))
