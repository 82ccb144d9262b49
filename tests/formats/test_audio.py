import gc
import os
import struct

import numpy as np
import pytest
import soundfile
from scipy.signal import correlate

from beerlike.formats.audio.files import open_audio
from beerlike.formats.audio.kinds import is_sound_file
from beerlike.formats.audio.stream import WHOLE, Span, UnusableAudio
from tests.sounds import RATE, encode, heard, save, utterance

LOSSY = [
    ("mp3", "libmp3lame", 44100),
    ("ipod", "aac", 44100),
    ("ogg", "libopus", 48000),
    ("ogg", "libopus", 16000),
]


def lag(signal, reference, start=0):
    span = slice(start, start + RATE)
    return correlate(signal[span], reference[span]).argmax() - (len(reference[span]) - 1)


def with_length(content, chunk, length):
    at = content.index(chunk) + 4
    return (
        content[:at] + struct.pack(">I" if chunk == b"SSND" else "<I", length) + content[at + 4 :]
    )


@pytest.mark.parametrize(
    "options",
    [
        *({"subtype": each} for each in ("PCM_16", "PCM_24", "PCM_32", "FLOAT", "DOUBLE")),
        *({"format": each} for each in ("WAVEX", "RF64", "FLAC", "NIST", "AIFF", "AU", "CAF")),
        {"endian": "BIG"},
        {"format": "NIST", "endian": "BIG"},
        {"format": "AIFF", "endian": "LITTLE"},
        {"format": "FLAC", "subtype": "PCM_24"},
    ],
    ids=str,
)
def test_lossless_forms_give_the_same_samples_under_any_name(tmp_path, options):
    path = save(tmp_path / "take.MP3", **options)
    signal = heard(path)
    assert signal.damage is None
    assert np.array_equal(signal[:], utterance())
    assert is_sound_file(path.rename(tmp_path / "no extension"))


@pytest.mark.parametrize("length", [0, 8000, 64000 + 36, 0x7FFFF000, 0xFFFFFFFF])
@pytest.mark.parametrize(("form", "chunk"), [("WAV", b"data"), ("AIFF", b"SSND")])
def test_a_wrong_length_in_the_header_is_not_believed(tmp_path, form, chunk, length):
    path = save(tmp_path / "take.wav", format=form)
    path.write_bytes(with_length(path.read_bytes(), chunk, length))
    signal = heard(path)
    assert signal.damage is None
    assert np.array_equal(signal[:], utterance())


@pytest.mark.parametrize("length", [64000, 0xFFFFFFFF])
def test_tags_and_other_chunks_are_not_sound(tmp_path, length):
    path = save(tmp_path / "take.wav")
    content = with_length(path.read_bytes(), b"data", length)
    tag, junk, notes = b"ID3\3\0\0\0\0\0\2ab", b"JUNK\3\0\0\0abc\0", b"LIST\4\0\0\0INFO"
    path.write_bytes(tag + content[:12] + junk + content[12:] + notes)
    assert np.array_equal(heard(path)[:], utterance())


@pytest.mark.parametrize("samples", [0, 8000])
def test_flac_is_read_past_its_stated_length(tmp_path, samples):
    path = save(tmp_path / "take.flac", format="FLAC")
    content = path.read_bytes()
    path.write_bytes(content[:22] + struct.pack(">I", samples) + content[26:])
    assert np.array_equal(heard(path)[:], utterance())


@pytest.mark.parametrize(("container", "codec", "rate"), LOSSY)
def test_lossy_forms_keep_their_times(tmp_path, container, codec, rate):
    signal = heard(encode(tmp_path / "take.wav", container, codec, rate))
    assert signal.damage is None
    assert 2 <= len(signal) / RATE < 2.03
    assert abs(lag(signal, heard((utterance(rate), rate)))) <= 1


def test_the_sound_of_a_video(tmp_path):
    signal = heard(encode(tmp_path / "film.mp4", "mp4", "aac", video=True))
    assert lag(signal, utterance()) == 0


@pytest.mark.parametrize("subtype", ["PCM_U8", "ULAW", "ALAW", "IMA_ADPCM"])
def test_coarse_codings_are_centred_on_zero(tmp_path, subtype):
    signal = heard(save(tmp_path / "take.wav", subtype=subtype))
    assert np.abs(signal[: 2 * RATE] - utterance()).mean() < 0.01


def test_joined_ogg_files_are_read_to_the_end(tmp_path):
    parts = [encode(tmp_path / name, "ogg", "libopus").read_bytes() for name in "ab"]
    (tmp_path / "both.opus").write_bytes(b"".join(parts))
    assert len(heard(tmp_path / "both.opus")) / RATE == pytest.approx(4, abs=0.03)


@pytest.mark.parametrize("form", ["WAV", "RF64", "AIFF", "FLAC", "NIST", "MP3", "OGG"])
def test_a_truncated_file_is_read_as_far_as_it_goes(tmp_path, form):
    whole = np.tile(utterance(), 4)
    path = save(tmp_path / "take.wav", whole, format=form)
    path.write_bytes(path.read_bytes()[: path.stat().st_size * 2 // 3 | 1])
    signal = heard(path)
    assert signal.damage == "truncated"
    assert 3 < len(signal) / RATE < 6
    assert lag(signal, whole) == 0


def test_times_stay_right_after_a_damaged_stretch(tmp_path):
    path = save(tmp_path / "take.flac", np.tile(utterance(), 5), format="FLAC")
    content = bytearray(path.read_bytes())
    content[len(content) // 2 : len(content) // 2 + 2000] = bytes(2000)
    path.write_bytes(content)
    signal = heard(path)
    assert signal.damage == "damaged"
    assert np.array_equal(signal[-10000:], utterance()[-10000:])
    assert len(signal) == 10 * RATE


def test_each_unusable_file_has_its_cause(tmp_path):
    wav = save(tmp_path / "good.wav").read_bytes()
    m4a = encode(tmp_path / "good.m4a", "ipod", "aac").read_bytes()
    causes = {
        b"": "empty",
        wav[:44]: "empty",
        b"just some words\n": "not audio",
        b"ffconcat version 1.0\nfile good.wav\n": "not audio",
        m4a[:3000]: "unreadable: it may have been cut short; .* untrunc",
        wav[:20] + b"\x99\x77" + wav[22:]: "unreadable: .* convert it to WAV .*",
        b"\x03ds2" + bytes(2000): "unreadable: a dictation file .*",
        wav[:24] + bytes(4) + wav[28:]: "unreadable: it is damaged, .*",
    }
    for content, cause in causes.items():
        (tmp_path / "bad.wav").write_bytes(content)
        with pytest.raises(UnusableAudio, match=f"^{cause}$"):
            heard(tmp_path / "bad.wav")


@pytest.mark.parametrize("form", ["WAV", "AIFF", "FLAC", "NIST"])
def test_a_damaged_header_gives_finite_sound_or_a_cause(tmp_path, form):
    path = save(tmp_path / "take.wav", utterance()[:4000], format=form)
    original, generator = path.read_bytes(), np.random.default_rng(0)
    for _ in range(30):
        content = bytearray(original)
        content[generator.integers(60)] = generator.integers(256)
        path.write_bytes(content)
        try:
            assert np.isfinite(heard(path)[:]).all()
        except UnusableAudio as error:
            assert str(error).startswith(("unreadable", "not audio", "empty", "no sound"))


def test_the_pauses_of_amr_keep_their_length(tmp_path):
    """By RFC 4867, a frame of type 15 is one byte, and one of comfort noise six."""
    speech, noise, nothing = b"\x3c" + bytes(range(31)), b"\x44" + bytes(5), b"\x7c"
    (tmp_path / "memo.amr").write_bytes(b"#!AMR\n" + (10 * speech + noise + 39 * nothing) * 3)
    signal = heard(tmp_path / "memo.amr")
    assert (len(signal), signal.damage) == (3 * RATE, None)


def decoded(path, span=WHOLE):
    with path.open("rb") as file:
        stream = open_audio(file, span=span)
        return np.concatenate(list(stream.blocks)), stream


@pytest.mark.parametrize(("rate", "channels"), [(8000, 1), (RATE, 1), (48000, 2)])
def test_opus_has_the_samples_that_libsndfile_gives(tmp_path, monkeypatch, rate, channels):
    monkeypatch.setattr("beerlike.formats.audio.opus._RUN_SAMPLES", 5000)
    sound = np.stack([utterance(rate, seed) for seed in range(channels)], 1)
    path = save(tmp_path / "take.opus", sound[:-123], rate, format="OGG", subtype="OPUS")
    samples, stream = decoded(path)
    expected, expected_rate = soundfile.read(path, dtype="float32", always_2d=True)
    assert (stream.rate, stream.damage, samples.shape) == (expected_rate, None, expected.shape)
    assert np.abs(samples - expected).max() < 1e-4


@pytest.mark.parametrize("has_libopus", [True, False])
def test_a_damaged_page_of_opus_leaves_later_times_right(tmp_path, monkeypatch, has_libopus):
    if not has_libopus:
        monkeypatch.setattr("beerlike.formats.audio.opus._LIBRARY", None)
    whole = np.tile(utterance(), 3)
    path = save(tmp_path / "take.opus", whole, format="OGG", subtype="OPUS")
    content = bytearray(path.read_bytes())
    content[len(content) // 2] ^= 1
    path.write_bytes(content)
    signal = heard(path)
    assert (signal.damage, len(signal)) == ("damaged", len(whole))
    assert abs(lag(signal, whole, start=4 * RATE + 8000)) <= 1


@pytest.mark.parametrize(
    ("form", "subtype"),
    [("WAV", None), ("FLAC", None), ("MP3", None), ("OGG", "VORBIS"), ("OGG", "OPUS")],
)
def test_a_span_is_that_part_of_the_whole(tmp_path, form, subtype):
    sound = np.concatenate([utterance(48000, seed) for seed in range(4)])
    path = save(tmp_path / "take", sound, 48000, format=form, subtype=subtype)
    whole, _ = decoded(path)
    for span in Span(0.25, 1), Span(4.5, 5.25), Span(7, 60):
        part, stream = decoded(path, span)
        expected = whole[slice(*span.samples(48000))]
        assert (part.shape, stream.damage) == (expected.shape, None)
        assert np.abs(part - expected).mean() < 0.002


def test_a_stream_may_change_its_rate_and_channels(tmp_path):
    first = save(tmp_path / "a.mp3", rate=44100, format="MP3").read_bytes()
    second = save(tmp_path / "b.mp3", np.stack(2 * [utterance(32000)], 1), 32000, format="MP3")
    (tmp_path / "both.mp3").write_bytes(first + second.read_bytes())
    assert len(heard(tmp_path / "both.mp3")) / RATE == pytest.approx(4, abs=0.2)


def test_a_tag_in_a_legacy_encoding_does_no_harm(tmp_path):
    with soundfile.SoundFile(tmp_path / "take.flac", "w", RATE, 1) as file:
        file.title = "<ete>"
        file.write(utterance())
    content = (tmp_path / "take.flac").read_bytes()
    (tmp_path / "take.flac").write_bytes(content.replace(b"<ete>", "<été>".encode("latin-1")))
    assert np.array_equal(heard(tmp_path / "take.flac")[:], utterance())


@pytest.mark.skipif(not os.path.isdir("/proc/self/task"), reason="counts threads as Linux does")
@pytest.mark.parametrize("form", ["WAV", "FLAC", "MP3"])
def test_threads_do_not_grow_with_the_files_though_no_garbage_is_collected(tmp_path, form):
    path = save(tmp_path / "word", utterance(44100)[:9000], 44100, format=form)
    heard(path)
    before = len(os.listdir("/proc/self/task"))
    gc.disable()
    try:
        for _ in range(20):
            heard(path)
        assert len(os.listdir("/proc/self/task")) <= before
    finally:
        gc.enable()
