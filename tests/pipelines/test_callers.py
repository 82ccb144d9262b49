"""A calling program's own torch state neither breaks a job nor is changed by it."""

from contextlib import contextmanager

import numpy as np
import pytest
import torch

import beerlike
from beerlike.corpus.load import load_corpus
from tests.sounds import RATE, utterance

SOUND = (utterance(), RATE)
QUICK = {"training": {"adam_steps": 2}, "inventory": {"truncation": 6}}


@contextmanager
def doubles():
    torch.set_default_dtype(torch.float64)
    try:
        yield
    finally:
        torch.set_default_dtype(torch.float32)


def state():
    modes = torch.is_inference_mode_enabled(), torch.is_grad_enabled()
    types = torch.is_autocast_enabled("cpu"), torch.get_default_dtype()
    return modes, types, torch.get_num_threads(), torch.get_rng_state().tolist()


def run():
    result = beerlike.discover(SOUND, model="shmm", epochs=1, config=QUICK)
    features = result.model.prepare(load_corpus(SOUND))
    units = result.model.transcribe(features)
    return result.units, units, next(iter(result.model.posteriorgrams(features)))


@pytest.fixture(scope="module")
def plain():
    return run()


@pytest.mark.parametrize(
    "mode", [torch.inference_mode, torch.no_grad, lambda: torch.autocast("cpu"), doubles]
)
def test_a_job_is_the_same_in_any_mode(plain, mode):
    with mode():
        before = state()
        *units, posteriors = run()
        assert state() == before
    assert units == list(plain[:2])
    np.testing.assert_allclose(posteriors, plain[2], atol=1e-5)
