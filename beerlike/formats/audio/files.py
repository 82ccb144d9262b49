"""Choose a decoder for a sound file by its content."""

import os
from typing import IO

from beerlike.formats.audio.aiff import open_aiff
from beerlike.formats.audio.kinds import HEAD_BYTES, conversion, has_sound_signature
from beerlike.formats.audio.ogg import is_closed
from beerlike.formats.audio.opus import open_opus
from beerlike.formats.audio.stream import Stream, UnusableAudio
from beerlike.formats.audio.wav import open_wav


def open_audio(file: IO[bytes], channel: int | None = None) -> Stream:
    """Start decoding a real, seekable file, which must stay open while the blocks are read.

    channel: in a file of several sound tracks, take the one that has it, counting through them all.
    """
    file.seek(0)
    head = file.read(HEAD_BYTES)
    if not head:
        raise UnusableAudio("empty")
    simple = open_wav(file) or open_aiff(file) or open_opus(file)
    return simple or _open_with_ffmpeg(file, head, channel)


def _open_with_ffmpeg(file: IO[bytes], head: bytes, channel: int | None) -> Stream:
    from beerlike.formats.audio.ffmpeg import open_any

    cut = head.startswith(b"OggS") and not is_closed(file)
    try:
        stream = open_any(file, channel)
    except UnusableAudio:
        if advice := conversion(head):
            raise UnusableAudio(f"unreadable: {advice}") from None
        if not has_sound_signature(head):
            raise UnusableAudio("not audio") from None
        if head[4:8] == b"ftyp" and not _has_index(file):
            raise UnusableAudio(
                "unreadable: it has no index, as when a recording or a copy is cut short; copy it "
                "again, or repair it with untrunc"
            ) from None
        raise
    if cut:
        stream.damage = "truncated"
    return stream


def _has_index(file: IO[bytes]) -> bool:
    """Whether an MP4 file has the box `moov`, which a recorder writes last."""
    position, size = 0, file.seek(0, os.SEEK_END)
    while position < size:
        file.seek(position)
        header = file.read(16)
        if header[4:8] == b"moov":
            return True
        length = int.from_bytes(header[:4])
        length = int.from_bytes(header[8:]) if length == 1 else length
        position += length if length >= 8 else size
    return False
