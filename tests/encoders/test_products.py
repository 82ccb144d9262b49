"""The integer products against PyTorch's own in float32."""

import copy
from types import SimpleNamespace

import pytest
import torch
from torch import nn

from beerlike.core.kernels.cpu import products
from beerlike.encoders.transformer import Transformer
from beerlike.encoders.whisper import Attention, Whisper
from tests.tiny_encoders import noise

pytestmark = pytest.mark.skipif(
    not products.LARGEST_WEIGHT, reason="this processor has no instruction for products of bytes"
)


@pytest.fixture(autouse=True)
def seeded():
    torch.manual_seed(0)


@pytest.mark.parametrize(
    ("frames", "inputs", "outputs"), [(1, 256, 1), (13, 768, 70), (6, 512, 64)]
)
def test_whole_numbers_are_multiplied_exactly(frames, inputs, outputs):
    largest, layer = products.LARGEST_WEIGHT, nn.Linear(inputs, outputs).requires_grad_(False)
    layer.weight.random_(-largest, largest + 1)
    given = torch.randint(-100, 156, (frames, inputs)).float()
    # The steps are then 1, and the largest products lie side by side, where a sum could overflow.
    layer.weight[:, :4], given[:, 4::256] = -largest, -100
    for place in range(4):
        given[:, place::256] = 155
    torch.testing.assert_close(products.EightBitLinear(layer)(given), layer(given), atol=1, rtol=0)


def test_one_huge_value_spoils_only_its_own_block_of_its_own_frame():
    layer, given = nn.Linear(600, 40, bias=False).requires_grad_(False), torch.randn(2, 9, 600)
    layer.weight[:, :256], given[0, 0, 0], given[1, 1] = 0, 1000, 0
    assert (products.EightBitLinear(layer)(given) - layer(given)).abs().max() < 0.03


@pytest.mark.skipif(not products.can_attend(products.HEAD), reason="needs AVX2")
@pytest.mark.parametrize("frames", [1, 7, 64, 65, 203])
@pytest.mark.parametrize("spread", [0, 1, 3])
def test_attention_is_pytorchs(frames, spread):
    given = spread * torch.randn(frames, 3, 3, products.HEAD)
    found, expected = products.SixteenBitAttention()(given), Attention(products.HEAD)(given)
    torch.testing.assert_close(found, expected, atol=0.002 * spread**3, rtol=0)


@pytest.mark.skipif(not products.can_attend(products.HEAD), reason="needs AVX2")
def test_attention_does_not_overflow_on_the_largest_sums():
    given = torch.ones(100, 3, 1, products.HEAD)
    given[50:, 1:] = -1
    found = products.SixteenBitAttention()(given)
    torch.testing.assert_close(found, torch.ones_like(found), atol=2e-3, rtol=0)


def test_a_rounded_whisper_hears_nearly_as_in_float32(monkeypatch):
    sizes = {"num_mel_bins": 80, "max_source_positions": 100, "encoder_ffn_dim": 512}
    network = Whisper(SimpleNamespace(d_model=256, encoder_attention_heads=4, **sizes), 2)
    network.positions.normal_(), network.filters.uniform_()
    rounded = Transformer(copy.deepcopy(network), [2], torch.device("cpu"))
    monkeypatch.setenv("BEERLIKE_FLOAT32", "1")
    exact = Transformer(network, [2], torch.device("cpu"))
    assert 1e-4 < abs(rounded(noise(1))[0] - exact(noise(1))[0]).max() < 0.03
