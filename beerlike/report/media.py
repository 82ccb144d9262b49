"""Sounds and pictures as data addresses, so that the page needs no other file."""

import base64
import io
import struct
import zlib

import numpy as np
import soundfile

from beerlike.corpus.signal import RATE

RANGE_DB = 55


def sound_address(samples: np.ndarray, *, exact: bool = True) -> str:
    """The sound, brought to one level so that quiet recordings can be heard.

    exact: FLAC, of which a part can be played to the sample. Otherwise MP3, a quarter the size.
    """
    samples = samples - samples.mean()
    peak = max(float(np.abs(samples).max()), 1e-3)
    # Twelve bits are plenty at one level, and FLAC spends nothing on the four left empty.
    levelled = np.round(samples * (1400 / peak)).astype(np.int16) * 16
    file = io.BytesIO()
    if exact or "MP3" not in soundfile.available_formats():
        soundfile.write(file, levelled, RATE, format="FLAC")
        return _address("audio/flac", file.getvalue())
    soundfile.write(file, levelled, RATE, format="MP3")
    return _address("audio/mpeg", file.getvalue())


def spectrogram_address(samples: np.ndarray) -> str:
    """A wide-band spectrogram, dark on white as in Praat, from 0 to 8 kHz."""
    levels = decibels(samples, window=96, hop=40, size=256).T[::-1]
    darkness = np.clip(1 + (levels - levels.max()) / RANGE_DB, 0, 1) * (levels > levels.min())
    return _address("image/png", _png(255 - 17 * np.round(15 * darkness).astype(np.uint8)))


def decibels(samples: np.ndarray, *, window: int, hop: int, size: int) -> np.ndarray:
    """(frames, size // 2 + 1) pre-emphasised spectra; frame k is centred on sample k * hop."""
    emphasised = np.pad(samples[1:] - 0.95 * samples[:-1], window // 2)
    frames = np.lib.stride_tricks.sliding_window_view(emphasised, window)[::hop]
    return 20 * np.log10(np.abs(np.fft.rfft(frames * np.hanning(window), size)) + 1e-9)


def _png(grey: np.ndarray) -> bytes:
    height, width = grey.shape
    chunks = {
        b"IHDR": struct.pack(">IIBBBBB", width, height, 8, 0, 0, 0, 0),
        b"IDAT": zlib.compress(np.pad(grey, [(0, 0), (1, 0)]).tobytes(), 3),
        b"IEND": b"",
    }
    return b"\x89PNG\r\n\x1a\n" + b"".join(
        struct.pack(">I", len(body)) + name + body + struct.pack(">I", zlib.crc32(name + body))
        for name, body in chunks.items()
    )


def _address(kind: str, content: bytes) -> str:
    return f"data:{kind};base64,{base64.b64encode(content).decode()}"
