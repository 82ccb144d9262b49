import numpy as np
import pytest
import torch

import beerlike
from beerlike.core.blueprint import Blueprint, LoopSettings, SubspaceShape
from beerlike.core.graphs.topology import Topology
from beerlike.corpus.synthetic import synthesise
from beerlike.formats.table import read_table
from beerlike.scoring.phone_errors import phone_error_rate
from beerlike.storage.checkpoints import NO_CHECKPOINTS, Checkpoints
from beerlike.units.start.subspace import blank_subspace, split_gaussians
from beerlike.units.supervised.burn_in import LEAST_SPREAD, BurnInSettings, burn_in
from beerlike.units.supervised.settings import TrainSettings

LANGUAGES, PHONES, DIM, FRAMES = 8, 6, 8, 300
CENTRE, SPREAD = torch.zeros(DIM), torch.ones(DIM)


def blueprint(language_dim):
    return Blueprint(
        loop=LoopSettings(speech=Topology(states=2, gaussians=3)),
        dim=DIM,
        units={f"l{number}": tuple("abcdef") for number in range(LANGUAGES)},
        subspace=SubspaceShape(dim=2, language_dim=language_dim),
    )


@pytest.fixture(scope="module")
def known():
    """Each language's accent, a number, and the sums of [x, x², 1] of phones that have it."""
    generator = torch.Generator().manual_seed(0)
    accents = torch.linspace(-0.5, 0.5, LANGUAGES)[torch.randperm(LANGUAGES, generator=generator)]
    phones = torch.randn(LANGUAGES * PHONES, 2, generator=generator)
    directions = torch.randn(3, 2 * DIM, generator=generator)
    means = torch.column_stack([phones, accents.repeat_interleave(PHONES)]) @ directions
    means = means.view(-1, 2, 1, DIM).double() / 2
    return accents, FRAMES * torch.cat([means, means**2 + 0.25, means[..., :1] ** 0], -1)


def burnt_in(sums, language_dim, steps, checkpoints=NO_CHECKPOINTS, **keys):
    units = blank_subspace(blueprint(language_dim), CENTRE, SPREAD, seed=0)
    settings = BurnInSettings(steps=steps, learning_rate=0.1, **keys)
    burn_in(units, sums, settings, checkpoints)
    return units


@pytest.fixture(scope="module")
def trained(known):
    return burnt_in(known[1], language_dim=3, steps=300).requires_grad_(False)


def test_the_languages_embeddings_find_a_known_accent(known):
    accents, sums = known
    found = burnt_in(sums, language_dim=1, steps=300).languages.mean.detach()[:, 0]
    assert abs(np.corrcoef(found, accents)[0, 1]) > 0.95


def test_no_basis_dies_though_one_would_do(trained):
    spreads = torch.linalg.svdvals(trained.languages.mean) / LANGUAGES**0.5
    assert spreads.min() > 0.99 * LEAST_SPREAD
    assert trained.subspace.bases.variance.mean((1, 2)).max() < 0.1


def test_split_gaussians_surround_the_one_that_they_came_from(trained):
    units = split_gaussians(blueprint(3), trained, CENTRE, SPREAD)
    one = trained.moments()[0].view(-1, 2, 2, 1, DIM)
    means, log_precisions = units.moments()[0][:, : 12 * DIM].view(-1, 2, 2, 3, DIM).unbind(1)
    torch.testing.assert_close(log_precisions, one[:, 1].expand_as(log_precisions))
    offsets = (means - one[:, 0]).detach()
    torch.testing.assert_close(offsets, offsets[0, 0].expand_as(offsets))
    assert torch.pdist(offsets[0, 0]).min() > 0.1


def test_more_speech_gives_a_language_no_more_weight_past_the_limit(known):
    more = known[1].clone()
    more[:PHONES] *= 8

    def gap(limit):
        first, second = (burnt_in(each, 0, 10, language_frames=limit) for each in (known[1], more))
        return (first.subspace.bases.mean - second.subspace.bases.mean).abs().max()

    assert gap(1000) < 1e-6 < 1e-3 < gap(10**6)


def test_a_finished_burn_in_is_not_repeated(known, tmp_path):
    first = burnt_in(known[1], 2, 5, Checkpoints(tmp_path))
    again = burnt_in(0 * known[1], 2, 5, Checkpoints(tmp_path))
    torch.testing.assert_close(again.state_dict(), first.state_dict(), rtol=0, atol=0)


def test_it_takes_no_sampled_estimator():
    with pytest.raises(beerlike.BeerlikeError, match=r"remove subspace\.samples"):
        TrainSettings.parse({"burn_in": {}, "subspace": {"samples": 2}}, "the settings")


def test_train_learns_phones_from_a_tied_start_and_a_burn_in(speech, tmp_path):
    config = {
        "loop": {"speech": {"gaussians": 2}, "silence": {"gaussians": 2}},
        "subspace": {"dim": 15, "language_dim": 1},
        "tied_start": {"epochs": 2},
        "burn_in": {"steps": 150, "learning_rate": 0.1},
        "training": {"epochs": 1, "adam_steps": 30},
    }
    second = synthesise(40, language=1).write(tmp_path / "second")
    beerlike.train([speech, second], tmp_path / "model", model="hshmm", config=config)
    stages = [row["stage"] for row in read_table(tmp_path / "model" / "epochs.tsv")]
    assert stages == ["flat-start-tied"] * 2 + ["flat-start"] * 3 + ["hshmm"]
    new = synthesise(10, language=1, seed=5)
    result = beerlike.decode(tmp_path / "model", new.audio, language="second")
    assert phone_error_rate(new.phones, result.units) < 30


def test_phones_of_one_name_learn_as_one_in_a_tied_start(speech, tmp_path):
    second = synthesise(10, seed=3).write(tmp_path / "second")
    config = {"tied_start": {"epochs": 1}, "flat_start": {"epochs": 0}, "training": {"epochs": 0}}
    model = beerlike.train([speech, second], tmp_path / "model", config=config)
    phones = model.loop.emissions.banks[0].expectation().flatten(1)
    names = np.array(model.loop.inventory.names[: len(phones)])
    alike = (phones[:, None] == phones).all(2)
    assert alike.sum() > len(names)
    assert (alike.numpy() == (names[:, None] == names)).all()
