"""Compressed audio, SPHERE and the sound of videos, through FFmpeg's libraries."""

import re
from bisect import bisect_right
from collections.abc import Iterator
from itertools import accumulate, chain, groupby, islice
from operator import attrgetter
from pathlib import Path
from typing import IO, Any

import av
import numpy as np

from beerlike.formats.audio import amr
from beerlike.formats.audio.liveliness import is_lively, loudness_range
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
# FFmpeg finds these in almost any bytes.
_HEADERLESS = {"mp3", "aac", "ac3", "amrnb", "amrwb", "gsm", "g723_1", "g729"}
_BLOCKS_SAMPLED = 4
_LONGEST_GAP_SECONDS = 600
# Time stamps wander, in Vorbis and in videos, so a small gap counts only with other evidence.
_JITTER_SECONDS = 0.15
_ROUNDING_SECONDS = 0.015
_PADDING_SECONDS = 0.25


def open_any(file: IO[bytes], channel: int | None) -> Stream:
    """The track that has `channel`; or else the default one, unless only another has speech."""
    container = _open(file)
    if len(container.streams.audio) < 2:
        return _open_track(container, file, 0)
    with container:
        tracks = container.streams.audio
        counts = [track.codec_context.channels if track.codec_context else 0 for track in tracks]
        default = av.stream.Disposition.default
        order = sorted(range(len(tracks)), key=lambda at: not tracks[at].disposition & default)
    firsts = [0, *accumulate(counts[:-1])]
    if channel is None:
        track = next((at for at in order if _has_speech(file, at)), order[0])
    else:
        track = bisect_right(firsts, channel) - 1
    stream = _open_track(_open(file), file, track)
    stream.first_channel = firsts[track]
    if channel is None:
        others = " or ".join(str(first) for at, first in enumerate(firsts) if at != track)
        stream.choice = (
            f"has {len(firsts)} sound tracks, of which number {track + 1} is used "
            f"(--channel {others} picks another)"
        )
    return stream


def holds_sound(path: Path) -> bool:
    """Whether FFmpeg finds sound in a file of no known kind."""
    try:
        with path.open("rb") as file, _open(file) as container:
            return bool(container.streams.audio) and container.format.name not in _HEADERLESS
    except (UnusableAudio, OSError):
        return False


def _open(file: IO[bytes]) -> Any:
    file.seek(0)
    try:
        return av.open(file, "r", options=_OPTIONS, metadata_errors="ignore")
    except (av.FFmpegError, OSError, ValueError) as error:
        raise UnusableAudio("unreadable") from error


def _has_speech(file: IO[bytes], track: int) -> bool:
    try:
        stream = _open_track(_open(file), file, track)
        blocks = islice(stream.blocks, _BLOCKS_SAMPLED)
        return any(is_lively(loudness_range(block, stream.rate)).any() for block in blocks)
    except UnusableAudio:
        return False


def _open_track(container: Any, file: IO[bytes], number: int) -> Stream:
    if not container.streams.audio:
        container.close()
        raise UnusableAudio("no sound track")
    track = container.streams.audio[number]
    if track.codec_context is None:
        container.close()
        raise UnusableAudio(
            "unreadable: FFmpeg has no decoder for its coding; convert it to WAV with the program "
            "that made it"
        )
    position = file.tell()
    file.seek(0)
    has_xing_header = bool(re.search(rb"(Xing|Info)\0\0\0", file.read(2**16)))
    file.seek(position)
    stream = Stream(0)
    known = has_xing_header or container.format.name not in _GUESSED_LENGTH
    frames = _frames(container, track, stream, _stated_seconds(container, track) if known else 0.0)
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


def _frames(container: Any, track: Any, stream: Stream, stated: float) -> Iterator[Any]:
    """Decoded frames. Silence stands in for what is lost, so that later times stay right."""
    with container:
        origin, seconds = _start_of_video(container), 0.0
        for frame in _decoded(container, track, stream):
            if frame.time is not None:
                origin = frame.time - seconds if origin is None else origin
                gap = frame.time - origin - seconds
                exact = stream.damage or not seconds or container.format.name == "flac"
                jitter = _ROUNDING_SECONDS if exact else _JITTER_SECONDS
                if jitter < gap < _LONGEST_GAP_SECONDS:
                    yield _silence(frame.layout, frame.sample_rate, gap)
                    stream.damage = "damaged" if seconds else stream.damage
                    seconds += gap
            seconds += frame.samples / frame.sample_rate
            yield frame
    if stated > seconds + _PADDING_SECONDS:
        stream.damage = stream.damage or "truncated"


def _decoded(container: Any, track: Any, stream: Stream) -> Iterator[Any]:
    """Skip what does not decode. At either end that is only a tag or the rest of a cut frame."""
    begun = skipped = False
    try:
        for packet in container.demux(track):
            try:
                frames = _decode(packet, track.codec_context)
            except av.FFmpegError:
                skipped = begun
                continue
            if frames and skipped:
                stream.damage = "damaged"
            begun |= bool(frames)
            yield from frames
    except (av.FFmpegError, OSError, IndexError):
        stream.damage = "truncated"


def _decode(packet: Any, codec: Any) -> list[Any]:
    if codec.name not in amr.RATES or not packet.size or codec.channels != 1:
        return list(packet.decode())
    frames: list[Any] = []
    for content in amr.speech_frames(bytes(packet), codec.name):
        pause = [] if content else [_silence("mono", amr.RATES[codec.name], amr.FRAME_SECONDS)]
        frames += pause or codec.decode(av.Packet(content))
    if frames:
        frames[0].pts, frames[0].time_base = packet.pts, packet.time_base
    return frames


def _stated_seconds(container: Any, track: Any) -> float:
    if track.duration:
        return float(track.duration * track.time_base)
    return (container.duration or 0) / av.time_base if len(container.streams) == 1 else 0.0


def _start_of_video(container: Any) -> float | None:
    """A video's clock starts with its picture, even if its sound starts later."""
    for track in container.streams.video:
        if track.start_time is not None and track.average_rate:
            return float(track.start_time * track.time_base)
    return None


def _silence(layout: Any, rate: int, seconds: float) -> Any:
    zeros = np.zeros((1, av.AudioLayout(layout).nb_channels * round(seconds * rate)), np.float32)
    frame = av.AudioFrame.from_ndarray(zeros, "flt", layout)
    frame.sample_rate = rate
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
