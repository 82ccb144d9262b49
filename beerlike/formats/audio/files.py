"""Choose a decoder for a sound file by its content."""

import os
import re
from typing import IO

from beerlike.formats.audio.kinds import HEAD_BYTES, why_undecoded
from beerlike.formats.audio.stream import WHOLE, Span, Stream, UnusableAudio
from beerlike.formats.audio.uncompressed import open_uncompressed

# Ogg states no length, but it marks its last page.
_LAST_PAGE = re.compile(rb"OggS\0[\x04-\x07]")
_LONGEST_PAGE = 2**16


def open_audio(file: IO[bytes], channel: int | None = None, span: Span = WHOLE) -> Stream:
    """Start decoding a real, seekable file, which must stay open while the blocks are read.

    channel: in a file of several sound tracks, take the one that has it, counting through them all.
    span: decode little more than this stretch, and give only its samples.
    """
    file.seek(0)
    head = file.read(HEAD_BYTES)
    if not head:
        raise UnusableAudio("empty")
    return open_uncompressed(file, head, span) or _open_with_ffmpeg(file, head, channel, span)


def _open_with_ffmpeg(file: IO[bytes], head: bytes, channel: int | None, span: Span) -> Stream:
    from beerlike.formats.audio.ffmpeg import open_any

    file.seek(max(0, file.seek(0, os.SEEK_END) - _LONGEST_PAGE))
    is_cut = head.startswith(b"OggS") and not _LAST_PAGE.search(file.read())
    try:
        stream = open_any(file, channel, span)
    except UnusableAudio as error:
        raise UnusableAudio(why_undecoded(head, str(error))) from None
    if is_cut:
        stream.damage = "truncated"
    return stream
