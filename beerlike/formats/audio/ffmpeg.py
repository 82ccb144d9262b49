"""Compressed audio, SPHERE and the sound of videos, through FFmpeg's libraries.

Nothing here uses `av.AudioResampler`. Each one leaves a thread and 150 kB behind until the garbage
collector next runs, which may be thousands of files later.
"""

import re
from bisect import bisect_right
from collections.abc import Iterator
from dataclasses import replace
from itertools import accumulate, chain, islice
from pathlib import Path
from typing import IO, Any

import av
import numpy as np
import soxr

from beerlike.formats.audio.liveliness import is_lively, loudness_range
from beerlike.formats.audio.opus import is_plain_opus, opus_runs
from beerlike.formats.audio.stream import (
    BLOCK_SAMPLES,
    MOST_CHANNELS,
    WHOLE,
    Run,
    Span,
    Stream,
    UnusableAudio,
    checked_rate,
)

# A playlist under an audio file's name must not make FFmpeg open other files or addresses.
_OPTIONS: dict[str, Any] = {"options": {"protocol_whitelist": "none"}}
if int(av.__version__.partition(".")[0]) < 19:  # Python 3.11 gets these, which choke on old tags.
    _OPTIONS["metadata_errors"] = "ignore"
# Its header says all, and a trial decoding would cost a tenth as much as a short file itself.
_OPUS_HINTS: dict[str, Any] = {
    "format": "ogg",
    "container_options": {"fflags": "-genpts+noparse", "codec_whitelist": "none"},
}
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
# After a seek, a decoder needs to hear this much before its sound is right.
_RUN_UP_SECONDS = 0.5


def open_any(file: IO[bytes], channel: int | None, span: Span) -> Stream:
    """The track that has `channel`; or else the default one, unless only another has speech."""
    return _open_track(*_choose_track(file, channel), file, span)


class OpenTrack:
    """The track that `open_any` takes, kept open for one stretch after another.

    Where a format has no index, as MP3 has none, FFmpeg reads up to a time to find it, and builds
    one on the way. Where it has one, that of a long file takes a while to load.
    """

    def __init__(self, file: IO[bytes], channel: int | None) -> None:
        self._container, number, self._stream = _choose_track(file, channel)
        self._track = _track(self._container, number)
        if (first := next(_decoded(self._container, self._track, Stream(0)), None)) is None:
            raise UnusableAudio("unreadable")
        self._origin, self._channels = _origin(self._container, first), len(first.layout.channels)
        self._stream.rate = checked_rate(first.sample_rate)

    def stretch(self, span: Span) -> Stream | None:
        """None if only decoding from the start finds it. Its blocks hold until the next call."""
        container, track, stream = self._container, self._track, replace(self._stream)
        if span.start <= _RUN_UP_SECONDS or not _seek(container, track, self._origin + span.start):
            return None
        frames = _decoded(container, track, stream)
        if (first := next(frames, None)) is not None:
            clock = (first.time or self._origin) - self._origin
            runs = _timed(container, chain([first], frames), stream, span, self._origin, clock)
            stream.blocks = _blocks(runs, stream.rate, self._channels, span)
        return stream


def _choose_track(file: IO[bytes], channel: int | None) -> tuple[Any, int, Stream]:
    """An open container, the number of the track, and a stream that tells of the choice."""
    container = _open(file)
    if len(container.streams.audio) < 2:
        return container, 0, Stream(0)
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
    stream = Stream(0, first_channel=firsts[track])
    if channel is None:
        others = " or ".join(str(first) for at, first in enumerate(firsts) if at != track)
        stream.choice = (
            f"has {len(firsts)} sound tracks, of which number {track + 1} is used "
            f"(--channel {others} picks another)"
        )
    return _open(file), track, stream


def holds_sound(path: Path) -> bool:
    """Whether FFmpeg finds sound in a file of no known kind."""
    try:
        with path.open("rb") as file, _open(file) as container:
            return bool(container.streams.audio) and container.format.name not in _HEADERLESS
    except (UnusableAudio, OSError):
        return False


def _open(file: IO[bytes]) -> Any:
    file.seek(0)
    hints = _OPUS_HINTS if file.read(36)[28:] == b"OpusHead" else {}
    file.seek(0)
    try:
        return av.open(file, "r", **_OPTIONS, **hints)
    except (av.FFmpegError, OSError, ValueError) as error:
        raise UnusableAudio("unreadable") from error


def _has_speech(file: IO[bytes], track: int) -> bool:
    try:
        stream = _open_track(_open(file), track, Stream(0), file, WHOLE)
        blocks = islice(stream.blocks, _BLOCKS_SAMPLED)
        return any(is_lively(loudness_range(block, stream.rate)).any() for block in blocks)
    except UnusableAudio:
        return False


def _track(container: Any, number: int) -> Any:
    track = container.streams.audio[number] if container.streams.audio else None
    if track is None or track.codec_context is None:
        container.close()
        raise UnusableAudio("unreadable" if track else "no sound track")
    track.codec_context.thread_count = 1
    return track


def _open_track(container: Any, number: int, stream: Stream, file: IO[bytes], span: Span) -> Stream:
    track = _track(container, number)
    runs = _runs(container, track, stream, span, _stated_seconds(container, track, file))
    first = next(runs, None)
    if first is None:
        raise UnusableAudio("unreadable" if stream.damage else "empty")
    if (channels := first.samples.shape[1]) > MOST_CHANNELS:
        raise UnusableAudio(f"unreadable: its header gives {channels} channels")
    stream.rate = checked_rate(first.rate)
    stream.blocks = _blocks(chain([first], runs), stream.rate, channels, span)
    return stream


def _runs(container: Any, track: Any, stream: Stream, span: Span, stated: float) -> Iterator[Run]:
    with container:
        if span == WHOLE and is_plain_opus(container, track):
            packets = _packets(container, track, stream)
            runs = opus_runs(packets, track.codec_context.extradata, stream)
        else:
            runs = _ffmpeg_runs(container, track, stream, span)
        end = 0.0
        for run in runs:
            end = run.end
            yield run
    if end and min(stated, span.end) > end + _PADDING_SECONDS:
        stream.damage = stream.damage or "truncated"


def _ffmpeg_runs(container: Any, track: Any, stream: Stream, span: Span) -> Iterator[Run]:
    frames = _decoded(container, track, stream)
    if (first := next(frames, None)) is None:
        return
    origin, clock = _origin(container, first), 0.0
    if span.start > _RUN_UP_SECONDS and _seek(container, track, origin + span.start):
        frames = _decoded(container, track, stream)
        first = next(frames, first)
        clock = (first.time or origin) - origin
    yield from _timed(container, chain([first], frames), stream, span, origin, clock)


def _timed(
    container: Any, frames: Iterator[Any], stream: Stream, span: Span, origin: float, clock: float
) -> Iterator[Run]:
    """origin: the time stamp at which the recording starts. clock: where in it the frames do."""
    held = av.AudioFifo()
    for frame in frames:
        gap = (frame.time or origin) - origin - clock
        if _ROUNDING_SECONDS < gap < _LONGEST_GAP_SECONDS and (
            gap > _JITTER_SECONDS or stream.damage or not clock or container.format.name == "flac"
        ):
            yield from _released(held, clock)
            stream.damage = "damaged" if clock else stream.damage
            clock += gap
        frame.pts = None
        try:
            held.write(frame)
        except ValueError:  # The stream has changed its rate or its channels.
            yield from _released(held, clock)
            held = av.AudioFifo()
            held.write(frame)
        clock += frame.samples / frame.sample_rate
        if clock >= span.end:
            break
        if held.samples >= BLOCK_SAMPLES:
            yield from _released(held, clock)
    yield from _released(held, clock)


def _released(held: Any, end: float) -> Iterator[Run]:
    """Empty the queue of frames, scaling integers to a full scale of 1."""
    if (frame := held.read()) is None:
        return
    try:
        array = frame.to_ndarray()
    except ValueError as error:
        raise UnusableAudio("unreadable") from error
    array = array.T if frame.format.is_planar else array.reshape(frame.samples, -1)
    samples = np.ascontiguousarray(array, np.float32)
    if array.dtype.kind != "f":
        samples = samples / 2 ** (8 * array.itemsize - 1) - (array.dtype.kind == "u")
    yield Run(end, samples, frame.sample_rate)


def _seek(container: Any, track: Any, seconds: float) -> bool:
    try:
        container.seek(int((seconds - _RUN_UP_SECONDS) / track.time_base), stream=track)
    except av.FFmpegError:
        return False
    return True


def _decoded(container: Any, track: Any, stream: Stream) -> Iterator[Any]:
    """Skip what does not decode. At either end that is only a tag or the rest of a cut frame."""
    codec, begun, skipped = track.codec_context, False, False
    for packet in _packets(container, track, stream):
        try:
            frames = codec.decode(packet)
        except av.FFmpegError:
            frames = [_pause(codec, packet)] if codec.name.startswith("amr") else []
            skipped |= begun and not frames
        if frames:
            begun = True
            if skipped:
                stream.damage = "damaged"
            yield from frames


def _packets(container: Any, track: Any, stream: Stream) -> Iterator[Any]:
    try:
        yield from container.demux(track)
    except (av.FFmpegError, OSError, IndexError):
        stream.damage = "truncated"


def _pause(codec: Any, packet: Any) -> Any:
    """In AMR a telephone sends no speech frames during a pause, and FFmpeg refuses the others."""
    samples = round((packet.duration or 0) * packet.time_base * codec.sample_rate)
    frame = av.AudioFrame.from_ndarray(np.zeros((1, samples or 1), np.float32), "fltp", "mono")
    frame.sample_rate = codec.sample_rate
    return frame


def _blocks(runs: Iterator[Run], rate: int, channels: int, span: Span) -> Iterator[np.ndarray]:
    """The samples of `span`. Silence stands in for what is lost, so that later times stay right."""
    position, last = span.samples(rate)
    for end, block, own_rate in runs:
        if block.shape[1] != channels:
            block = block.mean(axis=1, keepdims=True).repeat(channels, axis=1)
        if own_rate != rate:
            block = soxr.resample(block, checked_rate(own_rate), rate)
        start = round(end * rate) - len(block)
        if abs(start - position) == 1:  # It is only rounding.
            start = position
        for at in range(position, min(start, last), BLOCK_SAMPLES):
            yield np.zeros((min(start, last, at + BLOCK_SAMPLES) - at, channels), np.float32)
        if len(wanted := block[max(0, position - start) : max(0, last - start)]):
            yield wanted
        position = max(position, start + len(block))


def _stated_seconds(container: Any, track: Any, file: IO[bytes]) -> float:
    if container.format.name in _GUESSED_LENGTH:
        position, _ = file.tell(), file.seek(0)
        has_xing_header = re.search(rb"(Xing|Info)\0\0\0", file.read(2**16))
        file.seek(position)
        if not has_xing_header:
            return 0.0
    if track.duration:
        return float(track.duration * track.time_base)
    return (container.duration or 0) / av.time_base if len(container.streams) == 1 else 0.0


def _origin(container: Any, first: Any) -> float:
    """A video's clock starts with its picture, even if its sound starts later."""
    for track in container.streams.video:
        if track.start_time is not None and track.average_rate:
            return float(track.start_time * track.time_base)
    return first.time or 0.0
