import pytest
import torch

from beerlike.cli.main import main
from beerlike.core.kernels.cpu import expectation
from beerlike.experiments import gpucheck


@pytest.fixture(autouse=True)
def small(monkeypatch):
    monkeypatch.setattr(gpucheck, "UNITS", 14)
    monkeypatch.setattr(gpucheck, "LENGTHS", (1, 4))


def test_sound_kernels_pass(capsys):
    assert main(["gpucheck", "--device", "cpu"]) == 0
    assert "All answers agree" in capsys.readouterr().out


def test_a_small_fault_is_caught(capsys, monkeypatch):
    sound = expectation.accumulate

    def faulty(graphs, mixtures, features, scale, *precision):
        return sound(graphs, mixtures, features, scale * 1.001, *precision)

    monkeypatch.setattr(expectation, "accumulate", faulty)
    assert main(["gpucheck", "--device", "cpu"]) == 1
    assert "unigram, bigram, alignment" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("device", "message"), [("cuda", "Use --device cpu"), ("gpu", "Use cpu, cuda or cuda:N")]
)
def test_a_device_that_is_not_there(capsys, monkeypatch, device, message):
    monkeypatch.setattr(torch.cuda, "is_available", lambda: False)
    assert main(["gpucheck", "--device", device]) == 1
    assert message in capsys.readouterr().err
