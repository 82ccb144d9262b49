"""A recording's sound as the toolkit hears it: one channel at 16 kHz, with every sample finite."""

import hashlib
import shutil
import subprocess
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import IO

import numpy as np

from beerlike.corpus.channels import mixed, one_channel
from beerlike.corpus.records import Command, Recording, Utterance, Waveform
from beerlike.formats.audio.files import open_audio
from beerlike.formats.audio.stream import BLOCK_SAMPLES, WHOLE, Span, Stream, UnusableAudio
from beerlike.progress import log
from beerlike.storage.cache import cache_folder
from beerlike.storage.spool import Spool, scratch_file

RATE = 16_000
OVERRUN_SECONDS = 0.5
"""A segment may end this long after its recording without comment, as in Kaldi."""

_LARGEST_SAMPLE = 1e12
_MOST_KEPT_BYTES = 4 * 2**30  # 18 hours.
_BYTES_BETWEEN_REPORTS = 4 * RATE * 30 * 60


@dataclass(frozen=True)
class Signal:
    """Samples at RATE, kept on disk when they are many. `signal[first:last]` reads float32.

    original_rate: in Hz. damage: what was wrong with the file, though it could be read, or else
    which of its sounds was taken.
    """

    spool: Spool
    first: int
    last: int
    original_rate: int
    damage: str | None

    def __len__(self) -> int:
        return self.last - self.first

    def __getitem__(self, span: slice) -> np.ndarray:
        start, stop, _ = span.indices(len(self))
        return self.spool.read(4 * (self.first + start), max(0, stop - start), np.float32)

    def of(self, utterance: Utterance) -> "Signal":
        """The part of a whole recording's signal that `utterance` covers."""
        first = round(utterance.start * RATE)
        last = len(self) if utterance.end is None else round(utterance.end * RATE)
        if first >= len(self):
            raise UnusableAudio(f"starts after its recording ends, at {len(self) / RATE:.2f} s")
        damage = self.damage
        if last > len(self) + OVERRUN_SECONDS * RATE:
            damage = "truncated"
        elif damage == "truncated" and utterance.end is not None and last <= len(self):
            damage = None
        last = min(self.first + last, self.last)
        return replace(self, first=self.first + first, last=last, damage=damage)


def read_signal(recording: Recording, span: Span = WHOLE) -> Signal:
    """Decode a recording, or only a span of a file. Raises UnusableAudio, which gives the cause."""
    with opened(recording) as content:
        return decode_content(content, recording, span)


class _KeptSound:
    """Decoded recordings end to end in one nameless file, as far as the disk has room to spare."""

    def __init__(self) -> None:
        self._spool, self._lock = Spool(), threading.Lock()
        self._signals: dict[object, Signal] = {}
        disk = next(each for each in (cache_folder() / "_").absolute().parents if each.exists())
        self._room = min(_MOST_KEPT_BYTES, shutil.disk_usage(disk).free // 4)

    def add(self, recording: Recording, signal: Signal) -> None:
        with self._lock:
            if self._spool.size + signal.spool.size <= self._room:
                first = self._spool.size // 4
                for block in signal.spool.blocks():
                    self._spool.append(np.asarray(block))
                last = first + len(signal)
                self._signals[_sound_of(recording)] = replace(
                    signal, spool=self._spool, first=first, last=last
                )

    def read(self, recording: Recording) -> Signal:
        return self.get(recording) or read_signal(recording)

    def get(self, recording: Recording) -> Signal | None:
        return self._signals.get(_sound_of(recording))


def _sound_of(recording: Recording) -> object:
    """The same under any id, and another once its file has changed."""
    if isinstance(recording.source, Path):
        with suppress(OSError, ValueError):
            found = recording.source.stat()
            return recording.source, found.st_size, found.st_mtime_ns, recording.channel
    return recording


_keeping: list[_KeptSound] = []


@contextmanager
def keeping_sound(is_wanted: bool = True) -> Iterator[None]:
    """Inside the block a recording is decoded once, and so for a `signal_reader` made there."""
    with ExitStack() as stack:
        if is_wanted and not _keeping:
            _keeping.append(kept := _KeptSound())
            stack.callback(_keeping.remove, kept)
        yield


def signal_reader() -> Callable[[Recording], Signal]:
    """A `read_signal` that decodes only what `keeping_sound` has not kept."""
    return _keeping[-1].read if _keeping else read_signal


@contextmanager
def opened(recording: Recording) -> Iterator[IO[bytes] | Waveform]:
    """The recording's undecoded content; this is where a command runs."""
    source = recording.source
    if isinstance(source, Waveform):
        yield source
    elif isinstance(source, Command):
        with scratch_file() as file:
            _run(source, file)
            yield file
    elif isinstance(source, Path):
        try:
            with source.open("rb", buffering=0) as file:
                yield file
        except (FileNotFoundError, UnicodeEncodeError) as error:
            raise UnusableAudio("missing") from error
        except OSError as error:
            raise UnusableAudio(f"unreadable: {error.strerror or error}") from error
    else:
        raise UnusableAudio("is not a sound file" if source is None else "holds features only")


def content_hash(content: IO[bytes] | Waveform) -> str:
    if isinstance(content, Waveform):
        summary = hashlib.sha256(f"{content.samples.shape} {content.rate}".encode())
        summary.update(np.ascontiguousarray(content.samples).reshape(-1).data)
    else:
        summary = hashlib.sha256()
        content.seek(0)
        while block := content.read(2**20):
            summary.update(block)
    return summary.hexdigest()


def decode_content(
    content: IO[bytes] | Waveform, recording: Recording, span: Span = WHOLE
) -> Signal:
    keeping = _keeping[-1:] if span == WHOLE else []
    if keeping and (known := keeping[0].get(recording)):
        return known
    if isinstance(content, Waveform):
        starts = range(0, len(content.samples), BLOCK_SAMPLES)
        stream = Stream(content.rate, (content.samples[at : at + BLOCK_SAMPLES] for at in starts))
    else:
        stream = open_audio(content, recording.channel, span)
    if recording.channel is None:
        blocks = mixed(_finite(stream), stream)
    else:
        blocks = one_channel(_finite(stream), stream, recording.channel)
    if stream.rate != RATE:
        blocks = _resampled(blocks, stream.rate)
    spool = Spool()
    for block in blocks:
        before = spool.append(block)
        if spool.size // _BYTES_BETWEEN_REPORTS > before // _BYTES_BETWEEN_REPORTS:
            log.info("%s: read %d minutes", recording.id, spool.size // (4 * RATE * 60))
    if spool.size == 0:
        raise UnusableAudio("empty")
    signal = Signal(spool, 0, spool.size // 4, stream.rate, stream.damage or stream.choice)
    for kept in keeping:
        kept.add(recording, signal)
    return signal


def _run(command: Command, output: IO[bytes]) -> None:
    try:
        finished = subprocess.run(
            command.text,
            shell=True,
            cwd=command.folder,
            stdin=subprocess.DEVNULL,
            stdout=output,
            stderr=subprocess.PIPE,
        )
    except OSError as error:
        raise UnusableAudio(f"its command failed: {error}") from error
    if finished.returncode:
        complaint = finished.stderr.decode(errors="replace").strip().rpartition("\n")[2]
        raise UnusableAudio(f"its command failed: {complaint or f'status {finished.returncode}'}")


def _resampled(blocks: Iterator[np.ndarray], rate: int) -> Iterator[np.ndarray]:
    import soxr

    resampler = soxr.ResampleStream(rate, RATE, num_channels=1)
    yield from map(resampler.resample_chunk, blocks)
    yield resampler.resample_chunk(np.zeros(0, np.float32), last=True)


def _finite(stream: Stream) -> Iterator[np.ndarray]:
    for block in stream.blocks:
        if not -_LARGEST_SAMPLE < block.min(initial=0) <= block.max(initial=0) < _LARGEST_SAMPLE:
            stream.damage = stream.damage or "NaN or infinite samples set to zero"
            block = np.where(np.abs(block) < _LARGEST_SAMPLE, block, np.float32(0))
        yield block
