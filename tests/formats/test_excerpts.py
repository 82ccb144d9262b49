"""A stretch of a file is the same sound, in whatever order it is asked for."""

import av
import numpy as np
import pytest
import soundfile

from beerlike.formats.audio import excerpts
from beerlike.formats.audio.excerpts import Excerpts
from beerlike.formats.audio.files import open_audio
from beerlike.formats.audio.stream import Span

RATE, SECONDS = 48000, 12
NOISE = np.convolve(np.random.default_rng(0).normal(0, 0.02, RATE * SECONDS), np.ones(24))


def encoded(path, container, codec):
    with av.open(str(path), "w", format=container) as output:
        track = output.add_stream(codec, rate=RATE, layout="mono")
        frame = av.AudioFrame.from_ndarray(NOISE[None].astype("f"), format="flt", layout="mono")
        frame.sample_rate, frame.pts = RATE, 0
        output.mux([*track.encode(frame), *track.encode(None)])
    return path


def stretch(file, *span):
    with file.open(Span(*span)) as stream:
        return np.concatenate([np.zeros((0, 1)), *stream.blocks])[:, 0]


@pytest.mark.parametrize(
    ("container", "codec"),
    [
        *(("mp3", "libmp3lame"), ("adts", "aac"), ("ipod", "aac"), ("ac3", "ac3")),
        *(("ogg", "libopus"), ("webm", "libopus"), ("flac", "flac"), ("wav", "pcm_s16le")),
    ],
)
def test_stretches_in_any_order_are_those_of_the_whole(tmp_path, monkeypatch, container, codec):
    monkeypatch.setattr(excerpts, "_STEP_SECONDS", 2)
    with (path := encoded(tmp_path / "take", container, codec)).open("rb") as content:
        whole = np.concatenate(list(open_audio(content).blocks))[:, 0]
    file = Excerpts(path)
    for start in (9.5, 2.25, 0, 10.75, 0.75, 6, 6):
        found, expected = stretch(file, start, start + 1), whole[round(start * RATE) :][:RATE]
        # WebM keeps its times in milliseconds.
        lags = range(-48, 49) if container == "webm" else [0]
        assert max(np.corrcoef(np.roll(found, lag), expected)[0, 1] for lag in lags) > 0.99
        assert len(stretch(file, 11, 20)) == pytest.approx(len(whole) - 11 * RATE, abs=RATE / 20)
    assert len(stretch(file, 30, 31)) == 0


def test_a_leap_reads_little_of_an_mp3_that_has_been_read_through(tmp_path, monkeypatch):
    soundfile.write(path := tmp_path / "long.mp3", NOISE, RATE)
    path.write_bytes(path.read_bytes().replace(b"Xing", b"none") * 100)
    file, sizes, read = Excerpts(path), [], excerpts._Unheld.read
    monkeypatch.setattr(Excerpts, "_index", lambda *_: None)
    monkeypatch.setattr(excerpts._Unheld, "read", lambda own, n: sizes.append(n) or read(own, n))
    stretch(file, 1190, 1191)
    sizes.clear()
    assert len(stretch(file, 1000, 1001)) == RATE
    assert 0 < sum(sizes) < path.stat().st_size / 20
