"""Compressed audio, SPHERE and the sound of videos, through FFmpeg's libraries."""

import re
from collections.abc import Iterator
from itertools import chain, groupby
from operator import attrgetter
from typing import IO, Any

import av
import numpy as np

from beerlike.formats.audio.stream import (
    BLOCK_SAMPLES,
    MOST_CHANNELS,
    Stream,
    UnusableAudio,
    checked_rate,
)

# A playlist under an audio file's name must not make FFmpeg open other files or addresses.
_OPTIONS = {"protocol_whitelist": "none"}
# These state no length (an MP3 only in a Xing header), and FFmpeg's guess shows no truncation.
_GUESSED_LENGTH = {"mp3", "aac", "ac3", "amr", "mpeg", "mpegts"}
_LONGEST_GAP_SECONDS = 600
# Time stamps wander, in Vorbis and in videos, so a small gap counts only with other evidence.
_JITTER_SECONDS = 0.15
_ROUNDING_SECONDS = 0.015
_PADDING_SECONDS = 0.25


def open_any(file: IO[bytes]) -> Stream:
    file.seek(0)
    has_xing_header = bool(re.search(rb"(Xing|Info)\0\0\0", file.read(2**16)))
    file.seek(0)
    try:
        container: Any = av.open(file, "r", options=_OPTIONS, metadata_errors="ignore")
    except (av.FFmpegError, OSError, ValueError) as error:
        raise UnusableAudio("unreadable") from error
    if not container.streams.audio:
        container.close()
        raise UnusableAudio("no sound track")
    stream = Stream(0)
    known = has_xing_header or container.format.name not in _GUESSED_LENGTH
    frames = _frames(container, stream, _stated_seconds(container) if known else 0.0)
    first = next(frames, None)
    if first is None:
        raise UnusableAudio("unreadable" if stream.damage else "empty")
    if first.layout.nb_channels > MOST_CHANNELS:
        raise UnusableAudio(f"unreadable: its header gives {first.layout.nb_channels} channels")
    stream.rate = checked_rate(first.sample_rate)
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


def _frames(container: Any, stream: Stream, stated: float) -> Iterator[Any]:
    """Decoded frames. Silence stands in for what is lost, so that later times stay right."""
    with container:
        origin, seconds = _start_of_video(container), 0.0
        for frame in _decoded(container, stream):
            if frame.time is not None:
                origin = frame.time - seconds if origin is None else origin
                gap = frame.time - origin - seconds
                exact = stream.damage or not seconds or container.format.name == "flac"
                jitter = _ROUNDING_SECONDS if exact else _JITTER_SECONDS
                if jitter < gap < _LONGEST_GAP_SECONDS:
                    yield _silence(frame, gap)
                    stream.damage = "damaged" if seconds else stream.damage
                    seconds += gap
            seconds += frame.samples / frame.sample_rate
            yield frame
    if stated > seconds + _PADDING_SECONDS:
        stream.damage = stream.damage or "truncated"


def _decoded(container: Any, stream: Stream) -> Iterator[Any]:
    """Skip what does not decode. At either end that is only a tag or the rest of a cut frame."""
    begun = skipped = False
    try:
        for packet in container.demux(container.streams.audio[0]):
            try:
                frames = packet.decode()
            except av.FFmpegError:
                skipped = begun
                continue
            if frames and skipped:
                stream.damage = "damaged"
            begun |= bool(frames)
            yield from frames
    except (av.FFmpegError, OSError, IndexError):
        stream.damage = "truncated"


def _stated_seconds(container: Any) -> float:
    track = container.streams.audio[0]
    if track.duration:
        return float(track.duration * track.time_base)
    return (container.duration or 0) / av.time_base if len(container.streams) == 1 else 0.0


def _start_of_video(container: Any) -> float | None:
    """A video's clock starts with its picture, even if its sound starts later."""
    for track in container.streams.video:
        if track.start_time is not None and track.average_rate:
            return float(track.start_time * track.time_base)
    return None


def _silence(like: Any, seconds: float) -> Any:
    zeros = np.zeros((1, like.layout.nb_channels * round(seconds * like.sample_rate)), np.float32)
    frame = av.AudioFrame.from_ndarray(zeros, "flt", like.layout)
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
    try:
        for _, alike in groupby(frames, attrgetter("format.name", "layout.name", "sample_rate")):
            converter = av.AudioResampler("flt", first.layout, first.sample_rate)
            for frame in alike:
                frame.pts = None
                yield from converter.resample(frame)
            yield from converter.resample(None)
    except av.FFmpegError as error:
        raise UnusableAudio("unreadable") from error
