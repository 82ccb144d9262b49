"""Tokens for a language model."""

import json
import math
from pathlib import Path

import pytest

import beerlike
from beerlike import Segment
from beerlike.corpus.synthetic import synthesise
from beerlike.results.tokens import Tokens, bitrate, tokens_of


def test_repeats_merge_and_the_bitrate_is_count_times_entropy():
    times, labels = [0, 0.1, 0.3, 0.4, 0.5, 1.0], "aabac"
    tokens = tokens_of({"one": list(map(Segment, times, times[1:], labels))})
    assert tokens == {"one": Tokens(list("abac"), [30, 10, 10, 50])}
    assert bitrate(tokens) == pytest.approx(4 * 1.5)
    assert bitrate(tokens, durations=True) == pytest.approx(4 * math.log2(4))


@pytest.mark.parametrize(
    "config",
    [
        {},
        {"model": "hmm", "features": {"normalise": "speaker"}},
        {"model": "vae-hmm"},
        {"model": "dpgmm", "dpgmm": {"sampler": {"sweeps": 3}, "tied_states": 20}},
    ],
)
def test_without_adaptation_a_files_tokens_are_its_own(config):
    small = {"inventory": {"truncation": 10}, "adaptation": {"epochs": [2]}}
    model = beerlike.discover(synthesise(20).audio, config=config | small, epochs=2).model
    other = synthesise(12, seed=1).audio
    together, name = beerlike.decode(model, other, adaptation=False), list(other)[1]
    alone = beerlike.decode(model, {name: other[name]}, adaptation=False)
    assert alone.units[name] == together.units[name] and len(alone.tokens()[name].units) > 5


def test_the_commands_write_the_tokens_and_no_report(cli, tmp_path):
    model = Path(__file__).parents[1] / "stored" / "built"
    out, speech = tmp_path / "out", synthesise(4).write(tmp_path / "speech")
    assert cli("decode", model, speech, "-o", out, "--no-adaptation", "--no-report")[0] == 0
    assert not (out / "report.html").exists()
    assert cli("decode", model, speech, "-o", out)[0] != 0
    assert cli("export", out, "--format", "tokens", "-o", tmp_path / "tokens")[0] == 0
    result, folder = beerlike.Result.load(out), tmp_path / "tokens"
    names = dict(line.split()[::-1] for line in (folder / "integers.tsv").read_text().splitlines())
    assert result.tokens() == {
        row["file"]: ([names[str(unit)] for unit in row["units"]], row["durations"])
        for row in map(json.loads, (folder / "tokens.jsonl").read_text().splitlines())
    }
    assert (folder / "bitrate.tsv").read_text().split()[2] == f"{result.bitrate():.1f}"
