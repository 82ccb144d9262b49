"""Intact Ogg Opus of one or two channels, decoded straight to the recording's own rate.

FFmpeg would go by way of 48 kHz, and libsndfile takes nearly twice as long. So this calls the
libopus that comes with FFmpeg's libraries.
"""

import ctypes
import os
import struct
from collections.abc import Callable, Iterator
from functools import cache
from itertools import islice
from typing import IO, NamedTuple

import numpy as np

from beerlike.formats.audio.ogg import packets, pages
from beerlike.formats.audio.stream import BLOCK_SAMPLES, Stream

_HEAD = struct.Struct("<8sBBHIhB")
_HEAD_AT = 28
_RATES = (8_000, 12_000, 16_000, 24_000, 48_000)
_CLOCK = 48_000
"""The rate in which the file counts samples, whatever it is decoded to."""
# A packet lasts at most 120 ms, in 48 frames.
_MOST_SAMPLES, _MOST_BYTES = 5760, 48 * 1277 + 2


def open_opus(file: IO[bytes]) -> Stream | None:
    """None unless the file is one whole Opus stream; FFmpeg copes better with the others."""
    file.seek(_HEAD_AT)
    head = file.read(_HEAD.size).ljust(_HEAD.size, b"\0")
    name, version, channels, delay, stated_rate, gain, mapping = _HEAD.unpack(head)
    if name != b"OpusHead" or version > 15 or mapping or channels not in (1, 2):
        return None
    opus = _library()
    if opus is None or (length := _length(opus.library, file) - delay) <= 0:
        return None
    stream = Stream(next((rate for rate in _RATES if rate >= stated_rate > 0), _CLOCK))
    step = _CLOCK // stream.rate
    blocks = _blocks(opus, file, stream, channels, delay // step, length // step)
    stream.blocks = (block * 10 ** (gain / 256 / 20) for block in blocks) if gain else blocks
    return stream


class _Opus(NamedTuple):
    """libopus. Only `decode` gives up the GIL, which would cost more than the other calls do."""

    library: ctypes.PyDLL
    decode: Callable[..., int]


@cache
def _library() -> _Opus | None:
    """It is found through a module that is linked to it, which Windows does not allow."""
    import av.codec.context

    linked = av.codec.context.__file__
    try:
        return _Opus(ctypes.PyDLL(linked), ctypes.CDLL(linked).opus_decode_float)
    except (OSError, AttributeError):
        return None


def _length(library: ctypes.PyDLL, file: IO[bytes]) -> int:
    """The samples at _CLOCK that the pages state; 0 unless all are intact and the last closes."""
    opening, last = [], None
    for page in pages(file):
        if last is None or last.granule <= 0:
            opening.append(page)
        last = page
    if last is None or not last.closes or file.tell() < file.seek(0, os.SEEK_END):
        return 0
    # A stream that was cut from a longer one does not count from 0.
    sounds = islice(packets(opening), 2, None)
    first = sum(library.opus_packet_get_nb_samples(each, len(each), _CLOCK) for each in sounds)
    return last.granule - max(0, opening[-1].granule - first)


def _blocks(
    opus: _Opus, file: IO[bytes], stream: Stream, channels: int, delay: int, length: int
) -> Iterator[np.ndarray]:
    """The `length` samples that follow the first `delay`."""
    decoder = ctypes.create_string_buffer(opus.library.opus_decoder_get_size(channels))
    opus.library.opus_decoder_init(decoder, stream.rate, channels)
    sounds = _merged(opus.library, islice(packets(pages(file)), 2, None))
    while length > 0:
        wanted, count = delay + min(length, BLOCK_SAMPLES), 0
        block = np.empty((wanted + _MOST_SAMPLES, channels), np.float32)
        address, stride = block.ctypes.data, block.strides[0]
        while count < wanted and (packet := next(sounds, None)):
            place = ctypes.c_void_p(address + count * stride)
            added = opus.decode(decoder, packet, len(packet), place, _MOST_SAMPLES, 0)
            if added < 0:
                break
            count += added
        if count > delay:
            yield block[delay : min(count, delay + length)]
        if count < wanted:
            stream.damage = "truncated"
            return
        delay, length = 0, length - (count - delay)


def _merged(library: ctypes.PyDLL, sounds: Iterator[bytes]) -> Iterator[bytes]:
    """The same sound in the longest packets that can hold it, so that threads seldom wait for
    the GIL. An empty one stands for a packet that is not valid."""
    merger = ctypes.create_string_buffer(library.opus_repacketizer_get_size())
    merged = ctypes.create_string_buffer(_MOST_BYTES)
    held: list[bytes] = []  # The merger only points at them.
    library.opus_repacketizer_init(merger)

    def release() -> bytes:
        size = library.opus_repacketizer_out(merger, merged, _MOST_BYTES)
        library.opus_repacketizer_init(merger)
        held.clear()
        return ctypes.string_at(merged, max(0, size))

    for packet in sounds:
        while library.opus_repacketizer_cat(merger, packet, len(packet)) < 0:
            yield (whole := release())
            if not whole:
                return
        held.append(packet)
    yield release()
