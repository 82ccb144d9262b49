"""Tell sound files from others, and choose a decoder by content."""

import re
from pathlib import Path
from typing import IO

from beerlike.formats.audio.aiff import open_aiff
from beerlike.formats.audio.ogg import last_page, open_opus
from beerlike.formats.audio.stream import Stream, UnusableAudio
from beerlike.formats.audio.wav import open_wav

EXTENSIONS = frozenset(
    "wav wave bwf rf64 w64 flac ogg oga opus spx mp3 mp2 m4a m4b aac sph nist wv wv1 wv2 "  # noqa: SIM905
    "aif aiff aifc au snd caf wma amr ac3 mka 3gp 3ga mp4 m4v mov mkv webm avi wmv mpg mpeg mts "
    "m2ts ogv flv".split()
)

_SIGNATURES = re.compile(
    rb"(RIFF|RIFX|RF64|BW64)....(WAVE|AVI )|riff\x2e\x91|fLaC|OggS\0|ID3[\x02-\x04]|NIST_1A"
    rb"|FORM....AIF[FC]|\.snd\0|caff\0|wvpk|#!AMR|\x1a\x45\xdf\xa3|\x30\x26\xb2\x75|FLV\x01"
    rb"|\0\0\x01\xba|\xff[\xfb\xfa\xf3\xf2\xe3\xf1\xf9]"
    rb"|....ftyp(?!hei|hev|mif1|msf1|avif|crx )",
    re.DOTALL,
)


def is_sound_file(path: Path) -> bool:
    """Whether its name or its first bytes say so. One that is only named so is reported later."""
    if path.suffix[1:].lower() in EXTENSIONS:
        return True
    try:
        with path.open("rb") as file:
            return bool(_SIGNATURES.match(file.read(16)))
    except OSError:
        return False


def open_audio(file: IO[bytes]) -> Stream:
    """Start decoding a real, seekable file, which must stay open while the blocks are read."""
    file.seek(0)
    head = file.read(16)
    if not head:
        raise UnusableAudio("empty")
    return open_wav(file) or open_aiff(file) or open_opus(file) or _open_with_ffmpeg(file, head)


def _open_with_ffmpeg(file: IO[bytes], head: bytes) -> Stream:
    from beerlike.formats.audio.ffmpeg import open_any

    cut = head.startswith(b"OggS") and last_page(file) is None
    try:
        stream = open_any(file)
    except UnusableAudio:
        if not _SIGNATURES.match(head):
            raise UnusableAudio("not audio") from None
        raise
    if cut:
        stream.damage = "truncated"
    return stream
