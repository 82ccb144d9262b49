"""Choose a decoder for a sound file by its content."""

from typing import IO

from beerlike.formats.audio.aiff import open_aiff
from beerlike.formats.audio.kinds import HEAD_BYTES, conversion, has_sound_signature
from beerlike.formats.audio.ogg import last_page, open_opus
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

    cut = head.startswith(b"OggS") and last_page(file) is None
    try:
        stream = open_any(file, channel)
    except UnusableAudio:
        if advice := conversion(head):
            raise UnusableAudio(f"unreadable: {advice}") from None
        if not has_sound_signature(head):
            raise UnusableAudio("not audio") from None
        raise
    if cut:
        stream.damage = "truncated"
    return stream
