"""`--preset paper` starts where the 2022 paper says that its models do."""

import pytest
import torch

import beerlike
from beerlike.corpus.synthetic import synthesise


def untrained(model):
    config = {"inventory": {"truncation": 20}}
    speech = synthesise(10).audio
    return beerlike.discover(speech, model=model, preset="paper", config=config, epochs=0).model


def test_the_hmms_gaussians_start_at_the_papers_prior():
    for bank in untrained("hmm").loop.emissions.banks:
        mean, count, shape, rate = bank.gaussians.prior.standard()
        # A Wishart with D + 1 degrees of freedom gives each precision a shape of half as many.
        assert (count == 1).all() and (shape == (mean.shape[-1] + 1) / 2).all()
        noisy, *rest = bank.gaussians.posterior.standard()
        torch.testing.assert_close(rest, [count, shape, rate])
        assert float((noisy - mean).std()) == pytest.approx(0.01, rel=0.1)


def test_embeddings_start_at_their_prior():
    units = untrained("hshmm").loop.emissions.banks[0]
    assert units.embeddings.kl() == units.languages.kl() == 0


def test_a_prior_that_is_worth_many_frames_holds_the_means():
    def spread(count):
        config = {"inventory": {"truncation": 4}, "loop": {"prior": {"count": count}}}
        result = beerlike.discover(synthesise(10).audio, model="hmm", config=config, epochs=1)
        means = result.model.loop.emissions.banks[0].gaussians.posterior.standard()[0]
        return means.flatten(0, -2).std(0).mean()

    assert spread(1e6) < spread(1) / 100


@pytest.mark.parametrize(
    ("config", "message"),
    [
        ({"model": "vqvae", "preset": "paper"}, "not for vqvae"),
        ({"model": "shmm", "subspace": {"start": "prior"}}, "set samples"),
    ],
)
def test_settings_that_cannot_work_are_refused(config, message):
    with pytest.raises(beerlike.BeerlikeError, match=message):
        beerlike.discover(synthesise(1).audio, config=config)
