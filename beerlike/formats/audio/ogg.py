"""Intact Ogg Opus through libsndfile, which decodes straight to the recording's own rate."""

import os
from collections.abc import Iterator
from typing import IO

import numpy as np
import soundfile

from beerlike.formats.audio.stream import BLOCK_SAMPLES, Stream

_PAGE = b"OggS\0"
_LONGEST_PAGE = 65_307
_HEADER_BYTES = 27
_END_OF_STREAM = 4
_SERIAL = slice(14, 18)


def last_page(file: IO[bytes]) -> bytes | None:
    """The header of the page that closes the file, or None if the file is cut short."""
    file.seek(max(0, file.seek(0, os.SEEK_END) - _LONGEST_PAGE))
    tail = file.read()
    position = len(tail)
    while (position := tail.rfind(_PAGE, 0, position)) >= 0:
        page = tail[position:]
        if len(page) > _HEADER_BYTES and page[5] & _END_OF_STREAM:
            body = _HEADER_BYTES + page[_HEADER_BYTES - 1]
            return page[:body] if body + sum(page[_HEADER_BYTES:body]) <= len(page) else None
    return None


def open_opus(file: IO[bytes]) -> Stream | None:
    """None unless the file is one whole Opus stream; libsndfile misreads the others."""
    file.seek(0)
    head = file.read(36)
    if not head.startswith(_PAGE) or head[28:] != b"OpusHead":
        return None
    closing = last_page(file)
    if closing is None or closing[_SERIAL] != head[_SERIAL]:
        return None
    # libsndfile reads from the descriptor, so that decoding never waits for the interpreter.
    os.lseek(file.fileno(), 0, os.SEEK_SET)
    try:
        sound = soundfile.SoundFile(os.dup(file.fileno()))
    except soundfile.SoundFileError:
        return None
    stream = Stream(sound.samplerate)
    stream.blocks = _blocks(sound, stream)
    return stream


def _blocks(sound: soundfile.SoundFile, stream: Stream) -> Iterator[np.ndarray]:
    with sound:
        remaining = sound.frames
        while remaining > 0:
            block = np.empty((min(remaining, BLOCK_SAMPLES), sound.channels), np.float32)
            try:
                count = sound.buffer_read_into(block, "float32")
            except soundfile.SoundFileError:
                count = 0
            if count == 0:
                stream.damage = "truncated"
                return
            remaining -= count
            yield block[:count]
