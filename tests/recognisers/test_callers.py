"""A calling program's own torch state neither breaks a job nor is changed by it."""

from contextlib import contextmanager
from functools import partial
from pathlib import Path

import numpy as np
import pytest
import torch

import beerlike
from beerlike.corpus.load import load_corpus
from tests.sounds import RATE, utterance

SOUND = (utterance(), RATE)
SUBSPACE = Path(beerlike.__path__[0], "shipped", "mfcc-shmm")
QUICK = {
    "subspace": {"path": SUBSPACE},
    "training": {"adam_steps": 2},
    "inventory": {"truncation": 6},
}


@contextmanager
def other_floats():
    torch.set_default_dtype(torch.float64)
    torch.set_float32_matmul_precision("medium")
    try:
        yield
    finally:
        torch.set_float32_matmul_precision("highest")
        torch.set_default_dtype(torch.float32)


def state():
    modes = torch.is_inference_mode_enabled(), torch.is_grad_enabled()
    types = torch.is_autocast_enabled("cpu"), torch.get_default_dtype()
    types += torch.get_default_device(), torch.get_float32_matmul_precision()
    return modes, types, torch.get_num_threads(), torch.get_rng_state().tolist()


def run():
    result = beerlike.discover(SOUND, model="shmm", epochs=1, config=QUICK)
    features = result.model.prepare(load_corpus(SOUND))
    units = result.model.segment(features)
    return result.units, units, next(iter(result.model.posteriorgrams(features)))


@pytest.fixture(scope="module")
def plain():
    return run()


@pytest.mark.parametrize(
    "mode",
    [
        torch.inference_mode,
        partial(torch.autocast, "cpu"),
        partial(torch.device, "meta"),
        other_floats,
    ],
)
def test_a_job_is_the_same_in_any_mode(plain, mode):
    with mode():
        before = state()
        *units, posteriors = run()
        assert state() == before
    assert units == list(plain[:2])
    np.testing.assert_allclose(posteriors, plain[2], atol=1e-5)


def test_absurd_numbers_of_threads_are_refused():
    with pytest.raises(beerlike.BeerlikeError, match="at most 4096"):
        beerlike.discover(SOUND, jobs=100_000)
