import math

import pytest
import torch

from beerlike.features import augmentation


@pytest.fixture
def generator():
    return torch.Generator().manual_seed(0)


def test_scaling_moves_a_peak_to_the_band_of_the_scaled_frequency():
    hertz = 700 * torch.expm1(torch.linspace(0, math.log1p(8000 / 700), 82)[1:-1])
    peak = -(hertz / 1500).log().abs()[None, None]
    scaled = augmentation.scale_frequencies(peak, torch.full((1, 1, 1), 1.2))
    assert scaled.argmax() == (hertz - 1800).abs().argmin()


def test_reverberation_follows_a_click_and_dies_away_at_a_rooms_rate(generator):
    click = torch.full((200, 30, 1), -60.0)
    click[:, 10] = 0
    heard = augmentation.reverberate(click, generator)[..., 0]
    torch.testing.assert_close(heard[:, :10], click[:, :10, 0], atol=1.2, rtol=0)
    tails = heard[heard[:, 11] > -50]
    assert 70 < len(tails) < 130
    seconds = 0.01 * math.log(1e6) / (tails[:, 11] - tails[:, 12])
    assert 0.099 < seconds.min() < seconds.max() < 0.701


def test_noise_fills_the_pauses_and_spares_the_speech(generator):
    clean = torch.cat([torch.zeros(100, 20, 23), torch.full((100, 20, 23), -40.0)], 1)
    noisy = augmentation.add_noise(clean, generator)
    assert noisy[:, :20].mean() < 0.05
    assert -9 < noisy[:, 20:].mean() < -6


def test_a_band_limit_removes_only_high_bands_of_some_examples(generator):
    lost = augmentation.limit_band(torch.full((200, 5, 23), 9.0), generator) < 5
    assert not lost[..., :16].any()
    assert 20 < lost[:, 0, -1].sum() < 60
