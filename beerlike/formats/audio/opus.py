"""Opus packets, decoded straight to the recording's own rate by the libopus that comes with `av`.

No library offers that. `av` goes by way of 48 kHz and libsndfile is slower still: either doubles
the cost of decoding, so that a corpus's features cost 1.4 times as much. FFmpeg's filter `amovie`
is nearly as quick as this, but reports no damage, and holds each file open until it is collected.
"""

import ctypes
import struct
from collections.abc import Iterator
from typing import Any

import av.codec.context
import numpy as np

from beerlike.formats.audio.stream import Run, Stream

_HEAD = struct.Struct("<8sBBHIhB")
_RATES = (8_000, 12_000, 16_000, 24_000, 48_000)
# Ogg counts Opus's samples at this rate, whatever they are decoded to.
_CLOCK = 48_000
_RUN_SAMPLES, _PACKET_SAMPLES = 2**19, 5760
# It is found through a module that is linked to it, which Windows does not allow.
_LIBRARY = ctypes.CDLL(av.codec.context.__file__)


def is_plain_opus(container: Any, track: Any) -> bool:
    """Whether `opus_runs` can decode the track: it is Ogg Opus of one or two channels, no gain."""
    head = track.codec_context.extradata or b""
    is_opus = container.format.name == "ogg" and head.startswith(b"OpusHead")
    return is_opus and head[16:19] == bytes(3) and hasattr(_LIBRARY, "opus_decode_float")


def opus_runs(packets: Iterator[Any], head: bytes, stream: Stream) -> Iterator[Run]:
    """The sound of the packets, given the stream's header."""
    _, _, channels, delay, stated_rate, _, _ = _HEAD.unpack_from(head)
    rate = next((rate for rate in _RATES if rate >= stated_rate > 0), _CLOCK)
    decoder = ctypes.create_string_buffer(_LIBRARY.opus_decoder_get_size(channels))
    _LIBRARY.opus_decoder_init(decoder, rate, channels)
    decode, pointer, step = _LIBRARY.opus_decode_float, ctypes.c_void_p, _CLOCK // rate
    block = np.empty((_RUN_SAMPLES + _PACKET_SAMPLES, channels), np.float32)
    address, stride = block.ctypes.data, block.strides[0]
    start, count, origin = -(delay // step), 0, None
    for packet in packets:
        if not packet.size:
            continue
        origin = packet.pts + delay if origin is None else origin
        gap = (packet.pts - origin) // step - start - count
        is_lost = rate // 100 < gap < 600 * rate
        if is_lost or count >= _RUN_SAMPLES:
            yield Run((start + count) / rate, block[:count].copy(), rate)
            start, count = start + count + gap * is_lost, 0
            stream.damage = "damaged" if is_lost else stream.damage
        place = pointer(address + count * stride)
        added = decode(decoder, pointer(packet.buffer_ptr), packet.size, place, _PACKET_SAMPLES, 0)
        # The last packet holds more than its duration.
        count += max(0, min(added, packet.duration // step))
    if count:
        yield Run((start + count) / rate, block[:count], rate)
