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


class Shifted(parts.Emissions):
    """Emissions that no stored expectation can stand for."""

    def __init__(self, inner):
        super().__init__()
        self.inner, self.shift = inner, torch.nn.Parameter(torch.zeros(13))

    def forward(self, frames):
        return self.inner(frames + self.shift)


def own_loop(features, kind):
    loop = parts.starting_loop(features, 4, gaussians=1, phonotactics="bigram")
    if kind == "own":
        loop.emissions = Shifted(loop.emissions)
    elif kind == "full":
        means = loop.emissions.bank0.gaussians.posterior.standard()[0]
        loop.emissions.bank0 = parts.conjugate_mixtures(means, torch.zeros(13), torch.eye(13))
    return loop


def labels(result):
    return [row.label for rows in result.units.values() for row in rows]


@pytest.mark.parametrize("kind", ["diagonal", "full", "own"])
def test_it_is_saved_with_its_posteriors_and_trained_further(composed, kind, tmp_path):
    speech, features, _ = composed
    loop = own_loop(features, kind)
    parts.Trainer(loop, features, epochs=3, bigram_from=2).run()
    parts.freeze(loop).save(tmp_path / "first")
    beerlike.load_model(tmp_path / "first").save(tmp_path / "model")
    again = beerlike.load_model(tmp_path / "model", own_loop(features, kind))
    expected = labels(beerlike.decode(parts.freeze(loop), speech))
    assert len(set(expected)) > 2 and labels(beerlike.decode(again, speech)) == expected
    if kind == "own":
        with pytest.raises(beerlike.BeerlikeError, match="your own Shifted"):
            beerlike.decode(tmp_path / "model", speech)
    else:
        assert labels(beerlike.decode(tmp_path / "model", speech)) == expected
    further = [
        parts.Trainer(each, features, epochs=2).run()[-1].elbo for each in (loop, again.loop)
    ]
    assert further[0] == further[1]
    with pytest.raises(beerlike.BeerlikeError, match="other parts or sizes"):
        beerlike.load_model(tmp_path / "model", parts.starting_loop(features, 5))
    with pytest.raises(beerlike.BeerlikeError, match="keeps no starting loop"):
        beerlike.load_model(tmp_path / "model", lambda start: start)
    with pytest.raises(beerlike.BeerlikeError, match="cannot learn"):
        parts.Trainer(beerlike.load_model(tmp_path / "model").loop, features).run()


def test_freeze_knows_the_features_however_they_were_held(composed):
    speech, features, _ = composed
    tensors = [torch.tensor(frames) for frames in features]
    loop = parts.starting_loop(tensors, 4)
    with pytest.raises(beerlike.BeerlikeError, match="features are not known"):
        parts.freeze(loop)
    loop([tensors[0][:0], tensors[1]])
    assert parts.freeze(loop).front_end.settings == SETTINGS
    padded = torch.nn.utils.rnn.pad_sequence(tensors, batch_first=True)
    loop.accumulate(padded, lengths=features.lengths)
    assert parts.freeze(loop).fingerprint() == parts.freeze(loop, SETTINGS).fingerprint()
    assert parts.freeze(loop).front_end.settings == SETTINGS

    loop.accumulate([2 * frames for frames in features])
    assert labels(beerlike.decode(parts.freeze(loop), {"one": 2 * features[0]}))
    with pytest.raises(beerlike.BeerlikeError, match="trained on feature matrices"):
        beerlike.decode(parts.freeze(loop), speech)


def test_the_pictures_show_the_models_own_numbers(composed):
    pytest.importorskip("matplotlib")
    loop = composed[2]
    points = parts.plot_subspace(loop).axes[0].collections[0].get_offsets()
    embeddings = loop.emissions.bank0.embeddings.mean.detach()
    sizes = torch.linalg.svdvals(embeddings - embeddings.mean(0))
    np.testing.assert_allclose(np.linalg.norm(points, axis=0), sizes[:2], rtol=1e-4)
    states, frames = parts.plot_unit(loop, "b").axes
    assert [text.get_text() for text in states.texts].count("0.75") == len(frames.lines) == 3
    stored = Path(__file__).parents[1] / "stored" / "result"
    (line,) = parts.plot_bound(stored).axes[0].lines
    assert list(line.get_ydata()) == [row["elbo"] for row in beerlike.Result.load(stored).epochs]
