"""AMR, in which a telephone sends no speech frames during a pause."""

from collections.abc import Iterator

FRAME_SECONDS = 0.02

# The bytes of a frame of each type, header included (RFC 4867), and how many types are speech.
_FRAMES = {
    "amrnb": ((13, 14, 16, 18, 20, 21, 27, 32, 6, 7, 6, 6, 1, 1, 1, 1), 8),
    "amrwb": ((18, 24, 33, 37, 41, 47, 51, 59, 61, 6, 1, 1, 1, 1, 1, 1), 9),
}
RATES = {"amrnb": 8000, "amrwb": 16000}


def speech_frames(packet: bytes, codec: str) -> Iterator[bytes | None]:
    """Each frame of a packet; None for one of comfort noise or of no data, which FFmpeg refuses."""
    sizes, speech_types = _FRAMES[codec]
    position = 0
    while position < len(packet):
        kind = packet[position] >> 3 & 15
        yield packet[position : position + sizes[kind]] if kind < speech_types else None
        position += sizes[kind]
