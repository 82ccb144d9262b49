"""A model composed from the public parts is saved, decoded and exported like any other."""

import json
from pathlib import Path

import numpy as np
import pytest
import torch

import beerlike
from beerlike import parts
from beerlike.corpus.synthetic import synthesise
from beerlike.formats.labels import read_labels

SETTINGS = parts.FeatureSettings(deltas=0, variance=True)


class Preferences(parts.Parameter):
    """Phonotactics of a class that beerlike cannot know."""

    def expectation(self):
        return torch.linspace(0, 3, 5).log_softmax(0)

    def credit(self, statistics):
        return {}


@pytest.fixture(scope="module")
def composed(tmp_path_factory):
    torch.manual_seed(0)
    speech = synthesise(6).write(tmp_path_factory.mktemp("composed") / "speech")
    features = parts.extract_features(parts.load_corpus(speech), SETTINGS)
    centre, spread = torch.zeros(13), torch.ones(13)
    link = parts.MixtureLink(centre, spread, (3, 2))
    subspace = parts.Subspace(0.1 * torch.randn(1, link.size, 4))
    units = parts.SubspaceParameter(subspace, link, torch.randn(4, 3))
    other = parts.conjugate_mixtures(torch.randn(1, 1, 4, 13), centre, spread)
    topologies = [parts.Topology(gaussians=2)] * 4 + [parts.Topology(states=1)]
    inventory = parts.Inventory("abcde", topologies)
    emissions = parts.MixtureEmissions(units, other)
    loop = parts.PhoneLoop(inventory, emissions, Preferences(), acoustic_scale=0.7)
    optimiser = parts.VariationalBayes(loop, adam_steps=10)
    for _ in range(3):
        optimiser.step(loop.accumulate(features))
    return speech, features, loop


def test_it_decodes_from_its_folder_as_the_loop_does(composed, tmp_path):
    speech, features, loop = composed
    parts.freeze(loop, SETTINGS).save(tmp_path / "model")
    result = beerlike.decode(tmp_path / "model", speech, tmp_path / "out")
    own = ["abcde"[token.unit] for tokens in loop.best_tokens(features) for token in tokens]
    assert len(set(own)) > 2
    assert [row.label for rows in result.units.values() for row in rows] == own
    np.testing.assert_allclose(
        next(result.model.posteriorgrams(features)), next(loop.posteriorgrams(features)), atol=1e-6
    )
    beerlike.export(tmp_path / "out", "textgrid", tmp_path / "grids")
    assert [
        row.label for rows in read_labels(tmp_path / "grids", "units").values() for row in rows
    ] == own


def test_a_description_that_does_not_fit_the_arrays_is_refused(composed, tmp_path):
    parts.freeze(composed[2], SETTINGS).save(tmp_path)
    description = json.loads((tmp_path / "model.json").read_text())
    description["topologies"][0]["states"] = 50
    (tmp_path / "model.json").write_text(json.dumps(description))
    with pytest.raises(beerlike.BeerlikeError, match="do not fit"):
        beerlike.load_model(tmp_path)


def test_a_stored_one_of_version_1_decodes():
    result = beerlike.decode(Path(__file__).parents[1] / "stored" / "composed", synthesise(6).audio)
    assert len({row.label for rows in result.units.values() for row in rows}) > 2
