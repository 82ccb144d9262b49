import numpy as np
import pytest
import torch

from beerlike.formats.audio.stream import UnusableAudio
from beerlike.storage import spool
from tests.sounds import RATE, heard, save, utterance


@pytest.mark.parametrize(
    ("gains", "level"), [((1, 1), 1), ((1, -1), 1), ((0, 1), 0.5), ((1, -0.5, 1, -0.5), 0.75)]
)
def test_channels_mix_without_cancelling(tmp_path, gains, level):
    path = save(tmp_path / "take.wav", np.outer(utterance(), gains), subtype="FLOAT")
    np.testing.assert_allclose(heard(path)[:], level * utterance(), atol=1e-7)


def test_a_dc_offset_does_not_hide_opposite_phase():
    stereo = np.outer([1, -1], utterance()) + 0.25
    np.testing.assert_allclose(heard((stereo, RATE))[:], utterance(), atol=1e-6)


def test_a_channel_can_be_picked(tmp_path):
    path = save(tmp_path / "take.wav", np.stack([utterance(), utterance(seed=5)], axis=1))
    assert np.array_equal(heard(path, channel=1)[:], utterance(seed=5))
    with pytest.raises(UnusableAudio, match="has no channel 2"):
        heard(path, channel=2)


@pytest.mark.parametrize("rate", [8000, 11025, 44100, 96000])
def test_resampling_matches_the_same_tones_sampled_at_16_khz(rate):
    def tones(rate):
        time = np.arange(13 * rate) / rate
        return sum(0.2 * np.sin(2 * np.pi * hertz * time) for hertz in (210, 1234, 2900))

    above = 0.2 * np.sin(2 * np.pi * 11000 * np.arange(13 * rate) / rate) * (rate > 30000)
    signal = heard((tones(rate) + above, rate))
    assert len(signal) == pytest.approx(13 * RATE, abs=1)
    np.testing.assert_allclose(signal[100:200000], tones(RATE)[100:200000], atol=1e-3)


def test_waveforms_come_as_torchaudio_or_soundfile_give_them():
    stereo = np.stack([utterance()] * 2)
    for waveform in (torch.tensor(stereo, requires_grad=True), stereo.T, utterance().tolist()):
        assert np.array_equal(heard((waveform, RATE))[:], utterance())


def test_samples_that_are_not_numbers_become_zero():
    samples = utterance().copy()
    samples[[9000, 9001, 20000]] = np.nan, np.inf, 1e30
    signal = heard((samples, RATE))
    assert signal.damage == "NaN or infinite samples set to zero"
    assert np.array_equal(signal[:], np.where(np.abs(samples) < 1, samples, 0))


def test_a_long_signal_is_kept_on_disk(monkeypatch):
    monkeypatch.setattr(spool, "MEMORY_BYTES", 2**21 + 1000)
    samples = np.tile(utterance(), 20)
    signal = heard((samples, RATE))
    assert not signal.spool.in_memory
    assert np.array_equal(signal[:], samples)


def test_a_channel_of_time_code_is_not_mixed_in():
    code = np.sign(np.sin(np.arange(2 * RATE) * 0.7)).astype(np.float32) / 4
    signal = heard((np.stack([code, utterance()]), RATE))
    assert np.array_equal(signal[:], utterance())
    assert "channel 0" in signal.damage and "--channel" in signal.damage
