"""The examples: short, public, the same however they are run, and right about their own samples."""

import ast
import json
import runpy
import subprocess
import sys
from functools import cache
from itertools import islice
from pathlib import Path

import numpy as np
import pytest
import torch

import beerlike
from beerlike import parts
from beerlike.corpus.synthetic import synthesise

EXAMPLES = sorted((Path(__file__).parents[1] / "examples").glob("*.py"))
EPOCHS = 4
each_example = pytest.mark.parametrize("path", EXAMPLES, ids=lambda path: path.stem)


@cache
def example(path):
    """Its names, its known model, and samples of that."""
    names = runpy.run_path(str(path))
    truth = names["known_model"]()
    return names, truth, [truth.sample(400, seed=seed).frames for seed in range(24)]


def trainer(path):
    names, _, speech = example(path)
    return names["trainer"](speech)


def first_bounds(training, folder=None, count=EPOCHS):
    list(islice(training.epochs(folder), count))
    return [epoch.elbo_per_frame for epoch in training.history]


@cache
def trained(path):
    training = trainer(path)
    return training.loop, [epoch.elbo_per_frame for epoch in training.run()]


@pytest.fixture(scope="module")
def on_two_ranks(tmp_path_factory):
    folder = tmp_path_factory.mktemp("ranks")
    torchrun = [sys.executable, "-m", "torch.distributed.run", "--standalone", "--nproc-per-node=2"]
    subprocess.run([*torchrun, "--local-addr=127.0.0.1", __file__, folder], check=True, timeout=300)
    return [json.loads((folder / f"{rank}.json").read_text()) for rank in range(2)]


@each_example
def test_it_is_short_and_uses_public_names_alone(path):
    text = path.read_text("utf-8")
    assert len(text.splitlines()) < 80
    nodes = list(ast.walk(ast.parse(text)))
    imports = [ast.unparse(node) for node in nodes if isinstance(node, ast.Import | ast.ImportFrom)]
    assert [line for line in imports if "beerlike" in line] == ["from beerlike import parts"]
    used = [node for node in nodes if isinstance(node, ast.Attribute)]
    assert {node.attr for node in used if ast.unparse(node.value) == "parts"} <= set(parts.__all__)
    assert {node.attr for node in used if node.attr.startswith("_")} <= {"__init__"}


@each_example
def test_the_bound_is_the_same_unbroken_resumed_and_on_two_ranks(path, on_two_ranks, tmp_path):
    unbroken = trained(path)[1][:EPOCHS]
    first_bounds(trainer(path), tmp_path, 2)
    assert first_bounds(trainer(path), tmp_path, EPOCHS - 2) == unbroken
    assert on_two_ranks[0][path.stem] == on_two_ranks[1][path.stem]
    np.testing.assert_allclose(on_two_ranks[0][path.stem], unbroken, rtol=1e-5)


@each_example
def test_it_recovers_a_model_from_its_samples(path):
    # The ranks run this file too, and would each take seconds over the import.
    from sklearn.metrics import homogeneity_score

    (loop, bounds), truth = trained(path), example(path)[1]
    frames, labels = truth.sample(4000, seed=100)
    tokens = next(loop.best_tokens([frames]))
    found = torch.tensor([token.unit for token in tokens for _ in range(token.start, token.end)])
    assert bounds[-1] > bounds[0] + 1
    assert homogeneity_score(labels, found) > 0.9
    assert loop.bound(frames) > truth.bound(frames) - 0.25
    if path.stem == "student_t":
        assert loop.emissions.log_degrees.exp().item() == pytest.approx(4, rel=0.2)
    if path.stem == "pitman_yor":
        weights = torch.zeros(5, dtype=torch.float64)
        for unit in found.unique():
            weights[labels[found == unit].mode().values] += loop.phonotactics()[unit].exp()
        torch.testing.assert_close(weights, truth.phonotactics().exp(), atol=0.05, rtol=0)


@each_example
def test_it_runs_on_speech_from_a_configuration(path, tmp_path):
    audio, small = synthesise(8).audio, {"inventory": {"truncation": 8}}
    config = small | {"model": f"{path}:build", "features": {"variance": True}}
    result = beerlike.discover(audio, config=config, epochs=2)
    result.model.save(tmp_path)
    assert result.epochs[1]["elbo"] > result.epochs[0]["elbo"]
    assert beerlike.decode(tmp_path, audio, config=config).tokens() == result.tokens()


def test_the_students_scores_are_torchs_density():
    means = torch.randn(3, 1, 1, generator=torch.manual_seed(0))
    known = parts.NormalGamma.from_standard(
        means.double(), *(torch.full(shape, 1e9).double() for shape in ((3, 1), (3, 1), (3, 1, 1)))
    )
    bank = parts.MixtureEmissions(parts.ConjugateParameter(known))
    emissions = example(EXAMPLES[2])[0]["StudentT"](bank, 3.0)
    frames = torch.linspace(-5, 5, 7)[:, None]
    expected = torch.distributions.StudentT(3.0, means.flatten()).log_prob(frames)
    torch.testing.assert_close(emissions(frames), expected, atol=1e-4, rtol=0)


def test_the_link_is_the_mean_of_equation_38s_gaussians():
    torch.manual_seed(0)
    link, frame = example(EXAMPLES[0])[0]["NaturalLink"](1, 1, 2), torch.tensor([[0.5, -1.0]])
    mean, variance = torch.randn(1, 4), torch.full((1, 4), 0.1)
    m, s = (mean + variance.sqrt() * torch.randn(200_000, 4)).chunk(2, 1)
    drawn = torch.distributions.Normal(s.exp() * m, (s / 2).exp()).log_prob(frame).sum(1)
    closed = parts.NormalGamma.statistics(frame) @ link(mean, variance).flatten()[:-1]
    assert closed.item() == pytest.approx(drawn.mean().item(), rel=0.01)


if __name__ == "__main__":
    out = Path(sys.argv[1])
    bounds = {path.stem: first_bounds(trainer(path), out / path.stem) for path in EXAMPLES}
    (out / f"{torch.distributed.get_rank()}.json").write_text(json.dumps(bounds))
