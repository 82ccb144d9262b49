"""Our reading of Ogg Opus, held to libsndfile's."""

import struct

import numpy as np
import pytest
import soundfile

from beerlike.formats.audio import ogg, opus
from tests.sounds import RATE, heard, save, utterance


def written(folder, rate=RATE, channels=1, repeats=1):
    sound = np.stack([np.tile(utterance(rate, seed), repeats) for seed in range(channels)], 1)
    return save(folder / "take.opus", sound[:-123], rate, format="OGG", subtype="OPUS")


def decoded(path):
    with path.open("rb") as file:
        stream = opus.open_opus(file)
        return stream and (np.concatenate(list(stream.blocks)), stream)


def edit(path, change):
    """Let `change` alter each page, given its number, and mend the checksums."""
    pages = [bytearray(b"OggS" + page) for page in path.read_bytes().split(b"OggS")[1:]]
    for number, page in enumerate(pages):
        change(number, page)
        page[22:26] = bytes(4)
        page[22:26] = struct.pack("<I", ogg._checksum(bytes(page)))
    path.write_bytes(b"".join(pages))


def louder(number, page):
    if number == 0:
        page[44:46] = struct.pack("<h", 3 * 256)


def begun_late(number, page):
    if number > 1:
        page[6:14] = struct.pack("<q", struct.unpack("<q", page[6:14])[0] + 96_000)


@pytest.mark.parametrize(
    ("rate", "channels", "change"),
    [(8000, 1, None), (48000, 2, None), (RATE, 1, louder), (RATE, 1, begun_late)],
)
def test_the_samples_are_those_of_libsndfile(tmp_path, monkeypatch, rate, channels, change):
    monkeypatch.setattr(opus, "BLOCK_SAMPLES", 5000)
    path = written(tmp_path, rate, channels)
    if change:
        edit(path, change)
    samples, stream = decoded(path)
    expected, expected_rate = soundfile.read(path, dtype="float32", always_2d=True)
    assert (stream.rate, stream.damage, samples.shape) == (expected_rate, None, expected.shape)
    assert np.abs(samples - expected).max() < 1e-4


def test_a_packet_may_span_pages():
    pages = [ogg.Page(-1, False, bytes([2, 255]), b"ab" + 255 * b"c")]
    pages += [ogg.Page(0, True, bytes([0, 255, 1]), 256 * b"d")]
    assert list(ogg.packets(pages)) == [b"ab", 255 * b"c", 256 * b"d"]


def test_a_damaged_page_leaves_later_times_right(tmp_path):
    path = written(tmp_path, repeats=3)
    whole, content = heard(path), bytearray(path.read_bytes())
    content[len(content) // 2] ^= 1
    path.write_bytes(content)
    assert decoded(path) is None
    assert heard(path).damage == "damaged"
    assert len(heard(path)) == pytest.approx(len(whole), abs=0.02 * RATE)


def test_a_file_that_states_more_than_it_holds_is_truncated(tmp_path):
    path = written(tmp_path)
    edit(path, lambda number, page: page[5] & 4 and begun_late(number, page))
    samples, stream = decoded(path)
    assert stream.damage == "truncated"
    assert len(samples) / RATE == pytest.approx(2, abs=0.03)


def test_ffmpeg_stands_in_where_libopus_is_not_found(tmp_path, monkeypatch):
    path = written(tmp_path)
    direct = heard(path)[:]
    monkeypatch.setattr(opus, "_library", lambda: None)
    assert np.corrcoef(heard(path)[: len(direct)], direct)[0, 1] > 0.95
