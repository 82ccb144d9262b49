"""Compressed audio, SPHERE and the sound of videos, through FFmpeg's libraries."""

from collections.abc import Iterator
from itertools import chain
from typing import IO, Any

import av
import numpy as np

from beerlike.formats.audio.stream import BLOCK_SAMPLES, Stream, UnusableAudio

# A playlist under an audio file's name must not make FFmpeg open other files or addresses.
_OPTIONS = {"protocol_whitelist": "none"}
# The stated length of an MP3 may be a guess from its bit rate, so it shows no truncation.
_GUESSED_LENGTH = {"mp3", "aac", "ac3", "amr", "mpeg", "mpegts"}
_LONGEST_GAP_SECONDS = 600


def open_any(file: IO[bytes]) -> Stream:
    file.seek(0)
    try:
        container: Any = av.open(file, "r", options=_OPTIONS, metadata_errors="ignore")
    except (av.FFmpegError, OSError, ValueError) as error:
        raise UnusableAudio("unreadable") from error
    if not container.streams.audio:
        container.close()
        raise UnusableAudio("no sound track")
    stream = Stream(0)
    frames = _frames(container, stream)
    first = next(frames, None)
    if first is None:
        raise UnusableAudio("unreadable" if stream.damage else "empty")
    stream.rate = first.sample_rate
    stream.blocks = _blocks(chain([first], frames), first)
    return stream


def resample(blocks: Iterator[np.ndarray], rate: int, new_rate: int) -> Iterator[np.ndarray]:
    """Mono float32 blocks at another rate, with no delay."""
    resampler = av.AudioResampler("flt", "mono", new_rate)
    for block in blocks:
        frame = av.AudioFrame.from_ndarray(block[None], format="flt", layout="mono")
        frame.sample_rate = rate
        yield from (piece.to_ndarray()[0] for piece in resampler.resample(frame))
    yield from (piece.to_ndarray()[0] for piece in resampler.resample(None))


def _frames(container: Any, stream: Stream) -> Iterator[Any]:
    """Decoded frames. Silence stands in for what is lost, so that later times stay right."""
    with container:
        track = container.streams.audio[0]
        origin = _start_of_video(container)
        seconds, skipped = 0.0, False
        try:
            for packet in container.demux(track):
                try:
                    frames = packet.decode()
                except av.FFmpegError:
                    skipped = True
                    continue
                for frame in frames:
                    if frame.time is not None:
                        origin = frame.time - seconds if origin is None else origin
                        gap = frame.time - origin - seconds
                        if 0.015 < gap < _LONGEST_GAP_SECONDS:
                            yield _silence(frame, gap)
                            stream.damage = "damaged" if seconds else stream.damage
                            seconds += gap
                    if skipped and seconds:
                        stream.damage = "damaged"
                    skipped = False
                    seconds += frame.samples / frame.sample_rate
                    yield frame
        except (av.FFmpegError, OSError, IndexError):
            stream.damage = "truncated"
        stated = float(track.duration * track.time_base) if track.duration else 0.0
        trusted = container.format.name not in _GUESSED_LENGTH
        if trusted and (stated > seconds + 0.1 or (skipped and not stated)):
            stream.damage = "truncated"


def _start_of_video(container: Any) -> float | None:
    """A video's clock starts with its picture, even if its sound starts later."""
    for track in container.streams.video:
        if track.start_time is not None and track.average_rate:
            return float(track.start_time * track.time_base)
    return None


def _silence(like: Any, seconds: float) -> Any:
    shape = (like.layout.nb_channels, round(seconds * like.sample_rate))
    frame = av.AudioFrame.from_ndarray(np.zeros(shape, np.float32), "fltp", like.layout.name)
    frame.sample_rate = like.sample_rate
    return frame


def _blocks(frames: Iterator[Any], first: Any) -> Iterator[np.ndarray]:
    """Gather frames in the rate and channels of the first, since a stream may change them."""
    channels = first.layout.nb_channels
    held: list[np.ndarray] = []
    count = 0
    for frame in _converted(frames, first):
        held.append(frame.to_ndarray().reshape(-1, channels))
        count += frame.samples
        if count >= BLOCK_SAMPLES:
            yield np.concatenate(held)
            held, count = [], 0
    if held:
        yield np.concatenate(held)


def _converted(frames: Iterator[Any], first: Any) -> Iterator[Any]:
    converter, form = None, None
    for frame in frames:
        if form != (form := (frame.format.name, frame.layout.name, frame.sample_rate)):
            if converter:
                yield from converter.resample(None)
            converter = av.AudioResampler("flt", first.layout, first.sample_rate)
        assert converter
        frame.pts = None
        yield from converter.resample(frame)
    if converter:
        yield from converter.resample(None)
